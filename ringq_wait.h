/* Sleeping and waking, for every kind. Private.
 *
 * No wake-up is lost because of four seq_cst steps, of which at least one load
 * sees the other thread's write:
 *
 *     waiter: announce in sleepers[side]      caller: claim, by writing a counter
 *             load the counters                       load sleepers[side]
 *
 * So the claim that an algorithm makes anyway is its only fence, and ringq_fence.h lets a
 * single thread do without even that. The price is that
 * a waiter can see a claim whose slot is not ready and whose caller has missed the
 * announcement. It then sleeps in naps, and without limit only when the counters
 * show nothing in flight.
 *
 * A sleepers word is | epoch | WAKING | ASLEEP |. A waker clears ASLEEP and starts
 * a new epoch, then wakes all sleepers, so that later calls make no system call.
 * WAKING stays set until that wake is done: if the waker dies first, the next call
 * does it again. A sleeper would have to stall for exactly 2^30 epochs to miss one.
 *
 * A peer can also die between its claim and its look for sleepers. So a call that is refused, or
 * goes to sleep, rouses the other side: it wakes those sleepers if the counters say that they can
 * go on. */
#ifndef RINGQ_WAIT_H
#define RINGQ_WAIT_H

#include "ringq_kinds.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { RQ_ASLEEP = 1, RQ_WAKING = 2, RQ_WAKE_FLAGS = RQ_ASLEEP | RQ_WAKING };

static inline rq_patience rq_patience_of(int64_t timeout_ns)
{
    return timeout_ns == 0 ? RQ_BRIEF : RQ_PATIENT;
}

/* One waiting call. */
typedef struct rq_waiter {
    ringq *q;
    const rq_algorithm *algorithm;
    rq_side side;
    int64_t deadline; /* by rq_now, or RINGQ_FOREVER */
    uint32_t spun_ns; /* since it began or last moved an item */
    uint32_t stalls;  /* tries in a row that failed although the counters said yes */
    size_t size;      /* of the message that it has to enqueue */
} rq_waiter;

/* Starts a wait whose first try has failed. */
rq_waiter rq_begin_wait(ringq *q, const rq_algorithm *algorithm, rq_side side, int64_t timeout_ns)
    RQ_PRIVATE(rq_begin_wait);

/* Spins or sleeps until another try is worth making. False once the time is up. */
bool rq_wait(rq_waiter *waiter) RQ_PRIVATE(rq_wait);

/* Whether a try on this side is worth making. */
bool rq_is_ready(const ringq *q, rq_side side) RQ_PRIVATE(rq_is_ready);

/* The same for a waiter that has announced itself elsewhere, as a goroutine does. Before it says
 * no, it restores the other side's fence. */
bool rq_is_ready_by_fence(ringq *q, rq_side side) RQ_PRIVATE(rq_is_ready_by_fence);

/* Announces a sleeper, and returns the value that it should sleep on. */
uint32_t rq_announce(ringq *q, rq_side side) RQ_PRIVATE(rq_announce);

/* The slow half of rq_wake. */
void rq_wake_sleepers(rq_atomic32 *word, uint32_t seen) RQ_PRIVATE(rq_wake_sleepers);

/* Wakes whoever sleeps on this side. It follows a claim by the other side. */
static inline void rq_wake(ringq *q, rq_side side)
{
    /* Seq_cst: sees each waiter that missed the claim; pairs with rq_announce. */
    uint32_t seen = atomic_load_explicit(&q->sleepers[side], memory_order_seq_cst);
    if (seen & RQ_WAKE_FLAGS) {
        rq_wake_sleepers(&q->sleepers[side], seen);
    }
}

static inline void rq_close_and_wake(ringq *q, const rq_algorithm *algorithm)
{
    rq_close(q, algorithm);
    rq_wake(q, RQ_PRODUCERS);
    rq_wake(q, RQ_CONSUMERS);
}

/* The slow half of rq_rouse. */
void rq_rouse_sleepers(ringq *q, rq_side side) RQ_PRIVATE(rq_rouse_sleepers);

/* Wakes whoever a dead peer has left asleep on this side. */
static inline void rq_rouse(ringq *q, rq_side side)
{
    /* Seq_cst: sees each waiter that missed the dead peer's claim; pairs with rq_announce. */
    if (atomic_load_explicit(&q->sleepers[side], memory_order_seq_cst) & RQ_WAKE_FLAGS) {
        rq_rouse_sleepers(q, side);
    }
}

/* The answer for a dequeue that found no item while a close had begun. */
rq_result rq_empty_or_stranded(ringq *q) RQ_PRIVATE(rq_empty_or_stranded);

/* Follows a waiter's try: wakes the other side if it moved something, and returns its answer. */
RQ_INLINE rq_result rq_after_retry(ringq *q, rq_side other, rq_result result)
{
    if (result > 0) {
        rq_wake(q, other);
    } else if (result == RQ_EMPTY && atomic_load_explicit(&q->closing, memory_order_relaxed) != 0) {
        return rq_empty_or_stranded(q);
    }
    return result;
}

/* Follows any other try, which also rouses the other side if it failed. */
RQ_INLINE rq_result rq_tell(ringq *q, rq_side other, rq_result result)
{
    if (result <= 0) {
        rq_rouse(q, other);
    }
    return rq_after_retry(q, other, result);
}

/* The algorithm's part of a try, for valid arguments and n > 0. */
RQ_INLINE rq_result rq_run_enqueue(ringq *q, const void *items, size_t n, rq_patience patience)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    return n == 1 ? algorithm->enqueue(q, items, patience)
                  : algorithm->enqueue_batch(q, items, n, patience);
}

/* Likewise. */
RQ_INLINE rq_result rq_run_dequeue(ringq *q, void *items, size_t n, rq_patience patience)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    return n == 1 ? algorithm->dequeue(q, items, patience)
                  : algorithm->dequeue_batch(q, items, n, patience);
}

/* A whole try. */
RQ_INLINE rq_result rq_try_enqueue(ringq *q, const void *items, size_t n, rq_patience patience)
{
    return rq_tell(q, RQ_CONSUMERS, rq_run_enqueue(q, items, n, patience));
}

/* Likewise. */
RQ_INLINE rq_result rq_try_dequeue(ringq *q, void *items, size_t n, rq_patience patience)
{
    return rq_tell(q, RQ_PRODUCERS, rq_run_dequeue(q, items, n, patience));
}

/* The first half of a try in place, for a kind that has one. */
static inline rq_result rq_try_prepare(ringq *q, rq_side side, void **item)
{
    rq_result result = rq_algorithm_of(q)->prepare(q, side, item);
    return result > 0 ? result : rq_tell(q, rq_other(side), result);
}

/* The second half. */
static inline rq_result rq_commit(ringq *q, rq_side side)
{
    return rq_tell(q, rq_other(side), rq_algorithm_of(q)->commit(q, side));
}

#ifdef __cplusplus
}
#endif

#endif
