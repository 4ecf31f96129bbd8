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
 *   - A counter moves over a position only once the stamp has called that side.
 *
 * Progress: a try never waits, but the queue is not lock-free. A thread that stalls
 * between claim and stamp makes its slot look empty, or full, until it goes on. */
#include "ringq_algorithm.h"

enum { FREE = 0, FILLED = 1 };

/* A position and its slot, in a form that is cheap to step through. */
typedef struct cursor {
    uint64_t pos;
    rq_atomic64 *stamp; /* the item follows it */
    uint64_t stride;
    uint64_t left; /* slots from this one to the end of the lap */
} cursor;

RQ_INLINE cursor cursor_at(const ringq *q, uint64_t pos)
{
    uint64_t index = rq_index(q, pos);
    cursor at = {pos, (rq_atomic64 *)rq_state(q, index), q->layout.state_stride,
                 q->capacity - index};
    return at;
}

RQ_INLINE cursor after(const ringq *q, cursor at)
{
    if (__builtin_expect(at.left == 1, 0)) {
        return cursor_at(q, rq_lap(q, at.pos) + rq_one_lap(q));
    }
    cursor next = {at.pos + RQ_STEP, (rq_atomic64 *)((char *)at.stamp + at.stride), at.stride,
                   at.left - 1};
    return next;
}

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    return rq_interleave(layout, capacity, sizeof(uint64_t), item_size);
}

static void init(ringq *q, uint64_t start)
{
    for (cursor at = cursor_at(q, start); at.pos != start + rq_one_lap(q); at = after(q, at)) {
        atomic_store_explicit(at.stamp, at.pos + FREE, memory_order_relaxed);
    }
}

/* Zero if the slot is in this state, negative if not yet, positive if no longer. */
RQ_INLINE int64_t stamp_lead(cursor at, uint64_t state)
{
    /* Acquire: sees the last owner's use of the item; pairs with the store in restamp. */
    return rq_lead(atomic_load_explicit(at.stamp, memory_order_acquire), at.pos + state);
}

RQ_INLINE void restamp(cursor at, uint64_t offset)
{
    /* Release: hands the slot and its item on; pairs with the load in stamp_lead. */
    atomic_store_explicit(at.stamp, at.pos + offset, memory_order_release);
}

RQ_INLINE bool move_counter(rq_atomic64 *counter, uint64_t from, uint64_t to)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the loads in
     * rq_tail_for_waiter and rq_head_for_waiter. */
    return atomic_compare_exchange_strong_explicit(counter, &from, to, memory_order_seq_cst,
                                                   memory_order_relaxed);
}

/* Moves a counter over up to want slots in this state, from *first on. Returns how
 * many, which is 0 if the first is not ready, or RQ_CLOSED. */
RQ_INLINE rq_result claim(ringq *q, rq_atomic64 *counter, uint64_t state, size_t want,
                          rq_patience patience, cursor *first)
{
    for (unsigned losses = 0;; rq_back_off(patience, &losses)) {
        *first = cursor_at(q, atomic_load_explicit(counter, memory_order_relaxed));
        if (first->pos & RQ_CLOSED_BIT) {
            return RQ_CLOSED;
        }
        int64_t lead = stamp_lead(*first, state);
        if (lead < 0) {
            return 0;
        }
        if (lead > 0) {
            continue;
        }
        size_t n = 1;
        cursor end = after(q, *first);
        for (; n < want && stamp_lead(end, state) == 0; n++) {
            rq_look_ahead(q, end.stamp);
            end = after(q, end);
        }
        if (move_counter(counter, first->pos, end.pos)) {
            rq_look_ahead(q, first->stamp);
            return (rq_result)n;
        }
    }
}

RQ_NOINLINE rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    cursor at;
    rq_result n = claim(q, &q->tail, FREE, want, patience, &at);
    for (rq_result i = 0; i < n; i++, at = after(q, at)) {
        rq_put(q, at.stamp + 1, items, (size_t)i);
        restamp(at, FILLED);
    }
    return n != 0 ? n : RQ_FULL;
}

RQ_NOINLINE rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    cursor at;
    uint64_t one_lap = rq_one_lap(q);
    rq_result n = claim(q, &q->head, FILLED, want, patience, &at);
    for (rq_result i = 0; i < n; i++, at = after(q, at)) {
        rq_get(q, at.stamp + 1, items, (size_t)i);
        restamp(at, one_lap + FREE);
    }
    return n != 0 ? n : rq_empty_or_closed(q, at.pos);
}

/* One round of claim, for one slot. A tail with the closed bit matches no stamp. */
RQ_INLINE bool claim_one(ringq *q, rq_atomic64 *counter, uint64_t state, rq_patience patience,
                         cursor *at)
{
    *at = cursor_at(q, atomic_load_explicit(counter, memory_order_relaxed));
    return RQ_LIKELY(stamp_lead(*at, state) == 0) &&
           rq_has_won(move_counter(counter, at->pos, after(q, *at).pos), patience);
}

static rq_result enqueue(ringq *q, const void *item, rq_patience patience)
{
    cursor at;
    if (!claim_one(q, &q->tail, FREE, patience, &at)) {
        return enqueue_batch(q, item, 1, patience);
    }
    rq_put(q, at.stamp + 1, item, 0);
    restamp(at, FILLED);
    rq_look_ahead(q, at.stamp);
    return 1;
}

static rq_result dequeue(ringq *q, void *item, rq_patience patience)
{
    cursor at;
    if (!claim_one(q, &q->head, FILLED, patience, &at)) {
        return dequeue_batch(q, item, 1, patience);
    }
    rq_get(q, at.stamp + 1, item, 0);
    restamp(at, rq_one_lap(q) + FREE);
    rq_look_ahead(q, at.stamp);
    return 1;
}

RQ_INLINE rq_result lend(ringq *q, rq_atomic64 *counter, uint64_t state, rq_loan *loans,
                         size_t want, rq_patience patience)
{
    cursor at;
    rq_result n = claim(q, counter, state, want, patience, &at);
    uint64_t offset = state == FREE ? FILLED : rq_one_lap(q) + FREE;
    for (rq_result i = 0; i < n; i++, at = after(q, at)) {
        loans[i] = rq_lend(q, rq_index(q, at.pos), at.stamp, at.pos + offset);
    }
    return n != 0 ? n : state == FREE ? RQ_FULL : rq_empty_or_closed(q, at.pos);
}

/* Each has a copy of lend for one slot, which loses its loops. */
static rq_result lend_free(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    return want == 1 ? lend(q, &q->tail, FREE, loans, 1, patience)
                     : lend(q, &q->tail, FREE, loans, want, patience);
}

static rq_result lend_filled(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    return want == 1 ? lend(q, &q->head, FILLED, loans, 1, patience)
                     : lend(q, &q->head, FILLED, loans, want, patience);
}

static bool is_held_up(const ringq *q, uint64_t tail)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    return rq_lead(tail, head) > 0 && stamp_lead(cursor_at(q, head), FILLED) < 0;
}

/* A stamp that is ahead of its counter would make claim go round for ever. */
static bool is_sound_stamp(const ringq *q, uint64_t pos, uint64_t state)
{
    int64_t lead = stamp_lead(cursor_at(q, pos), state);
    return -(int64_t)rq_one_lap(q) - FILLED <= lead && lead <= 0;
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    tail &= ~RQ_CLOSED_BIT;
    bool sound = rq_are_positions(q, tail, head) && tail - head <= rq_one_lap(q);
    for (uint64_t i = 0; sound && i < q->capacity; i++) {
        sound = is_sound_stamp(q, tail, FREE) && is_sound_stamp(q, head, FILLED);
        tail = rq_next(q, tail);
        head = rq_next(q, head);
    }
    return sound;
}

const rq_algorithm rq_seq RQ_PRIVATE(rq_seq) = {
    .kind = RINGQ_SEQ,
    .lay_out = lay_out,
    .init = init,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .lend_free = lend_free,
    .lend_filled = lend_filled,
    .can_enqueue = rq_has_room,
    .can_dequeue = rq_has_claims,
    .is_held_up = is_held_up,
    .length = rq_distance,
    .is_sound = is_sound,
    .version = 1,
};
