/* Tells Go which items RINGQ_OVERWRITE drops, so that it can free what they point to. Only
 * bridge.go includes this. */
#ifndef RINGQ_GO_EXCHANGE_H
#define RINGQ_GO_EXCHANGE_H

#include "kinds.h"

/* Enqueues n indexes, and writes the *dropped ones that they displace over the first of them. It
 * relies on this: after a commit that drops an item, the next prepare gives that item's place. */
static inline rq_result rq_exchange(ringq *q, uint64_t *indexes, size_t n, size_t *dropped)
{
    /* What fits now drops nothing, as only this thread enqueues. */
    size_t room = n > 1 ? (size_t)q->capacity - rq_len(q, &rq_overwrite) : 0;
    rq_result fitted =
        room > 0 ? rq_overwrite.enqueue_batch(q, indexes, n < room ? n : room, RQ_BRIEF) : 0;
    size_t moved = fitted > 0 ? (size_t)fitted : 0;
    uint64_t before = atomic_load_explicit(&q->dropped, memory_order_relaxed);
    void *place = NULL;
    *dropped = 0;
    for (rq_overwrite.prepare(q, RQ_PRODUCERS, &place); moved < n; moved++) {
        rq_copy(place, &indexes[moved], sizeof *indexes);
        if (rq_overwrite.commit(q, RQ_PRODUCERS) != RINGQ_OK) {
            break;
        }
        rq_overwrite.prepare(q, RQ_PRODUCERS, &place);
        if (atomic_load_explicit(&q->dropped, memory_order_relaxed) != before + *dropped) {
            rq_copy(&indexes[(*dropped)++], place, sizeof *indexes);
        }
    }
    return rq_result_of(moved, RINGQ_CLOSED);
}

#endif
