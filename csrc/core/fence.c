//go:build ignore

/* The steps of fence.h that are not the owner's: allowing the fence to drop, and asking for it. */
#include "fence.h"

#include "system.h"

void rq_allow_unfenced(ringq *q, const rq_algorithm *algorithm)
{
    for (int side = RQ_PRODUCERS; side <= RQ_CONSUMERS; side++) {
        if (algorithm->moves_alone[side] && rq_prepare_fence()) {
            atomic_store_explicit(rq_fence_of(q, (rq_side)side), (uintptr_t)q + RQ_MAY_DROP,
                                  memory_order_relaxed);
        }
    }
}

void rq_restore_fence(ringq *q, rq_side side)
{
    if (!(rq_fence_flags(q, side) & RQ_DROPPED)) {
        return;
    }
    rq_atomic64 *word = rq_fence_of(q, side);
    /* Only the first to ask ends the asking. A later one might end the next round's. */
    bool is_first = !(atomic_fetch_or_explicit(word, RQ_ASKED, memory_order_relaxed) & RQ_ASKED);
    if (!rq_fence_everyone()) {
        /* It has been forbidden since. No processor holds a store back for this long. */
        enum { DRAIN_NS = 1000000 };
        rq_pause(DRAIN_NS);
    }
    if (is_first) {
        /* Release: passes on the moves that the fence showed; pairs with the load in
         * rq_fence_flags. The model passes with relaxed: its fence is never refused. */
        atomic_fetch_and_explicit(word, ~(uint64_t)(RQ_DROPPED | RQ_ASKED), memory_order_release);
    }
}

void rq_pin_fence(ringq *q)
{
    if (rq_fence_flags(q, RQ_PRODUCERS) != 0) {
        /* The producer may set the closed bit as soon as it sees the pin. */
        atomic_store_explicit(&q->closing, 1, memory_order_relaxed);
        /* Seq_cst: publishes what the closer did before, and comes before the closed bit; pairs
         * with the load in rq_fence_flags. */
        atomic_fetch_and_explicit(&q->producer_fence, ~(uint64_t)RQ_MAY_DROP, memory_order_seq_cst);
        rq_restore_fence(q, RQ_PRODUCERS);
    }
}
