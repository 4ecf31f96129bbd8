/* The interface of the article "Fixed size lockfree queue" (2010), on RINGQ_LFQ:
 * a lock-free queue of pointers for many producers and many consumers.
 *
 * Define RINGQ_PUBLISHED_NAMES first to get the article's own names as well.
 *
 * For C99 and C++11 or later. Link with libringq.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_LFQ_H
#define RINGQ_LFQ_H

#include "ringq.h"

/* A queue. */
typedef struct lfq *lfq_t;

/* Allocates a queue for exactly depth pointers. Returns NULL if depth is not from
 * 1 to 2^30, or memory ran out. */
static inline lfq_t lfq_create(size_t depth)
{
    ringq *ring = NULL;
    return ringq_create(&ring, RINGQ_LFQ, depth, sizeof(void *)) == RINGQ_OK ? (lfq_t)ring : NULL;
}

/* Returns 1 if it enqueued data, and 0 if the queue is full or data is NULL. */
static inline int lfq_enqueue(lfq_t q, void *data)
{
    return data != NULL && ringq_try_enqueue((ringq *)q, &data) == RINGQ_OK;
}

/* Dequeues the oldest pointer, or returns NULL if the queue is empty. */
static inline void *lfq_dequeue(lfq_t q)
{
    void *data = NULL;
    return ringq_try_dequeue((ringq *)q, &data) == RINGQ_OK ? data : NULL;
}

/* Frees the queue, but not what its items point to. It does nothing to NULL. */
static inline void lfq_destroy(lfq_t q)
{
    ringq_destroy((ringq *)q);
}

#ifdef RINGQ_PUBLISHED_NAMES

typedef lfq_t queue_t;

static inline queue_t queue_create(size_t depth)
{
    return lfq_create(depth);
}

static inline int queue_enqueue(queue_t q, void *data)
{
    return lfq_enqueue(q, data);
}

static inline void *queue_dequeue(queue_t q)
{
    return lfq_dequeue(q);
}

#endif

#endif
