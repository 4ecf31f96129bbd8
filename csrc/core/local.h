/* What one process keeps for a queue file, or for any RINGQ_MESSAGES. It lies just before the
 * block, in memory that no other process can write. */
#ifndef RINGQ_LOCAL_H
#define RINGQ_LOCAL_H

#include "block.h"

typedef struct rq_local {
    /* A file's. */
    alignas(RINGQ_ALIGN) struct rq_opening *opening; /* see file_opening.c; NULL if Go opened it */
    /* In a forked child, a call on Messages must make this one before it uses the peer's number. */
    ringq_status (*ready_child)(ringq *q, rq_side side);
    int32_t fd;
    uint32_t peer; /* this opener's number; 0 unless it has joined a file of Messages */

    /* Messages' sizes, so that damage to those in the header cannot lead outside the block. */
    char *bytes;
    uint64_t descriptors;
    uint64_t end; /* the position at the end of the first lap's bytes */
    uint64_t one_lap;
    uint64_t offset_mask; /* the bits of a descriptor that give its place in a lap */
    uint64_t max_size;
    uint64_t max_fast_size; /* 0 if the grains are too large for the fast paths, or a child has yet
                               to join */
    uint32_t grain_bits;
    uint32_t byte_shift; /* from a span to its bytes */

    /* Messages' consumer's: the head after the message that it has peeked at, and its descriptor.
     */
    alignas(RINGQ_ALIGN) uint64_t peeked_head;
    uint64_t peeked_index;
    bool has_peeked;
    bool is_consumer;
} rq_local;

/* A child's threads may read max_fast_size while one of them joins. It is no rq_atomic64, as it
 * lies outside the block, and so outside the model check. */

RQ_INLINE uint64_t rq_max_fast_size(const rq_local *local)
{
    /* Acquire: sees the peer's number; pairs with the store in rq_set_max_fast_size.
     * The model passes with relaxed: it has no forks. */
    return __atomic_load_n(&local->max_fast_size, __ATOMIC_ACQUIRE);
}

static inline void rq_set_max_fast_size(rq_local *local, uint64_t size)
{
    /* Release: publishes the peer's number; pairs with the load in rq_max_fast_size.
     * The model passes with relaxed: it has no forks. */
    __atomic_store_n(&local->max_fast_size, size, __ATOMIC_RELEASE);
}

static inline rq_local *rq_local_of(const ringq *q)
{
    return (rq_local *)q - 1;
}

#endif
