/* Making a queue in the heap or in the caller's memory, and freeing it. A NULL algorithm is
 * refused. */
#ifndef RINGQ_STORAGE_H
#define RINGQ_STORAGE_H

#include "algorithm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* These two are ringq_size and ringq_create. */
size_t rq_size(const rq_algorithm *algorithm, size_t capacity, size_t item_size)
    RQ_PRIVATE(rq_size);
ringq_status rq_create(ringq **q, const rq_algorithm *algorithm, size_t capacity, size_t item_size)
    RQ_PRIVATE(rq_create);

/* ringq_init with the counters at the start of the lap that holds start, so that tests can reach a
 * wrap. A zeroed rq_local must lie before mem if the algorithm needs one. */
ringq_status rq_init_at(ringq **q, void *mem, size_t len, const rq_algorithm *algorithm,
                        size_t capacity, size_t item_size, uint64_t start) RQ_PRIVATE(rq_init_at);

/* A block from rq_create has one holder at first, and the last to let go frees it. Both do nothing
 * to other blocks. */
void rq_hold(ringq *q) RQ_PRIVATE(rq_hold);
void rq_let_go(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_let_go);

/* Turns on what is safe only in a new block that no other process can map: going without fences,
 * and the steps of ringq_inline.h. */
void rq_allow_fast_paths(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_allow_fast_paths);

/* Declares that no other process can map a new block, which its caller frees. */
void rq_make_private(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_make_private);

/* Whether the block came from ringq_create, and is no copy of one that did. */
static inline bool rq_is_allocated(const ringq *q)
{
    return q->home == (uintptr_t)q;
}

#ifdef __cplusplus
}
#endif

#endif
