/* The two halves of ringq_check_block. Each returns NULL, or what is wrong. */
#ifndef RINGQ_CHECK_H
#define RINGQ_CHECK_H

#include "algorithm.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { RQ_LATEST_VERSION = 2 };

/* Reads only the header of a block of len bytes. A NULL item_size takes any. */
const char *rq_check_header(const ringq *q, size_t len, const size_t *item_size)
    RQ_PRIVATE(rq_check_header);

/* Reads the counters and the slots. It needs the rq_local, if the algorithm has one. */
const char *rq_check_state(const ringq *q, const rq_algorithm *algorithm)
    RQ_PRIVATE(rq_check_state);

#ifdef __cplusplus
}
#endif

#endif
