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
#include "csrc/core/fence.h"

RQ_INLINE char *place_at(const ringq *q, uint64_t pos)
{
    return (char *)q + sizeof(ringq) + rq_index(q, pos) * q->item_size;
}

/* Where a side's slots end, as far as it knows. */
RQ_INLINE rq_atomic64 *end_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->room_end : &q->items_end;
}

RQ_INLINE uint64_t known_end(ringq *q, rq_side side)
{
    return atomic_load_explicit(end_of(q, side), memory_order_relaxed);
}

/* Renews that from the other side's counter, and returns it. */
RQ_INLINE uint64_t renew(ringq *q, rq_side side)
{
    /* Acquire: sees the other side's use of the slots; pairs with the updates in rq_move,
     * ringq_inline_spsc_enqueue and ringq_inline_spsc_dequeue. */
    uint64_t end = atomic_load_explicit(rq_counter_of(q, rq_other(side)), memory_order_acquire);
    end = side == RQ_PRODUCERS ? end + rq_one_lap(q) : end & ~RQ_CLOSED_BIT;
    /* Release: passes that sight on to a check of the block; pairs with the loads in is_sound. */
    atomic_store_explicit(end_of(q, side), end, memory_order_release);
    return end;
}

/* These two are for speed alone. A port may call renew for the first, and leave the second out. */
RQ_INLINE uint64_t renew_at_a_distance(ringq *q, rq_side side, uint64_t pos);
RQ_INLINE void set_limit(ringq *q, rq_side side, uint64_t pos);

/* Says whether a side owns the slot at pos, its counter, or else why not. */
RQ_INLINE ringq_status own_one(ringq *q, rq_side side, uint64_t pos)
{
    if (side == RQ_PRODUCERS && (pos & RQ_CLOSED_BIT)) {
        return RINGQ_CLOSED;
    }
    if (pos != known_end(q, side) || pos != renew_at_a_distance(q, side, pos)) {
        return RINGQ_OK;
    }
    return side == RQ_PRODUCERS ? RINGQ_FULL : rq_empty_or_closed(q, pos);
}

/* Hands on the slots between two positions. */
RQ_INLINE ringq_status hand_on(ringq *q, rq_side side, uint64_t from, uint64_t to)
{
    if (!rq_move(q, side, from, to)) {
        return RINGQ_CLOSED;
    }
    set_limit(q, side, to);
    return RINGQ_OK;
}

/* Lamport's producer: test for room, write the item, move the tail. */
RQ_NOINLINE ringq_status enqueue(ringq *q, const void *item)
{
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    ringq_status status = own_one(q, RQ_PRODUCERS, tail);
    if (status == RINGQ_OK) {
        rq_put(q, place_at(q, tail), item);
        status = hand_on(q, RQ_PRODUCERS, tail, rq_next(q, tail));
    }
    return rq_finish(q, RQ_PRODUCERS, status);
}

/* His consumer: test for an item, read it, move the head. */
RQ_NOINLINE ringq_status dequeue(ringq *q, void *item)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    ringq_status status = own_one(q, RQ_CONSUMERS, head);
    if (status == RINGQ_OK) {
        rq_get(q, place_at(q, head), item);
        status = hand_on(q, RQ_CONSUMERS, head, rq_next(q, head));
    }
    return rq_finish(q, RQ_CONSUMERS, status);
}

/* In a stream, a side that finds only a few slots at the other's counter would be back for it at
 * once, and take its cache line from its writer again. So it pauses before its next look, unless
 * a recent pause gained next to nothing. One slot or none is no sign of a stream. */
RQ_INLINE uint64_t renew_at_a_distance(ringq *q, rq_side side, uint64_t pos)
{
    enum { FEW = 256, LEAST_PAUSE_NS = 100, NS_PER_SLOT = 4, REST = 256 };
    rq_pauses *pauses = side == RQ_PRODUCERS ? &q->producer_pauses : &q->consumer_pauses;
    bool has_paused = pauses->is_due != 0;
    uint64_t half = q->capacity / 2;
    if (RQ_UNLIKELY(has_paused)) {
        rq_pause(LEAST_PAUSE_NS + (half < FEW ? (uint32_t)half : FEW) * NS_PER_SLOT);
    }
    uint64_t end = renew(q, side);
    uint64_t found = (end - pos) / RQ_STEP; /* too many across the end of some laps */
    if (RQ_UNLIKELY(has_paused || found > 1)) {
        uint64_t few = half < FEW ? half : FEW;
        if (has_paused && found <= 1 + few / 8) {
            pauses->rest = REST;
        } else if (pauses->rest > 0) {
            pauses->rest--;
        }
        pauses->is_due = pauses->rest == 0 && found < few;
    }
    return end;
}

/* The fast path, which ringq_inline.h has too. Below its limit a side owns the slot, the lap does
 * not end, and the fence was dropped, so the one thing left to test is the fence's word. */

/* How far a side can step from pos by adding alone: to its known end, or to the lap's last slot. */
RQ_INLINE uint64_t limit_from(const ringq *q, uint64_t pos, uint64_t end)
{
    uint64_t last = rq_lap(q, pos) + (q->capacity - 1) * RQ_STEP;
    return rq_lead(end, last) < 0 ? end : last;
}

/* Follows a move to pos by any other path. Only a side that has dropped its fence gets a limit. */
RQ_INLINE void set_limit(ringq *q, rq_side side, uint64_t pos)
{
    uint64_t *limit = rq_limit_of(q, side);
    uint64_t end = known_end(q, side);
    if (pos != end && rq_is_unfenced(q, side)) {
        *limit = limit_from(q, pos, end);
    } else if (RQ_UNLIKELY(*limit > pos)) { /* as the old one is when the counter wraps */
        *limit = 0;
    }
}

/* place_at with no multiply, for rq_copy's usual size and a position with no closed bit. */
RQ_INLINE char *word_at(const ringq *q, uint64_t pos)
{
    return (char *)q + sizeof(ringq) + (pos & q->layout.mask) * (8 / RQ_STEP);
}

RQ_NOINLINE ringq_status finish_late(ringq *q, rq_side side)
{
    rq_fence_late(q, side);
    return rq_finish(q, side, RINGQ_OK);
}

static ringq_status enqueue_fast(ringq *q, const void *item, rq_patience patience)
{
    (void)patience; /* neither side has a rival */
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    if (RQ_UNLIKELY(tail >= q->tail_limit || !rq_begin_moving(q, tail))) {
        return enqueue(q, item);
    }
    if (RQ_LIKELY(q->item_size == 8)) {
        rq_copy(word_at(q, tail), item, 8);
    } else {
        rq_put(q, place_at(q, tail), item);
    }
    return rq_store_unfenced(q, RQ_PRODUCERS, tail + RQ_STEP) ? RINGQ_OK
                                                              : finish_late(q, RQ_PRODUCERS);
}

static ringq_status dequeue_fast(ringq *q, void *item, rq_patience patience)
{
    (void)patience;
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    if (RQ_UNLIKELY(head >= q->head_limit)) {
        return dequeue(q, item);
    }
    if (RQ_LIKELY(q->item_size == 8)) {
        rq_copy(item, word_at(q, head), 8);
    } else {
        rq_get(q, place_at(q, head), item);
    }
    return rq_store_unfenced(q, RQ_CONSUMERS, head + RQ_STEP) ? RINGQ_OK
                                                              : finish_late(q, RQ_CONSUMERS);
}

/* A batch copies in two spans, before and after the lap's end. A producer only reads the items. */
RQ_INLINE rq_result move_batch(ringq *q, rq_side side, const void *items, size_t want)
{
    uint64_t pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    if (pos & RQ_CLOSED_BIT) {
        return -RINGQ_CLOSED;
    }
    size_t n = (size_t)rq_distance(q, known_end(q, side), pos);
    n = n < want ? (size_t)rq_distance(q, renew(q, side), pos) : n;
    if (n == 0) {
        return rq_result_of(0, side == RQ_PRODUCERS ? RINGQ_FULL : rq_empty_or_closed(q, pos));
    }
    n = n < want ? n : want;
    size_t left = (size_t)(q->capacity - rq_index(q, pos));
    size_t first = n < left ? n : left;
    size_t size = (size_t)q->item_size;
    char *rest = (char *)items + first * size;
    if (side == RQ_PRODUCERS) {
        rq_copy_span(place_at(q, pos), items, first * size);
        rq_copy_span(place_at(q, 0), rest, (n - first) * size);
    } else {
        rq_copy_span((void *)items, place_at(q, pos), first * size);
        rq_copy_span(rest, place_at(q, 0), (n - first) * size);
    }
    uint64_t end = rq_settle(q, pos + first * RQ_STEP) + (n - first) * RQ_STEP;
    ringq_status status = hand_on(q, side, pos, end);
    return rq_result_of(status == RINGQ_OK ? n : 0, status);
}

static rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    (void)patience;
    return move_batch(q, RQ_PRODUCERS, items, want);
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    (void)patience;
    return move_batch(q, RQ_CONSUMERS, items, want);
}

/* A prepare is marked by its position + PREPARED, so any move of the counter cancels it. */
enum { PREPARED = 1 };

static rq_atomic64 *mark_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->filling : &q->reading;
}

static ringq_status prepare(ringq *q, rq_side side, void **item)
{
    uint64_t pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    ringq_status status = own_one(q, side, pos);
    if (status == RINGQ_OK) {
        atomic_store_explicit(mark_of(q, side), pos + PREPARED, memory_order_relaxed);
        *item = place_at(q, pos);
    }
    return status;
}

static ringq_status commit(ringq *q, rq_side side)
{
    uint64_t pos = atomic_load_explicit(rq_counter_of(q, side), memory_order_relaxed);
    pos &= ~RQ_CLOSED_BIT;
    if (atomic_load_explicit(mark_of(q, side), memory_order_relaxed) != pos + PREPARED) {
        return RINGQ_INVALID;
    }
    atomic_store_explicit(mark_of(q, side), 0, memory_order_relaxed);
    return hand_on(q, side, pos, rq_next(q, pos));
}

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

/* A private block's limits are not read, as its sides may be writing them. */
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
           tail - head <= room_end - head && room_end - head <= rq_one_lap(q) &&
           (rq_is_private(q) || (q->tail_limit <= limit_from(q, tail, room_end) &&
                                 q->head_limit <= limit_from(q, head, items_end)));
}

const rq_algorithm rq_spsc RQ_PRIVATE(rq_spsc) = {
    .kind = RINGQ_SPSC,
    .version = 1,
    .enqueue = enqueue_fast,
    .dequeue = dequeue_fast,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .prepare = prepare,
    .commit = commit,
    .can_enqueue = rq_has_room,
    .can_dequeue = rq_has_claims,
    .is_lock_free = true,
    .moves_alone = {true, true},
    .lay_out = lay_out,
    .init = init,
    .length = rq_distance,
    .is_sound = is_sound,
};
