//go:build ignore

/* The library's side of ringq_inline.h. Programs have that header compiled into them, so nothing
 * that is asserted here can change while the limits in a block are written. */
#include "../../ringq_inline.h"
#include "fence.h"
#include "wait.h"

#define AGREE(theirs, ours) static_assert((size_t)(theirs) == (size_t)(ours), "as in " #theirs)
AGREE(RINGQ_AT_KIND, offsetof(ringq, kind));
AGREE(RINGQ_AT_ITEM_SIZE, offsetof(ringq, item_size));
AGREE(RINGQ_AT_MASK, offsetof(ringq, layout.mask));
AGREE(RINGQ_AT_SEQ_LIMIT, offsetof(ringq, seq_limit));
AGREE(RINGQ_AT_SLEEPING_PRODUCERS, offsetof(ringq, sleepers[RQ_PRODUCERS]));
AGREE(RINGQ_AT_SLEEPING_CONSUMERS, offsetof(ringq, sleepers[RQ_CONSUMERS]));
AGREE(RINGQ_AT_TAIL, offsetof(ringq, tail));
AGREE(RINGQ_AT_PRODUCER_FENCE, offsetof(ringq, producer_fence));
AGREE(RINGQ_AT_MOVING, offsetof(ringq, moving));
AGREE(RINGQ_AT_TAIL_LIMIT, offsetof(ringq, tail_limit));
AGREE(RINGQ_AT_HEAD, offsetof(ringq, head));
AGREE(RINGQ_AT_CONSUMER_FENCE, offsetof(ringq, consumer_fence));
AGREE(RINGQ_AT_HEAD_LIMIT, offsetof(ringq, head_limit));
AGREE(RINGQ_AT_SLOTS, sizeof(ringq));
AGREE(RINGQ_AS_PRODUCER, RQ_PRODUCERS);
AGREE(RINGQ_AS_CONSUMER, RQ_CONSUMERS);
AGREE(RINGQ_STEP, RQ_STEP);
AGREE(RINGQ_CLOSED_BIT, RQ_CLOSED_BIT);
AGREE(RINGQ_UNFENCED, RQ_MAY_DROP + RQ_DROPPED);
AGREE(RINGQ_WAKE_FLAGS, RQ_WAKE_FLAGS);

void ringq_inline_finish(ringq *q, int side)
{
    if (q->kind == RINGQ_SPSC) {
        rq_fence_late(q, (rq_side)side);
    }
    rq_finish(q, (rq_side)side, RINGQ_OK);
}

void ringq_inline_back_off(int64_t timeout_ns)
{
    rq_back_off(rq_patience_of(timeout_ns));
}
