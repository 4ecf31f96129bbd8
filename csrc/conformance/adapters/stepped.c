/* A port of seq that calls port_step before each access to shared memory: an example of the hook.
 *
 * As it stands it is correct. -DRACE=NAME plants one of the races below, and -DWITHOUT_HOOK leaves
 * the hook out, as a port's own build would. */
#include "adapter.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum {
    NO_RACE,
    PUBLISH_EARLY, /* enqueue publishes the slot before it copies the item in */
    RELEASE_EARLY, /* dequeue releases the slot before it copies the item out */
    NO_CAS,        /* dequeue claims with a load and a store */
    CLOSE_APART,   /* enqueue checks for closed apart from its claim */
    CLOSED_EARLY   /* dequeue says closed while a claimed slot is still being filled */
};

#ifndef RACE
#define RACE NO_RACE
#endif

#ifdef WITHOUT_HOOK
#define STEP() ((void)0)
#else
#define STEP() port_step()
#endif

/* Positions go up by two. That leaves the low bit for CLOSED in the tail, and FILLED in a stamp. */
enum { STRIDE = 2, CLOSED = 1, FILLED = 1, MAX_CAPACITY = 1 << 24 };

typedef struct slot {
    _Atomic uint64_t stamp; /* the position that it serves, plus FILLED once the item is in */
    uint64_t item;
} slot;

typedef struct ring {
    size_t capacity;
    _Atomic uint64_t head, tail;
    slot slots[];
} ring;

static bool is_planted(int race)
{
    return race == RACE;
}

static slot *slot_at(ring *r, uint64_t position)
{
    return &r->slots[position / STRIDE % r->capacity];
}

static uint64_t load_counter(_Atomic uint64_t *counter)
{
    STEP();
    return atomic_load_explicit(counter, memory_order_relaxed);
}

static bool advance(_Atomic uint64_t *counter, uint64_t from)
{
    STEP();
    return atomic_compare_exchange_strong_explicit(counter, &from, from + STRIDE,
                                                   memory_order_relaxed, memory_order_relaxed);
}

static bool advance_without_cas(_Atomic uint64_t *counter, uint64_t from)
{
    if (load_counter(counter) != from) {
        return false;
    }
    STEP();
    atomic_store_explicit(counter, from + STRIDE, memory_order_relaxed);
    return true;
}

static uint64_t load_stamp(slot *s)
{
    STEP();
    /* Acquire: sees the last owner's use of the item; pairs with the store in store_stamp. */
    return atomic_load_explicit(&s->stamp, memory_order_acquire);
}

static void store_stamp(slot *s, uint64_t stamp)
{
    STEP();
    /* Release: hands on the slot and its item; pairs with the load in load_stamp. */
    atomic_store_explicit(&s->stamp, stamp, memory_order_release);
}

/* A copy is a step too. Otherwise no thread could run between it and the atomic before it. */
static void copy(uint64_t *to, const uint64_t *from)
{
    STEP();
    *to = *from;
}

static void *create(port_kind kind, size_t capacity)
{
    (void)kind;
    if (capacity < 1 || capacity > MAX_CAPACITY) {
        return NULL;
    }
    ring *r = calloc(1, sizeof *r + capacity * sizeof r->slots[0]);
    if (r != NULL) {
        r->capacity = capacity;
        for (size_t i = 0; i < capacity; i++) {
            atomic_init(&r->slots[i].stamp, i * STRIDE);
        }
    }
    return r;
}

static port_status enqueue(void *queue, uint64_t item)
{
    ring *r = queue;
    if (is_planted(CLOSE_APART) && (load_counter(&r->tail) & CLOSED)) {
        return PORT_CLOSED;
    }
    for (;;) {
        uint64_t tail = load_counter(&r->tail);
        if (!is_planted(CLOSE_APART) && (tail & CLOSED)) {
            return PORT_CLOSED;
        }
        uint64_t position = tail & ~(uint64_t)CLOSED;
        slot *s = slot_at(r, position);
        uint64_t stamp = load_stamp(s);
        if (stamp < position) {
            return PORT_FULL;
        }
        if (stamp > position || !advance(&r->tail, tail)) {
            continue;
        }
        if (is_planted(PUBLISH_EARLY)) {
            store_stamp(s, position + FILLED);
            copy(&s->item, &item);
        } else {
            copy(&s->item, &item);
            store_stamp(s, position + FILLED);
        }
        return PORT_OK;
    }
}

static port_status dequeue(void *queue, uint64_t *item)
{
    ring *r = queue;
    for (;;) {
        uint64_t head = load_counter(&r->head);
        slot *s = slot_at(r, head);
        uint64_t stamp = load_stamp(s);
        if (stamp < head + FILLED) {
            uint64_t tail = load_counter(&r->tail);
            bool is_over = is_planted(CLOSED_EARLY) ? (tail & CLOSED) != 0 : tail == head + CLOSED;
            return is_over ? PORT_CLOSED : PORT_EMPTY;
        }
        if (stamp > head + FILLED ||
            !(is_planted(NO_CAS) ? advance_without_cas(&r->head, head) : advance(&r->head, head))) {
            continue;
        }
        if (is_planted(RELEASE_EARLY)) {
            store_stamp(s, head + r->capacity * STRIDE);
            copy(item, &s->item);
        } else {
            copy(item, &s->item);
            store_stamp(s, head + r->capacity * STRIDE);
        }
        return PORT_OK;
    }
}

static void close_queue(void *queue)
{
    ring *r = queue;
    STEP();
    atomic_fetch_or_explicit(&r->tail, CLOSED, memory_order_relaxed);
}

const port_adapter adapter = {
    .kinds = PORT_SEQ,
    .create = create,
    .destroy = free,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .close = close_queue,
};
