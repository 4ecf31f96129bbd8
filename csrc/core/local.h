/* What one process keeps for a queue file, or for any RINGQ_MESSAGES. It lies just before the
 * block, in memory that no other process can write. */
#ifndef RINGQ_LOCAL_H
#define RINGQ_LOCAL_H

#include "block.h"

typedef struct rq_local {
    /* A file's. */
    alignas(RINGQ_ALIGN) char *path; /* absolute */
    uint64_t mapped;                 /* bytes */
    int32_t fd;
    uint32_t peer; /* this opener's number; 0 unless it has joined a file of Messages */

    /* Messages' sizes, so that damage to those in the header cannot lead outside the block. */
    char *bytes;
    uint64_t descriptors;
    uint64_t end; /* the position at the end of the first lap's bytes */
    uint64_t one_lap;
    uint64_t offset_mask; /* the bits of a descriptor that give its place in a lap */
    uint64_t max_size;
    uint64_t max_fast_size; /* 0 if the grains are too large for the fast paths */
    uint32_t grain_bits;
    uint32_t byte_shift; /* from a span to its bytes */

    /* Messages' consumer's: the head after the message that it has peeked at, and its descriptor.
     */
    alignas(RINGQ_ALIGN) uint64_t peeked_head;
    uint64_t peeked_index;
    bool has_peeked;
    bool is_consumer;
} rq_local;

static inline rq_local *rq_local_of(const ringq *q)
{
    return (rq_local *)q - 1;
}

#endif
