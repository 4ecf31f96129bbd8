/* Queues whose calls wait for one another, to test that the kit's schedules cope: a ring under a
 * spin lock, with port_step inside the lock. It passes as seq, unless the environment variable
 * FAULT names one of these:
 *
 *   hides      the loop that waits for the lock has no port_step
 *   deadlocks  a call that had to wait keeps the lock
 *   miscounts  a call that had to wait counts a drop that it did not make
 *   swaps      a batch of two that had to wait goes in backwards */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "adapter.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_CAPACITY = 1 << 24 };

typedef struct ring {
    atomic_bool is_locked;
    const char *fault;
    bool overwrites;
    size_t capacity, head, tail;
    uint64_t dropped;
    uint64_t slots[];
} ring;

static bool has_fault(const ring *r, const char *fault)
{
    return r->fault != NULL && strcmp(r->fault, fault) == 0;
}

/* Returns whether it had to wait. */
static bool lock(ring *r)
{
    bool has_waited = false;
    port_step();
    /* Acquire: sees the last holder's writes; pairs with the store in unlock. */
    while (atomic_exchange_explicit(&r->is_locked, true, memory_order_acquire)) {
        has_waited = true;
        if (has_fault(r, "hides")) {
            nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
        } else {
            port_step();
        }
    }
    return has_waited;
}

static void unlock(ring *r, bool has_waited)
{
    port_step();
    if (!has_waited || !has_fault(r, "deadlocks")) {
        /* Release: publishes this holder's writes; pairs with the exchange in lock. */
        atomic_store_explicit(&r->is_locked, false, memory_order_release);
    }
}

static void *create(port_kind kind, size_t capacity)
{
    if (capacity < 1 || capacity > MAX_CAPACITY) {
        return NULL;
    }
    ring *r = calloc(1, sizeof *r + capacity * sizeof r->slots[0]);
    if (r != NULL) {
        r->fault = getenv("FAULT");
        r->overwrites = kind == PORT_OVERWRITE;
        r->capacity = capacity;
    }
    return r;
}

static port_status enqueue_batch(void *queue, const uint64_t *items, size_t n, size_t *moved)
{
    ring *r = queue;
    bool has_waited = lock(r);
    for (*moved = 0; *moved < n; ++*moved) {
        if (r->tail - r->head == r->capacity) {
            if (!r->overwrites) {
                break;
            }
            r->head++;
            r->dropped++;
        }
        r->slots[r->tail++ % r->capacity] = items[*moved];
    }
    if (has_waited && has_fault(r, "miscounts")) {
        r->dropped++;
    }
    if (has_waited && *moved == 2 && has_fault(r, "swaps")) {
        r->slots[(r->tail - 2) % r->capacity] = items[1];
        r->slots[(r->tail - 1) % r->capacity] = items[0];
    }
    unlock(r, has_waited);
    return *moved > 0 || n == 0 ? PORT_OK : PORT_FULL;
}

static port_status enqueue(void *queue, uint64_t item)
{
    size_t moved = 0;
    return enqueue_batch(queue, &item, 1, &moved);
}

static port_status dequeue(void *queue, uint64_t *item)
{
    ring *r = queue;
    bool has_waited = lock(r);
    bool is_empty = r->head == r->tail;
    if (!is_empty) {
        *item = r->slots[r->head++ % r->capacity];
    }
    unlock(r, has_waited);
    return is_empty ? PORT_EMPTY : PORT_OK;
}

/* The kit calls this only while no other call runs. */
static uint64_t dropped(void *queue)
{
    return ((ring *)queue)->dropped;
}

const port_adapter adapter = {
    .kinds = PORT_SEQ | PORT_OVERWRITE,
    .create = create,
    .destroy = free,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .dropped = dropped,
    .enqueue_batch = enqueue_batch,
};
