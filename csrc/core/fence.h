/* The asymmetric fence: how the single thread of a side moves its counter with plain stores,
 * and still misses no sleeper and no close. The Go twin is pure/fence.go.
 *
 *     owner: store the counter                  sleeper or closer: announce itself
 *            a compiler barrier                                    mark the side's word
 *            load its word                                         rq_fence_everyone
 *            if marked: fence, load sleepers                       load the counter, or close it
 *
 * rq_fence_everyone is a fence in each running thread, so the owner's store is seen or its
 * loads see the other's writes. A side's word is the block's address, plus
 *
 *     MAY_DROP  --owner-->  MAY_DROP + DROPPED  --others-->  that + ASKED  -->  MAY_DROP
 *
 * In all but the second state the owner fences. It drops the fence only at the start of a run of
 * positions, so however often others sleep, they seldom have to ask. Closing clears MAY_DROP.
 * The call that drops the fence wakes whoever sleeps, and later sleepers ask, so an owner whose
 * word is unmarked need not load sleepers.
 *
 * The word is 0, for good, where another process could map the block, or the system has no
 * such fence. In a copy of a block it is another address, and counts as 0.
 *
 * A plain store to the tail may wipe out the closed bit, which the owner then sets again. So
 * that no consumer says "closed" before that store, the owner first writes the tail in moving. */
#ifndef RINGQ_FENCE_H
#define RINGQ_FENCE_H

#include "algorithm.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { RQ_MAY_DROP = 1, RQ_DROPPED = 2, RQ_ASKED = 4, RQ_FENCE_FLAGS = 7 };

/* Asking takes about as long as the fences of so many positions. */
enum { RQ_FENCED_RUN = 2048 };

static inline rq_atomic64 *rq_fence_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->producer_fence : &q->consumer_fence;
}

static inline rq_atomic64 *rq_counter_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->tail : &q->head;
}

static inline uint64_t *rq_limit_of(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? &q->tail_limit : &q->head_limit;
}

RQ_INLINE bool rq_is_unfenced(ringq *q, rq_side side)
{
    uint64_t word = atomic_load_explicit(rq_fence_of(q, side), memory_order_relaxed);
    return word == (uintptr_t)q + RQ_MAY_DROP + RQ_DROPPED;
}

/* A side's flags, or 0 if it always fences. */
static inline uint64_t rq_fence_flags(ringq *q, rq_side side)
{
    /* Seq_cst: sees that the fence was dropped, or else the moves before its return; pairs with
     * the CAS in rq_drop_fence and the updates in rq_restore_fence and rq_pin_fence. */
    uint64_t word = atomic_load_explicit(rq_fence_of(q, side), memory_order_seq_cst);
    return word - (uintptr_t)q <= RQ_FENCE_FLAGS ? word & RQ_FENCE_FLAGS : 0;
}

RQ_INLINE void rq_drop_fence(ringq *q, rq_side side)
{
    uint64_t fenced = (uintptr_t)q + RQ_MAY_DROP;
    /* Seq_cst: comes before each later look for sleepers; pairs with the load in rq_fence_flags. */
    atomic_compare_exchange_strong_explicit(rq_fence_of(q, side), &fenced, fenced + RQ_DROPPED,
                                            memory_order_seq_cst, memory_order_relaxed);
}

/* Follows a plain store that the asker's fence may have missed, and ends SPSC's fast path. */
RQ_INLINE void rq_fence_late(ringq *q, rq_side side)
{
    *rq_limit_of(q, side) = 0;
    /* Seq_cst: makes the plain store a claim; pairs with the loads in rq_tail_for_waiter and
     * rq_head_for_waiter. */
    atomic_fetch_add_explicit(rq_counter_of(q, side), 0, memory_order_seq_cst);
    if (side == RQ_PRODUCERS && !(rq_fence_flags(q, side) & RQ_MAY_DROP)) {
        /* Seq_cst: stands in for the closer's; pairs with the loads in rq_is_closed and
         * rq_tail_for_waiter. */
        atomic_fetch_or_explicit(&q->tail, RQ_CLOSED_BIT, memory_order_seq_cst);
    }
}

/* Whether a close has begun whose bit a plain store may have wiped out for a moment. */
static inline bool rq_may_hide_close(const ringq *q)
{
    return atomic_load_explicit(&q->producer_fence, memory_order_relaxed) != 0 &&
           atomic_load_explicit(&q->closing, memory_order_relaxed) != 0;
}

/* Whether the tail may be moved by a plain store. */
RQ_INLINE bool rq_begin_moving(ringq *q, uint64_t tail)
{
    atomic_store_explicit(&q->moving, tail + RQ_CLOSED_BIT, memory_order_relaxed);
    rq_compiler_barrier();
    if (RQ_LIKELY(rq_is_unfenced(q, RQ_PRODUCERS))) {
        return true;
    }
    atomic_store_explicit(&q->moving, 0, memory_order_relaxed);
    return false;
}

/* Moves a counter by a plain store. After false, the caller must call rq_fence_late. */
RQ_INLINE bool rq_store_unfenced(ringq *q, rq_side side, uint64_t to)
{
    /* Release: hands on the slots that it passes; pairs with the other side's load of it. */
    atomic_store_explicit(rq_counter_of(q, side), to, memory_order_release);
    rq_compiler_barrier();
    return RQ_LIKELY(rq_is_unfenced(q, side));
}

/* rq_move for a call that has found its side unfenced. False, and no move, if it no longer is. */
RQ_INLINE bool rq_move_unfenced(ringq *q, rq_side side, uint64_t from, uint64_t to)
{
    if (side == RQ_PRODUCERS && !rq_begin_moving(q, from)) {
        return false;
    }
    if (!rq_store_unfenced(q, side, to)) {
        rq_fence_late(q, side);
    }
    return true;
}

/* Moves the counter of a side that has one thread, as that call's claim. False if the queue has
 * been closed. */
RQ_INLINE bool rq_move(ringq *q, rq_side side, uint64_t from, uint64_t to)
{
    if (RQ_LIKELY(rq_is_unfenced(q, side) && rq_move_unfenced(q, side, from, to))) {
        return true;
    }
    if (!rq_race(rq_counter_of(q, side), &from, to)) {
        return false;
    }
    if (RQ_UNLIKELY((from ^ to) >= RQ_FENCED_RUN * RQ_STEP)) {
        rq_drop_fence(q, side);
    }
    return true;
}

/* Lets the single sides of a new block, which no other process can map, drop their fences. The
 * first call in a process can take milliseconds. */
void rq_allow_unfenced(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_allow_unfenced);

/* Makes a side's moves so far visible, and its later ones fenced. */
void rq_restore_fence(ringq *q, rq_side side) RQ_PRIVATE(rq_restore_fence);

/* The same for the producers, for good. It comes before the closed bit. */
void rq_pin_fence(ringq *q) RQ_PRIVATE(rq_pin_fence);

#ifdef __cplusplus
}
#endif

#endif
