//go:build ignore

/* The arming of a watch. watch.h has the protocol. */
#include "watch.h"

#include "messages.h"
#include "system.h"

typedef enum { WATCH_BLOCKED, WATCH_STALLED, WATCH_READY } watch_verdict;

/* Only the thread is thorough: it restores a fence, and asks whether a producer is alive. */
static watch_verdict judge(rq_watch *watch, bool is_thorough)
{
    ringq *q = watch->q;
    if (q->kind == RINGQ_MESSAGES && watch->side == RQ_PRODUCERS) {
        /* Seq_cst: sees the size of each reset that missed the room; pairs with the store in
         * rq_watch_for_room. */
        uint64_t size = atomic_load_explicit(&watch->room_wanted, memory_order_seq_cst);
        bool is_ready = size > rq_local_of(q)->max_size || rq_messages_can_claim(q, (size_t)size);
        return is_ready ? WATCH_READY : WATCH_BLOCKED;
    }
    if (!(is_thorough ? rq_is_ready_by_fence(q, watch->side) : rq_is_ready(q, watch->side))) {
        return WATCH_BLOCKED;
    }
    bool is_stalled = q->kind == RINGQ_MESSAGES ? rq_messages_is_held_up(q, is_thorough)
                                                : rq_is_stalled(q, watch->side);
    is_stalled = is_stalled || !rq_is_ready(q, watch->side); /* a close is under way */
    return is_stalled ? WATCH_STALLED : WATCH_READY;
}

static bool is_watch_stopped(const rq_watch *watch)
{
    /* Seq_cst: sees each stop that missed the announcement; pairs with the store in rq_stop_watch.
     */
    return atomic_load_explicit(&watch->is_stopped, memory_order_seq_cst) != 0;
}

/* Sleeps until a try is worth making, or the watch is stopped. */
static void await_readiness(rq_watch *watch)
{
    rq_waiter waiter =
        rq_begin_wait(watch->q, rq_algorithm_of(watch->q), watch->side, RINGQ_FOREVER);
    while (judge(watch, false) != WATCH_READY) {
        uint32_t announced = rq_announce(watch->q, watch->side);
        watch_verdict verdict = judge(watch, true);
        if (verdict == WATCH_READY || is_watch_stopped(watch)) {
            return;
        }
        rq_sleep(&waiter, announced, verdict == WATCH_STALLED, RINGQ_FOREVER);
    }
}

void rq_run_watch(rq_watch *watch)
{
    for (uint32_t served = 0;;) {
        /* Acquire: sees the lowering, or the stop, that came before; pairs with the fetch-and-add
         * in count_reset. */
        uint32_t resets = atomic_load_explicit(&watch->resets, memory_order_acquire);
        if (is_watch_stopped(watch)) {
            return;
        }
        if (resets == served) {
            rq_word_sleep(&watch->resets, served, RINGQ_FOREVER);
        } else {
            served = resets;
            await_readiness(watch);
            watch->set_descriptor(watch, true);
        }
    }
}

static void count_reset(rq_watch *watch)
{
    /* Release: the thread's raise comes after the lowering; pairs with the load in rq_run_watch. */
    atomic_fetch_add_explicit(&watch->resets, 1, memory_order_release);
    rq_word_wake(&watch->resets);
}

void rq_reset_watch(rq_watch *watch)
{
    bool is_ready = judge(watch, false) == WATCH_READY;
    watch->set_descriptor(watch, is_ready);
    if (!is_ready) {
        count_reset(watch);
    }
}

void rq_watch_for_room(rq_watch *watch, size_t size)
{
    /* Seq_cst: comes before the look at the room; pairs with the load in judge. */
    atomic_store_explicit(&watch->room_wanted, size, memory_order_seq_cst);
    rq_reset_watch(watch);
}

void rq_stop_watch(rq_watch *watch)
{
    /* Seq_cst: comes before the look for sleepers; pairs with the load in is_watch_stopped. */
    atomic_store_explicit(&watch->is_stopped, 1, memory_order_seq_cst);
    count_reset(watch);
    rq_wake(watch->q, watch->side);
}
