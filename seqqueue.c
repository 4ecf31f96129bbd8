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
#include "ringq_block.h"

enum { FREE = 0, FILLED = 1 };

static rq_atomic64 *stamp_at(const ringq *q, uint64_t pos)
{
    return (rq_atomic64 *)rq_state(q, rq_index(q, pos));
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

/* Zero if pos's slot is in this state, negative if not yet, positive if no longer. */
static int64_t stamp_lead(const ringq *q, uint64_t pos, uint64_t state)
{
    /* Acquire: sees the last owner's use of the item; pairs with the store in restamp. */
    return rq_lead(atomic_load_explicit(stamp_at(q, pos), memory_order_acquire), pos + state);
}

static void restamp(ringq *q, uint64_t pos, uint64_t stamp)
{
    /* Release: hands the slot and its item on; pairs with the load in stamp_lead. */
    atomic_store_explicit(stamp_at(q, pos), stamp, memory_order_release);
}

/* Moves a counter over up to want slots in this state, from *first on. Returns how
 * many, which is 0 if the first is not ready, or RQ_CLOSED. */
RQ_INLINE rq_result claim(ringq *q, rq_atomic64 *counter, uint64_t state, size_t want,
                          uint64_t *first)
{
    for (unsigned losses = 0;; rq_back_off(&losses)) {
        uint64_t pos = atomic_load_explicit(counter, memory_order_relaxed);
        if (pos & RQ_CLOSED_BIT) {
            return RQ_CLOSED;
        }
        *first = pos;
        int64_t lead = stamp_lead(q, pos, state);
        if (lead < 0) {
            return 0;
        }
        if (lead > 0) {
            continue;
        }
        size_t n = 1;
        uint64_t end = rq_next(q, pos);
        for (; n < want && stamp_lead(q, end, state) == 0; n++) {
            end = rq_next(q, end);
        }
        /* Seq_cst: the claim comes before the look for sleepers; pairs with the loads in
         * rq_tail_for_waiter and rq_head_for_waiter. */
        if (atomic_compare_exchange_strong_explicit(counter, &pos, end, memory_order_seq_cst,
                                                    memory_order_relaxed)) {
            return (rq_result)n;
        }
    }
}

RQ_INLINE rq_result enqueue_batch(ringq *q, const void *items, size_t want)
{
    uint64_t pos = 0;
    rq_result n = claim(q, &q->tail, FREE, want, &pos);
    for (rq_result i = 0; i < n; i++, pos = rq_next(q, pos)) {
        rq_put(q, rq_index(q, pos), items, (size_t)i);
        restamp(q, pos, pos + FILLED);
    }
    return n != 0 ? n : RQ_FULL;
}

RQ_INLINE rq_result dequeue_batch(ringq *q, void *items, size_t want)
{
    uint64_t pos = 0;
    rq_result n = claim(q, &q->head, FILLED, want, &pos);
    for (rq_result i = 0; i < n; i++, pos = rq_next(q, pos)) {
        rq_get(q, rq_index(q, pos), items, (size_t)i);
        restamp(q, pos, pos + rq_one_lap(q) + FREE);
    }
    return n != 0 ? n : rq_empty_or_closed(q, pos);
}

static rq_result enqueue(ringq *q, const void *item)
{
    return enqueue_batch(q, item, 1);
}

static rq_result dequeue(ringq *q, void *item)
{
    return dequeue_batch(q, item, 1);
}

/* In both, a closed bit makes the two sides differ. */
static bool can_enqueue(const ringq *q)
{
    return rq_tail_for_waiter(q) != rq_head_for_waiter(q) + rq_one_lap(q);
}

static bool can_dequeue(const ringq *q)
{
    return rq_tail_for_waiter(q) != atomic_load_explicit(&q->head, memory_order_relaxed);
}

/* A stamp that is ahead of its counter would make claim go round for ever. */
static bool is_sound_stamp(const ringq *q, uint64_t pos, uint64_t state)
{
    int64_t lead = stamp_lead(q, pos, state);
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

const rq_algorithm rq_seq = {
    lay_out,       init,        enqueue,     dequeue,     enqueue_batch,
    dequeue_batch, can_enqueue, can_dequeue, rq_distance, is_sound,
};
