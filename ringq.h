/* ringq: bounded concurrent FIFO queues.
 *
 * A queue carries items of one fixed size, by copy. It is a single block of
 * memory that holds no pointers, so it works at any address and between
 * processes. Nothing allocates after creation.
 *
 * Items arrive exactly once and in order, and the capacity is exact. A "try"
 * call never blocks, locks or allocates, and makes a system call only to wake a
 * sleeper. While another thread is in the middle of a call, a try may say full
 * or empty early, except on RINGQ_LFQ.
 *
 * A timeout is in nanoseconds on the monotonic clock. RINGQ_FOREVER means none,
 * 0 makes the call a try, and any other negative value gives RINGQ_INVALID.
 * Signals do not end a wait.
 *
 * This header stands alone, for C99 and C++11 or later.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_H
#define RINGQ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Marks the names that a shared library exports. */
#if defined(__GNUC__) && !defined(_WIN32)
#define RINGQ_API __attribute__((visibility("default")))
#else
#define RINGQ_API
#endif

/* The alignment that ringq_init and ringq_attach need. */
#define RINGQ_ALIGN 128

/* The timeout that never ends. */
#define RINGQ_FOREVER (-1)

/* A queue. The pointer is the address of its block. */
typedef struct ringq ringq;

/* The algorithm, which sets how many threads may use each side at once. */
typedef enum {
    RINGQ_SEQ = 1,   /* many producers, many consumers; the default */
    RINGQ_LFQ,       /* many, many; lock-free; items of at most 8 bytes */
    RINGQ_MPSC,      /* many, one */
    RINGQ_FFQ,       /* one, many; the producer passes a slow consumer */
    RINGQ_FFQM,      /* many, many; likewise */
    RINGQ_OVERWRITE, /* one, one; when full it drops the oldest item */
    RINGQ_SPSC       /* one, one; wait-free; either side's process may die at any point */
} ringq_kind;

/* What a call did. */
typedef enum {
    RINGQ_OK,
    RINGQ_FULL,    /* a try found no room */
    RINGQ_EMPTY,   /* a try found no item */
    RINGQ_CLOSED,  /* enqueue: closed; dequeue: closed and drained */
    RINGQ_TIMEOUT, /* a wait ran out of time */
    RINGQ_INVALID, /* a bad argument or block; nothing was changed */
    RINGQ_NOMEM    /* the allocation failed */
} ringq_status;

/* Allocates an empty queue for capacity items of item_size bytes, which may be
 * 0. On failure *q is NULL, and ringq_check_args explains RINGQ_INVALID.
 *
 * Only on such a queue do RINGQ_FFQ's producer and RINGQ_SPSC go without fences. On
 * Linux a process's first one registers it for membarrier, which can take milliseconds. */
RINGQ_API ringq_status ringq_create(ringq **q, ringq_kind kind, size_t capacity, size_t item_size);

/* Frees a queue from ringq_create, on which no call may be running. It does
 * nothing to NULL, or to a queue in memory that the caller owns. */
RINGQ_API void ringq_destroy(ringq *q);

/* Returns the bytes that ringq_init needs, a multiple of RINGQ_ALIGN, or 0 if
 * ringq_check_args objects. */
RINGQ_API size_t ringq_size(ringq_kind kind, size_t capacity, size_t item_size);

/* Makes an empty queue in the len bytes at mem, which the caller owns and no
 * one may be using as a queue. It gives RINGQ_INVALID if ringq_check_args
 * objects, mem is not aligned to RINGQ_ALIGN, or len is below ringq_size. A
 * ringq_attach that races it on zeroed memory fails or sees the whole queue. */
RINGQ_API ringq_status ringq_init(ringq **q, void *mem, size_t len, ringq_kind kind,
                                  size_t capacity, size_t item_size);

/* Opens the queue that the len bytes at mem already hold, and writes nothing
 * there. It may read every slot's state. On failure *q is NULL, and
 * ringq_check_block explains why. */
RINGQ_API ringq_status ringq_attach(ringq **q, void *mem, size_t len, size_t item_size);

/* Returns NULL if such a queue can be made, or else a static message that names
 * the limit: a capacity of 1 to 2^30, 16 GiB of storage, 8 bytes for LFQ. */
RINGQ_API const char *ringq_check_args(ringq_kind kind, size_t capacity, size_t item_size);

/* Returns NULL if ringq_attach accepts the block, or else a static message that
 * names the cause. */
RINGQ_API const char *ringq_check_block(const void *mem, size_t len, size_t item_size);

/* Copies *item into the queue: RINGQ_OK, RINGQ_FULL or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_try_enqueue(ringq *q, const void *item);

/* Moves the oldest item to *item: RINGQ_OK, RINGQ_EMPTY or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_try_dequeue(ringq *q, void *item);

/* Enqueues, waiting for room: RINGQ_OK, RINGQ_TIMEOUT or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_enqueue(ringq *q, const void *item, int64_t timeout_ns);

/* Dequeues, waiting for an item: RINGQ_OK, RINGQ_TIMEOUT or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_dequeue(ringq *q, void *item, int64_t timeout_ns);

/* Enqueues as many of the n items as fit, from the first on, and sets *moved to
 * their number. It fails only if none moved; n may be 0. */
RINGQ_API ringq_status ringq_try_enqueue_batch(ringq *q, const void *items, size_t n,
                                               size_t *moved);

/* Dequeues up to n items and sets *moved to their number. It fails only if none
 * moved; n may be 0. */
RINGQ_API ringq_status ringq_try_dequeue_batch(ringq *q, void *items, size_t n, size_t *moved);

/* Waits until all n items are in. Whatever it returns, the first *moved are.
 * Other producers' items may come between them. */
RINGQ_API ringq_status ringq_enqueue_batch(ringq *q, const void *items, size_t n, size_t *moved,
                                           int64_t timeout_ns);

/* Waits for one item, dequeues up to n, and sets *moved to their number. */
RINGQ_API ringq_status ringq_dequeue_batch(ringq *q, void *items, size_t n, size_t *moved,
                                           int64_t timeout_ns);

/* The next five calls are for RINGQ_OVERWRITE and RINGQ_SPSC, and give RINGQ_INVALID
 * on other kinds. */

/* Sets *item to the next item's place, to be filled and then committed. On RINGQ_SPSC it
 * is a try, and may give RINGQ_FULL or RINGQ_CLOSED. The place holds zeros at first and
 * later an old item. It is aligned for any type of the item's size whose alignment is
 * at most 16, and on RINGQ_OVERWRITE to at least 8 bytes. A copying enqueue before the
 * commit cancels the prepare. */
RINGQ_API ringq_status ringq_enqueue_prepare(ringq *q, void **item);

/* The same, but it waits for room: RINGQ_OK, RINGQ_TIMEOUT or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_enqueue_prepare_wait(ringq *q, void **item, int64_t timeout_ns);

/* Enqueues the prepared item: RINGQ_OK, RINGQ_CLOSED, or RINGQ_INVALID if there
 * is none. */
RINGQ_API ringq_status ringq_enqueue_commit(ringq *q);

/* Waits for the oldest item and sets *item to its place, which is the consumer's own
 * until the commit. Until then another prepare gives the same item.
 *
 * On RINGQ_OVERWRITE this dequeues the item. On RINGQ_SPSC it only peeks: the item
 * stays in the queue until the commit, or until a copying dequeue takes it and so
 * cancels the prepare. */
RINGQ_API ringq_status ringq_dequeue_prepare(ringq *q, void **item, int64_t timeout_ns);

/* Gives back the place from ringq_dequeue_prepare: RINGQ_OK, or RINGQ_INVALID if
 * there is none. */
RINGQ_API ringq_status ringq_dequeue_commit(ringq *q);

/* Refuses further enqueues and wakes every waiter. Consumers still get the items
 * that were accepted. Any thread may call it, at any time, more than once.
 *
 * In memory that the caller owns, a producer's process may have died in mid-call.
 * There, a waiting dequeue that has been held up by an unfinished enqueue for 500
 * ms since the close gives RINGQ_CLOSED, and the items behind it are stranded. */
RINGQ_API void ringq_close(ringq *q);

/* Returns the number of items: always within 0..capacity, and exact when no call
 * is running. */
RINGQ_API size_t ringq_len(const ringq *q);

/* Returns the capacity. */
RINGQ_API size_t ringq_cap(const ringq *q);

/* Returns how many items RINGQ_OVERWRITE has dropped; 0 for the other kinds. */
RINGQ_API uint64_t ringq_dropped(const ringq *q);

/* Returns a static description of a status. */
RINGQ_API const char *ringq_strerror(ringq_status status);

#ifdef __cplusplus
}
#endif

#endif
