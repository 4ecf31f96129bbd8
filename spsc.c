//go:build cgo && (amd64 || arm64)

/* SPSC: two counters, and no state in the slots. One producer, one consumer.
 *
 * Leslie Lamport's ring, in which each side keeps a copy of the other's counter, as in
 * MCRingBuffer. See docs/algorithms/spsc.md. The Go twin is pure/spsc.go.
 *
 *     head <= items_end <= tail <= room_end <= head + one lap
 *
 * Invariants:
 *   - The slots from the head to the tail are the consumer's, and all others the producer's.
 *   - A call copies first, and then takes effect in one step, by moving its counter. So a side
 *     can die at any point, and another take its place.
 *
 * Progress: both sides are wait-free. A stalled call holds nothing that the other side needs. */
#include "ringq_fence.h"

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    layout->state_stride = 0;
    layout->item_offset = sizeof(ringq);
    layout->item_stride = item_size;
    return item_size > 0 ? capacity * item_size : 1; /* so that a place lies in the block */
}

static void init(ringq *q, uint64_t start)
{
    atomic_store_explicit(&q->room_end, start + rq_one_lap(q), memory_order_relaxed);
    atomic_store_explicit(&q->items_end, start, memory_order_relaxed);
}

RQ_INLINE char *place_at(const ringq *q, uint64_t pos)
{
    return (char *)q + sizeof(ringq) + rq_index(q, pos) * q->item_size;
}

RQ_INLINE rq_atomic64 *end_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->room_end : &q->items_end;
}

/* Renews the end of a side's slots from the other's counter, and returns it. */
RQ_INLINE uint64_t renew(ringq *q, rq_side side)
{
    /* Acquire: sees the other side's use of the slots; pairs with the updates in rq_move. */
    uint64_t end = atomic_load_explicit(rq_counter_of(q, rq_other(side)), memory_order_acquire);
    end = side == RQ_PRODUCERS ? end + rq_one_lap(q) : end & ~RQ_CLOSED_BIT;
    /* Release: passes that sight on to a check of the block; pairs with the loads in is_sound. */
    atomic_store_explicit(end_of(q, side), end, memory_order_release);
    return end;
}

/* Gives a side's counter, and how many of want slots from there on it owns or, if none, why. */
static rq_result own(ringq *q, rq_side side, uint64_t *pos, size_t want)
{
    *pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    if (*pos & RQ_CLOSED_BIT) {
        return RQ_CLOSED;
    }
    size_t n =
        (size_t)rq_distance(q, atomic_load_explicit(end_of(q, side), memory_order_relaxed), *pos);
    n = n < want ? (size_t)rq_distance(q, renew(q, side), *pos) : n;
    if (n == 0) {
        return side == RQ_PRODUCERS ? RQ_FULL : rq_empty_or_closed(q, *pos);
    }
    return (rq_result)(n < want ? n : want);
}

/* own for one slot, which needs no distance. */
RQ_INLINE bool owns_one(ringq *q, rq_side side, uint64_t *pos)
{
    *pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    return RQ_LIKELY(side == RQ_CONSUMERS || !(*pos & RQ_CLOSED_BIT)) &&
           (RQ_LIKELY(*pos != atomic_load_explicit(end_of(q, side), memory_order_relaxed)) ||
            *pos != renew(q, side));
}

/* How many of n slots from pos on come before the lap's end. */
RQ_INLINE size_t first_span(const ringq *q, uint64_t pos, size_t n)
{
    size_t left = (size_t)(q->capacity - rq_index(q, pos));
    return n == 1 || n < left ? n : left;
}

RQ_INLINE rq_result advance(ringq *q, rq_side side, uint64_t pos, size_t n)
{
    size_t first = first_span(q, pos, n);
    uint64_t end = rq_settle(q, pos + first * RQ_STEP) + (n - first) * RQ_STEP;
    return rq_move(q, side, pos, end) ? (rq_result)n : RQ_CLOSED;
}

static rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    (void)patience; /* neither side has a rival */
    uint64_t tail = 0;
    rq_result n = own(q, RQ_PRODUCERS, &tail, want);
    if (n < 0) {
        return n;
    }
    size_t size = (size_t)q->item_size;
    size_t first = first_span(q, tail, (size_t)n);
    rq_copy_span(place_at(q, tail), items, first * size);
    rq_copy_span(place_at(q, 0), (const char *)items + first * size, ((size_t)n - first) * size);
    return advance(q, RQ_PRODUCERS, tail, (size_t)n);
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    (void)patience;
    uint64_t head = 0;
    rq_result n = own(q, RQ_CONSUMERS, &head, want);
    if (n < 0) {
        return n;
    }
    size_t size = (size_t)q->item_size;
    size_t first = first_span(q, head, (size_t)n);
    rq_copy_span(items, place_at(q, head), first * size);
    rq_copy_span((char *)items + first * size, place_at(q, 0), ((size_t)n - first) * size);
    return advance(q, RQ_CONSUMERS, head, (size_t)n);
}

static rq_result enqueue(ringq *q, const void *item, rq_patience patience)
{
    (void)patience;
    uint64_t tail = 0;
    if (!owns_one(q, RQ_PRODUCERS, &tail)) {
        return tail & RQ_CLOSED_BIT ? RQ_CLOSED : RQ_FULL;
    }
    char *place = place_at(q, tail);
    rq_put(q, place, item, 0);
    rq_look_ahead(q, place);
    return advance(q, RQ_PRODUCERS, tail, 1);
}

static rq_result dequeue(ringq *q, void *item, rq_patience patience)
{
    (void)patience;
    uint64_t head = 0;
    if (!owns_one(q, RQ_CONSUMERS, &head)) {
        return rq_empty_or_closed(q, head);
    }
    rq_copy(item, place_at(q, head), (size_t)q->item_size);
    return advance(q, RQ_CONSUMERS, head, 1);
}

/* A prepare is marked by its position + PREPARED, so any move of the counter cancels it. */
enum { PREPARED = 1 };

static rq_atomic64 *mark_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->filling : &q->reading;
}

static rq_result prepare(ringq *q, rq_side side, void **item)
{
    uint64_t pos = 0;
    rq_result n = own(q, side, &pos, 1);
    if (n > 0) {
        atomic_store_explicit(mark_of(q, side), pos + PREPARED, memory_order_relaxed);
        *item = place_at(q, pos);
    }
    return n;
}

static rq_result commit(ringq *q, rq_side side)
{
    uint64_t pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    pos &= ~RQ_CLOSED_BIT;
    if (atomic_load_explicit(mark_of(q, side), memory_order_relaxed) != pos + PREPARED) {
        return RQ_INVALID;
    }
    atomic_store_explicit(mark_of(q, side), 0, memory_order_relaxed);
    return advance(q, side, pos, 1);
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    tail &= ~RQ_CLOSED_BIT;
    /* Acquire: the caller's second look then sees the head that this is a copy of; pairs with the
     * store in renew. */
    uint64_t room_end = atomic_load_explicit(&q->room_end, memory_order_acquire);
    /* Acquire: likewise for the tail; pairs with the store in renew. */
    uint64_t items_end = atomic_load_explicit(&q->items_end, memory_order_acquire);
    return rq_are_positions(q, tail, head) && rq_are_positions(q, room_end, items_end) &&
           !(room_end & RQ_CLOSED_BIT) && items_end - head <= tail - head &&
           tail - head <= room_end - head && room_end - head <= rq_one_lap(q);
}

const rq_algorithm rq_spsc RQ_PRIVATE(rq_spsc) = {
    .kind = RINGQ_SPSC,
    .lay_out = lay_out,
    .init = init,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .prepare = prepare,
    .commit = commit,
    .can_enqueue = rq_has_room,
    .can_dequeue = rq_has_claims,
    .length = rq_distance,
    .is_sound = is_sound,
    .rousing = RQ_ROUSE_ALWAYS,
    .moves_alone = {true, true},
    .version = 1,
};
