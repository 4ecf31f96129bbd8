//go:build cgo && (amd64 || arm64)

/* Seq: a sequence number in each slot. Many producers, many consumers.
 *
 * After the "seqqueue" article (2016); the same idea as Dmitry Vyukov's bounded
 * MPMC queue. See docs/algorithms/seq.md. The Go twin is pure/seqqueue.go.
 *
 * A slot's stamp says which position it serves and whose turn it is:
 *
 *     pos + FREE  --enqueue-->  pos + FILLED  --dequeue-->  pos + one lap + FREE
 *
 * Invariants:
 *   - head <= tail <= head + one lap.
 *   - Whoever moves a counter over a position owns its slot until it restamps it.
 *   - A counter moves over a position only once the stamp has called that side. An eviction
 *     is a dequeue and an enqueue in one, and keeps the slot from the first to the second.
 *
 * Progress: a try never waits, but the queue is not lock-free. A thread that stalls
 * between claim and stamp makes its slot look empty, or full, until it goes on. */
#include "csrc/core/algorithm.h"

/* ringq_inline.h has these values, and the usual case of the two calls below, too. */
enum { FREE = 0, FILLED = 1, EVICTED = -1 };

/* The item follows its stamp. */
RQ_INLINE rq_atomic64 *stamp_at(const ringq *q, uint64_t pos)
{
    return rq_state(q, rq_index(q, pos));
}

/* The article's diff: zero if pos's slot is in this state, negative if not yet, positive if no
 * longer. */
RQ_INLINE int64_t stamp_lead(const rq_atomic64 *stamp, uint64_t pos, uint64_t state)
{
    return rq_lead(rq_read_state(stamp), pos + state);
}

/* The article's queue_op, with dequeue = 0. A tail with the closed bit matches no stamp. */
static ringq_status enqueue(ringq *q, const void *item, rq_patience patience)
{
    for (;; patience = rq_back_off(patience)) {
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed); /* s */
        uint64_t next = rq_next(q, tail);
        rq_atomic64 *stamp = stamp_at(q, tail);
        int64_t lead = stamp_lead(stamp, tail, FREE);
        if (RQ_LIKELY(lead == 0) && rq_race(&q->tail, &tail, next)) { /* the slot is locked */
            rq_put(q, stamp + 1, item);
            rq_publish(stamp, tail + FILLED);
            rq_look_ahead(stamp);
            return rq_finish(q, RQ_PRODUCERS, RINGQ_OK);
        }
        if (tail & RQ_CLOSED_BIT) {
            return rq_finish(q, RQ_PRODUCERS, RINGQ_CLOSED);
        }
        if (lead < 0) {
            return rq_finish(q, RQ_PRODUCERS, RINGQ_FULL);
        }
        /* Another producer has moved the tail. */
    }
}

/* The answer for a consumer that found no item at head. While the slot is not free, an eviction may
 * yet fill it, even after a close: see replace_oldest. */
RQ_INLINE ringq_status empty_or_closed(ringq *q, uint64_t head)
{
    bool may_fill = stamp_lead(stamp_at(q, head), head, FREE) != 0 && rq_is_private(q);
    return may_fill ? RINGQ_EMPTY : rq_empty_or_closed(q, head);
}

/* queue_op, with dequeue = 1. */
static ringq_status dequeue(ringq *q, void *item, rq_patience patience)
{
    for (;; patience = rq_back_off(patience)) {
        uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
        uint64_t next = rq_next(q, head);
        rq_atomic64 *stamp = stamp_at(q, head);
        int64_t lead = stamp_lead(stamp, head, FILLED);
        if (RQ_LIKELY(lead == 0) && rq_race(&q->head, &head, next)) {
            rq_get(q, stamp + 1, item);
            rq_publish(stamp, head + rq_one_lap(q) + FREE);
            rq_look_ahead(stamp);
            return rq_finish(q, RQ_CONSUMERS, RINGQ_OK);
        }
        if (lead < 0) {
            return rq_finish(q, RQ_CONSUMERS, empty_or_closed(q, head));
        }
    }
}

/* Ends an eviction, which has moved the head over the slot at the tail. No one else can now move
 * the tail, but it may have been closed. The item then goes in all the same, as if before the
 * close. That is not so in shared memory, where consumers cannot wait for a slot that a dead peer
 * may hold. */
static ringq_status replace_oldest(ringq *q, uint64_t tail, const void *item, void *evicted)
{
    rq_atomic64 *stamp = stamp_at(q, tail);
    uint64_t seen = tail;
    if (evicted != NULL) {
        rq_get(q, stamp + 1, evicted);
    }
    /* No call matches this stamp. Unlike the old one, it is sound with the tail before or after. */
    rq_publish(stamp, tail + (uint64_t)EVICTED);
    if (!rq_race(&q->tail, &seen, rq_next(q, tail))) {
        if (!rq_is_private(q)) {
            rq_publish(stamp, tail + FREE);
            return RINGQ_CLOSED;
        }
        rq_race(&q->tail, &seen, rq_next(q, tail) | RQ_CLOSED_BIT);
    }
    rq_put(q, stamp + 1, item);
    rq_publish(stamp, tail + FILLED);
    rq_look_ahead(stamp);
    return RINGQ_OK;
}

/* Ours, not the article's. A full queue's oldest item is in the slot at the tail. */
static ringq_status force_enqueue(ringq *q, const void *item, void *evicted, bool *has_evicted)
{
    for (;;) {
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
        uint64_t oldest = tail - rq_one_lap(q);
        uint64_t stamp = rq_read_state(stamp_at(q, tail));
        if (rq_lead(stamp, tail + FREE) >= 0 || (tail & RQ_CLOSED_BIT)) {
            ringq_status status = enqueue(q, item, RQ_PATIENT);
            if (status != RINGQ_FULL) {
                return status;
            }
        } else if (stamp == oldest + FILLED && rq_race(&q->head, &oldest, rq_next(q, oldest))) {
            *has_evicted = true;
            return rq_finish(q, RQ_PRODUCERS, replace_oldest(q, tail, item, evicted));
        } else {
            return rq_finish(q, RQ_PRODUCERS, RINGQ_FULL);
        }
    }
}

/* Moves *pos over up to most slots that are in this state, and returns how many. */
RQ_INLINE size_t count_ready(const ringq *q, uint64_t state, size_t most, uint64_t *pos)
{
    const uint64_t stride = q->layout.state_stride / sizeof(uint64_t);
    const rq_atomic64 *stamp = stamp_at(q, *pos);
    uint64_t left = q->capacity - rq_index(q, *pos); /* in the lap */
    size_t n = 0;
    for (; n < most && stamp_lead(stamp, *pos, state) == 0; n++) {
        if (RQ_LIKELY(--left > 0)) {
            *pos += RQ_STEP;
            stamp += stride;
        } else {
            *pos = rq_next(q, *pos);
            stamp = rq_state(q, 0);
            left = q->capacity;
        }
    }
    return n;
}

/* Batches take the same steps, but move a counter over a run of slots that are in this state. */
RQ_INLINE ringq_status claim(ringq *q, uint64_t state, size_t want, rq_patience patience,
                             rq_run *run)
{
    rq_atomic64 *counter = state == FREE ? &q->tail : &q->head;
    for (;; patience = rq_back_off(patience)) {
        uint64_t first = atomic_load_explicit(counter, memory_order_relaxed);
        if (first & RQ_CLOSED_BIT) {
            return RINGQ_CLOSED;
        }
        const uint64_t index = rq_index(q, first);
        uint64_t end = rq_next(q, first);
        int64_t lead = stamp_lead(rq_state(q, index), first, state);
        if (lead < 0) {
            return state == FREE ? RINGQ_FULL : empty_or_closed(q, first);
        }
        size_t n = lead == 0 ? 1 + count_ready(q, state, want - 1, &end) : 1;
        if (lead == 0 && rq_race(counter, &first, end)) {
            *run = (rq_run){.index = (uint32_t)index,
                            .count = (uint32_t)n,
                            .value = first + (state == FREE ? FILLED : rq_one_lap(q) + FREE),
                            .step = RQ_STEP,
                            .slots = (uint32_t)q->capacity,
                            .wrap_step = (uint32_t)(rq_one_lap(q) - q->capacity * RQ_STEP)};
            return RINGQ_OK;
        }
    }
}

RQ_INLINE ringq_status claim_free(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    return claim(q, FREE, want, patience, run);
}

RQ_INLINE ringq_status claim_filled(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    return claim(q, FILLED, want, patience, run);
}

static rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    return rq_move_run(q, RQ_PRODUCERS, claim_free, items, want, patience);
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    return rq_move_run(q, RQ_CONSUMERS, claim_filled, items, want, patience);
}

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    return rq_interleave(layout, capacity, sizeof(uint64_t), item_size);
}

static void init(ringq *q, uint64_t start)
{
    for (uint64_t pos = start; pos != start + rq_one_lap(q); pos = rq_next(q, pos)) {
        atomic_store_explicit(stamp_at(q, pos), pos + FREE, memory_order_relaxed);
    }
}

static bool is_held_up(const ringq *q, uint64_t tail)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    return rq_lead(tail, head) > 0 && stamp_lead(stamp_at(q, head), head, FILLED) < 0;
}

static bool is_room_held(const ringq *q, uint64_t tail)
{
    return stamp_lead(stamp_at(q, tail), tail, FREE) < 0;
}

/* A stamp that is ahead of its counter would make a call go round for ever. */
static bool is_sound_stamp(const ringq *q, uint64_t pos, uint64_t state)
{
    int64_t lead = stamp_lead(stamp_at(q, pos), pos, state);
    return -(int64_t)rq_one_lap(q) - FILLED <= lead && lead <= 0;
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    tail &= ~RQ_CLOSED_BIT;
    bool sound = rq_are_positions(q, tail, head) && tail - head <= rq_one_lap(q) &&
                 q->seq_limit <= (q->capacity - 1) * RQ_STEP;
    for (uint64_t i = 0; sound && i < q->capacity; i++) {
        sound = is_sound_stamp(q, tail, FREE) && is_sound_stamp(q, head, FILLED);
        tail = rq_next(q, tail);
        head = rq_next(q, head);
    }
    return sound;
}

const rq_algorithm rq_seq RQ_PRIVATE(rq_seq) = {
    .kind = RINGQ_SEQ,
    .version = 1,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .force_enqueue = force_enqueue,
    .can_enqueue = rq_has_room,
    .can_dequeue = rq_has_claims,
    .is_held_up = is_held_up,
    .is_room_held = is_room_held,
    .lay_out = lay_out,
    .init = init,
    .length = rq_distance,
    .is_sound = is_sound,
};
