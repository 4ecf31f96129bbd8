/* The interface of Daniel Bittman's MPSCQ, on RINGQ_MPSC: a queue of pointers for
 * many producers and one consumer.
 *
 * For C99 and C++11 or later. Link with libringq.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_MPSCQ_H
#define RINGQ_MPSCQ_H

#include "ringq.h"

#include <stdbool.h>
#include <stdlib.h>

/* A queue. A caller may supply the struct, but its fields are private. */
struct mpscq {
    ringq *ring;
    bool allocated; /* by mpscq_create */
};

/* Makes a queue for exactly capacity pointers in *n or, if n is NULL, in a new
 * struct. Returns NULL, and leaves *n alone, if capacity is not from 1 to 2^30 or
 * memory ran out. */
static inline struct mpscq *mpscq_create(struct mpscq *n, size_t capacity)
{
    ringq *ring = NULL;
    if (ringq_create(&ring, RINGQ_MPSC, capacity, sizeof(void *)) != RINGQ_OK) {
        return NULL;
    }
    struct mpscq *q = n != NULL ? n : (struct mpscq *)malloc(sizeof *q);
    if (q == NULL) {
        ringq_destroy(ring);
        return NULL;
    }
    q->ring = ring;
    q->allocated = n == NULL;
    return q;
}

/* Returns true if it enqueued obj, and false if the queue is full or obj is NULL. */
static inline bool mpscq_enqueue(struct mpscq *q, void *obj)
{
    return obj != NULL && ringq_try_enqueue(q->ring, &obj) == RINGQ_OK;
}

/* Dequeues the oldest pointer. Returns NULL if the queue is empty, or that item's
 * producer has yet to finish. One thread at a time may call it. */
static inline void *mpscq_dequeue(struct mpscq *q)
{
    void *obj = NULL;
    return ringq_try_dequeue(q->ring, &obj) == RINGQ_OK ? obj : NULL;
}

/* Returns the number of items, which never exceeds the capacity. */
static inline size_t mpscq_count(struct mpscq *q)
{
    return ringq_len(q->ring);
}

/* Returns the capacity. */
static inline size_t mpscq_capacity(struct mpscq *q)
{
    return ringq_cap(q->ring);
}

/* Frees what mpscq_create allocated, but not what the items point to. It does
 * nothing to NULL. */
static inline void mpscq_destroy(struct mpscq *q)
{
    if (q == NULL) {
        return;
    }
    ringq_destroy(q->ring);
    q->ring = NULL;
    if (q->allocated) {
        free(q);
    }
}

#endif
