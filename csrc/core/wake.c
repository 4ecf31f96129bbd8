//go:build ignore

/* What follows a try or a close: waking sleepers, and giving up on a dead producer. wait.h has the
 * protocol. */
#include "fence.h"
#include "system.h"
#include "wait.h"

/* After so long, a closed queue's unfinished enqueue counts as dead. */
enum { STRANDED_NS = 500000000 };

ringq_status rq_wake_sleepers(ringq *q, rq_side side)
{
    rq_atomic32 *word = &q->sleepers[side];
    uint32_t seen = atomic_load_explicit(word, memory_order_relaxed);
    if (seen & RQ_ASLEEP) {
        uint32_t waking = ((seen | RQ_WAKE_FLAGS) + 1) | RQ_WAKING;
        /* If this fails, another waker has started the new epoch. */
        if (atomic_compare_exchange_strong_explicit(word, &seen, waking, memory_order_relaxed,
                                                    memory_order_relaxed)) {
            seen = waking;
        }
    }
    rq_word_wake(word);
    if ((seen & RQ_WAKE_FLAGS) == RQ_WAKING) {
        atomic_compare_exchange_strong_explicit(word, &seen, seen - RQ_WAKING, memory_order_relaxed,
                                                memory_order_relaxed);
    }
    return RINGQ_OK;
}

void rq_close_and_wake(ringq *q, const rq_algorithm *algorithm)
{
    if (algorithm->moves_alone[RQ_PRODUCERS]) {
        rq_pin_fence(q);
    }
    rq_close(q, algorithm);
    rq_wake(q, RQ_PRODUCERS);
    rq_wake(q, RQ_CONSUMERS);
}

/* A peer can die alone only in a shared block. On a lock-free kind, one that has merely stalled
 * must not hold others up either. Messages has rules of its own: message_calls.c. */
void rq_wake_forgotten(ringq *q, rq_side side)
{
    const rq_algorithm *algorithm = rq_find_algorithm(q->kind);
    if (rq_has_sleepers(q, side) && algorithm != NULL && algorithm != &rq_messages &&
        (algorithm->is_lock_free || !rq_is_private(q)) && rq_is_ready(q, side)) {
        rq_wake(q, side);
    }
}

/* Every enqueue that holds up a closed queue began before the close, so one deadline serves for
 * them all. The clock is read first: what is held up afterwards has had its whole grace. */
RQ_NOINLINE ringq_status empty_or_stranded(ringq *q)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    uint64_t tail = 0;
    if (rq_is_private(q) || algorithm->is_held_up == NULL || !rq_is_closed(q, &tail)) {
        return RINGQ_EMPTY;
    }
    uint64_t now = (uint64_t)rq_now();
    if (!algorithm->is_held_up(q, tail)) {
        return RINGQ_EMPTY;
    }
    uint64_t deadline = atomic_load_explicit(&q->stranded_at, memory_order_relaxed);
    if (deadline == 0 || deadline > now + STRANDED_NS) { /* as one by another boot's clock may be */
        deadline = now + STRANDED_NS;
        atomic_store_explicit(&q->stranded_at, deadline, memory_order_relaxed);
    }
    return now >= deadline ? RINGQ_STRANDED : RINGQ_EMPTY;
}

ringq_status rq_finish_retry(ringq *q, rq_side side, ringq_status status)
{
    if (status == RINGQ_OK) {
        return rq_wake(q, rq_other(side));
    }
    return status == RINGQ_EMPTY && atomic_load_explicit(&q->closing, memory_order_relaxed) != 0
               ? empty_or_stranded(q)
               : status;
}

RQ_NOINLINE ringq_status wake_and_refuse(ringq *q, rq_side side, ringq_status status)
{
    rq_wake_forgotten(q, rq_other(side));
    return rq_finish_retry(q, side, status);
}

ringq_status rq_after_refusal(ringq *q, rq_side side, ringq_status status)
{
    bool is_usual = !rq_has_sleepers(q, rq_other(side)) &&
                    atomic_load_explicit(&q->closing, memory_order_relaxed) == 0;
    return RQ_LIKELY(is_usual) ? status : wake_and_refuse(q, side, status);
}
