/* Sleeping and waking, for every kind.
 *
 * No wake-up is lost because of four seq_cst steps, of which at least one load
 * sees the other thread's write:
 *
 *     waiter: announce in sleepers[side]      caller: claim, by writing a counter
 *             load the counters                       load sleepers[side]
 *
 * So the claim that an algorithm makes anyway is its only fence, and fence.h lets a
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
 * goes to sleep, wakes the other side's sleepers if the counters say that they can go on. */
#ifndef RINGQ_WAIT_H
#define RINGQ_WAIT_H

#include "kinds.h"

#ifdef __cplusplus
extern "C" {
#endif

static inline rq_patience rq_patience_of(int64_t timeout_ns)
{
    return timeout_ns == 0 ? RQ_BRIEF : RQ_PATIENT;
}

/* wait.c has the waiter's half. */

/* One waiting call. */
typedef struct rq_waiter {
    ringq *q;
    const rq_algorithm *algorithm;
    rq_side side;
    int64_t deadline; /* by rq_now, or RINGQ_FOREVER */
    uint32_t spun_ns; /* since it began or last moved an item */
    uint32_t stalls;  /* tries in a row that failed although the counters said yes */
    size_t size;      /* of the message that it has to enqueue */

    /* For crowd.c. */
    bool may_sleep_behind;
    bool is_first;
    int64_t slept_behind_ns; /* the last time, or 0 */
} rq_waiter;

/* Starts a wait whose first try has failed. */
rq_waiter rq_begin_wait(ringq *q, const rq_algorithm *algorithm, rq_side side, int64_t timeout_ns)
    RQ_PRIVATE(rq_begin_wait);

/* Spins or sleeps until another try is worth making. False once the time is up. */
bool rq_wait(rq_waiter *waiter) RQ_PRIVATE(rq_wait);

/* The end of rq_wait, for a waiter that has announced itself and then found its side blocked, or
 * else stalled. Only a stall, or the time left, limits the sleep. */
void rq_sleep(rq_waiter *waiter, uint32_t announced, bool is_stalled, int64_t time_left)
    RQ_PRIVATE(rq_sleep);

/* rq_wait for a call that waits only for another call in flight, which will not wake it. */
bool rq_wait_for_slot(rq_waiter *waiter) RQ_PRIVATE(rq_wait_for_slot);

/* Whether a try on this side is worth making. */
bool rq_is_ready(const ringq *q, rq_side side) RQ_PRIVATE(rq_is_ready);

/* The same for a waiter that has announced itself elsewhere, as a goroutine does. Before it says
 * no, it restores the other side's fence. */
bool rq_is_ready_by_fence(ringq *q, rq_side side) RQ_PRIVATE(rq_is_ready_by_fence);

/* Whether a try would fail although rq_is_ready says yes, as a call in flight has its slot. */
bool rq_is_stalled(const ringq *q, rq_side side) RQ_PRIVATE(rq_is_stalled);

/* Announces a sleeper, and returns the value that it should sleep on. */
uint32_t rq_announce(ringq *q, rq_side side) RQ_PRIVATE(rq_announce);

/* crowd.c has these two. The first sleeps for a while and returns true, unless this waiter is
 * first. */
bool rq_sleep_behind(rq_waiter *waiter, int64_t time_left) RQ_PRIVATE(rq_sleep_behind);
void rq_leave_crowd(rq_waiter *waiter, bool has_timed_out) RQ_PRIVATE(rq_leave_crowd);

/* wake.c has the waker's half, with rq_wake_sleepers and rq_after_refusal. */

/* Closes the queue, and wakes both sides. */
void rq_close_and_wake(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_close_and_wake);

/* Wakes whoever a dead or stalled peer has left asleep on this side. */
void rq_wake_forgotten(ringq *q, rq_side side) RQ_PRIVATE(rq_wake_forgotten);

/* rq_finish for a waiter's later tries. These wake no one when they fail, or two waiters that nap
 * would keep each other awake. */
ringq_status rq_finish_retry(ringq *q, rq_side side, ringq_status status)
    RQ_PRIVATE(rq_finish_retry);

/* Whole tries, for valid arguments and n > 0. */

RQ_INLINE rq_result rq_result_of_one(ringq_status status)
{
    return status == RINGQ_OK ? 1 : -(rq_result)status;
}

RQ_INLINE rq_result rq_finish_batch(ringq *q, rq_side side, rq_result result)
{
    ringq_status status = rq_finish(q, side, rq_status(result));
    return result > 0 ? result : -(rq_result)status;
}

RQ_INLINE rq_result rq_try_enqueue(ringq *q, const void *items, size_t n, rq_patience patience)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    return n == 1
               ? rq_result_of_one(algorithm->enqueue(q, items, patience))
               : rq_finish_batch(q, RQ_PRODUCERS, algorithm->enqueue_batch(q, items, n, patience));
}

RQ_INLINE rq_result rq_try_dequeue(ringq *q, void *items, size_t n, rq_patience patience)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    return n == 1
               ? rq_result_of_one(algorithm->dequeue(q, items, patience))
               : rq_finish_batch(q, RQ_CONSUMERS, algorithm->dequeue_batch(q, items, n, patience));
}

/* The halves of a try in place, for a kind that has one. */

static inline ringq_status rq_try_prepare(ringq *q, rq_side side, void **item)
{
    ringq_status status = rq_algorithm_of(q)->prepare(q, side, item);
    return status == RINGQ_OK ? status : rq_after_refusal(q, side, status);
}

static inline ringq_status rq_commit(ringq *q, rq_side side)
{
    return rq_finish(q, side, rq_algorithm_of(q)->commit(q, side));
}

#ifdef __cplusplus
}
#endif

#endif
