/* ringq: bounded concurrent FIFO queues.
 *
 * A queue carries items of one fixed size or, if it is a RINGQ_MESSAGES, byte strings of any
 * length. It is a single block of memory that holds no pointers, so it works at any address and
 * between processes. Nothing allocates after creation.
 *
 * Items arrive in order, none is lost or doubled unless RINGQ_OVERWRITE drops it, and the capacity
 * is exact. A "try" call never waits for another thread or allocates. It makes a system call only
 * to wake a sleeper or, on messages, to become the consumer or ask whether a peer is alive, before
 * which it looks for 2 us whether that peer's message comes. In a file on disk it can wait for a
 * page. While another thread is in the middle of a call, a try may say full or empty early, except
 * on RINGQ_LFQ.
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

/* Marks those that came in 1.2. GCC binds them as a program starts, so that an earlier library
 * refuses it then, and not at its first such call. */
#if defined(__GNUC__) && __GNUC__ >= 6 && defined(__ELF__) && !defined(__clang__)
#define RINGQ_API_1_2 RINGQ_API __attribute__((noplt))
#else
#define RINGQ_API_1_2 RINGQ_API
#endif

/* This header's version. RINGQ_VERSION is major * 10000 + minor * 100 + patch. */
#define RINGQ_VERSION_MAJOR 1
#define RINGQ_VERSION_MINOR 2
#define RINGQ_VERSION_PATCH 0
#define RINGQ_VERSION                                                                              \
    (RINGQ_VERSION_MAJOR * 10000 + RINGQ_VERSION_MINOR * 100 + RINGQ_VERSION_PATCH)

/* The alignment that ringq_init and ringq_attach need. */
#define RINGQ_ALIGN 128

/* The timeout that never ends. */
#define RINGQ_FOREVER (-1)

/* The item size with which ringq_open_file takes any queue. */
#define RINGQ_ANY_SIZE SIZE_MAX

/* How many times a file of RINGQ_MESSAGES can be open at once. */
#define RINGQ_MOST_PEERS 1023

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
    RINGQ_SPSC,      /* one, one; wait-free; either side's process may die at any point */
    RINGQ_MESSAGES   /* many, one; messages of any length; any process may die at any point */
} ringq_kind;

/* What a call did. */
typedef enum {
    RINGQ_OK,
    RINGQ_FULL,       /* a try found no room */
    RINGQ_EMPTY,      /* a try found no item */
    RINGQ_CLOSED,     /* enqueue: closed; dequeue: closed and drained */
    RINGQ_TIMEOUT,    /* a wait ran out of time */
    RINGQ_INVALID,    /* a bad argument or block; nothing was changed */
    RINGQ_NOMEM,      /* the allocation failed */
    RINGQ_STRANDED,   /* dequeue: closed, but an unfinished enqueue holds up the last items */
    RINGQ_TOO_LARGE,  /* the message is longer than the queue allows, or than the buffer */
    RINGQ_BUSY,       /* it has a consumer already or RINGQ_MOST_PEERS peers, or is in repair */
    RINGQ_DAMAGED,    /* a length or an offset in the block is impossible */
    RINGQ_SYSTEM,     /* the system refused a call; errno says why */
    RINGQ_UNSUPPORTED /* this system lacks what the call needs */
} ringq_status;

/* Allocates an empty queue for capacity items of item_size bytes, which may be
 * 0. For RINGQ_MESSAGES the capacity is in bytes, and item_size must be 0. On failure *q is NULL,
 * and ringq_check_args explains RINGQ_INVALID.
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
 * ringq_attach that races it on zeroed memory fails or sees the whole queue.
 * Both refuse RINGQ_MESSAGES, which needs a file to tell a dead peer from a slow one. */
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

/* The next six calls are for queue files: docs/sharing.md. Those that take why set *why, unless
 * why is NULL, to NULL or a static message that names the cause of their failure. They give
 * RINGQ_UNSUPPORTED on Windows, and for RINGQ_MESSAGES anywhere but on Linux. */

/* Makes a queue in a new file with mode 0600, and opens it. The file appears whole or not at all.
 * If the path exists, the answer is RINGQ_SYSTEM and errno is EEXIST. */
RINGQ_API ringq_status ringq_create_file(ringq **q, const char *path, ringq_kind kind,
                                         size_t capacity, size_t item_size, const char **why);

/* Opens a queue file with this item size, which is 0 for RINGQ_MESSAGES, or with RINGQ_ANY_SIZE.
 * A file that holds no sound queue gives RINGQ_INVALID, and is left as it was.
 *
 * A forked child may go on using the queue, and is a peer of its own: docs/sharing.md. */
RINGQ_API ringq_status ringq_open_file(ringq **q, const char *path, size_t item_size,
                                       const char **why);

/* Unmaps a queue from the two calls above, on which no call may be running. The queue stays open
 * for its other peers. It does nothing to NULL. Neither this nor ringq_is_stale may be given a
 * queue from ringq_init or ringq_attach. */
RINGQ_API void ringq_release_file(ringq *q);

/* Closes the queue in a file, so that its peers learn of it, and then removes the file, and the
 * symbolic link if path is one. It changes nothing if it may not, or if the file holds no queue. */
RINGQ_API ringq_status ringq_remove_file(const char *path, const char **why);

/* Returns 1 once the path by which a queue file was opened no longer names it, or else 0. */
RINGQ_API int ringq_is_stale(const ringq *q);

/* Sets *others to the number of the file's other live openers, in this process too, and
 * *has_consumer to 1 if one of those is the consumer of RINGQ_MESSAGES. Either may be NULL. A queue
 * from ringq_create has none, and one from ringq_init or ringq_attach must not be given. It needs
 * Linux, and makes two system calls for each opener. */
RINGQ_API_1_2 ringq_status ringq_peers(const ringq *q, size_t *others, int *has_consumer);

/* From here to ringq_dequeue_commit, the calls give RINGQ_INVALID on RINGQ_MESSAGES. */

/* Copies *item into the queue: RINGQ_OK, RINGQ_FULL or RINGQ_CLOSED. It waits for no other call, so
 * except on RINGQ_LFQ it may say full early. */
RINGQ_API ringq_status ringq_try_enqueue(ringq *q, const void *item);

/* Moves the oldest item to *item: RINGQ_OK, RINGQ_EMPTY, RINGQ_CLOSED or RINGQ_STRANDED. It waits
 * for no other call, so except on RINGQ_LFQ it may say empty early. */
RINGQ_API ringq_status ringq_try_dequeue(ringq *q, void *item);

/* Enqueues, waiting for room: RINGQ_OK, RINGQ_TIMEOUT or RINGQ_CLOSED. */
RINGQ_API ringq_status ringq_enqueue(ringq *q, const void *item, int64_t timeout_ns);

/* Dequeues, waiting for an item: RINGQ_OK, RINGQ_TIMEOUT, RINGQ_CLOSED or RINGQ_STRANDED. */
RINGQ_API ringq_status ringq_dequeue(ringq *q, void *item, int64_t timeout_ns);

/* For RINGQ_SEQ: enqueues without waiting for room. If the queue is full, it moves the oldest item
 * to *evicted and sets *has_evicted to 1, which is otherwise 0. Either may be NULL, and evicted
 * must not be item. It gives RINGQ_OK, or RINGQ_CLOSED, and on a closed queue evicts nothing.
 *
 * It waits only while another call is in the middle of copying the oldest item, so RINGQ_FOREVER
 * suits it unless a peer can die. That wait may end with RINGQ_TIMEOUT, or as a try with
 * RINGQ_FULL.
 *
 * Unless the queue is from ringq_create, a close that races it can refuse the item after the oldest
 * has been evicted. So look at *has_evicted whatever the status. */
RINGQ_API_1_2 ringq_status ringq_force_enqueue(ringq *q, const void *item, void *evicted,
                                               int *has_evicted, int64_t timeout_ns);

/* Enqueues as many of the n items as fit, from the first on, and sets *moved to
 * their number. It fails only if none moved; n may be 0. Like ringq_try_enqueue, it may stop early.
 */
RINGQ_API ringq_status ringq_try_enqueue_batch(ringq *q, const void *items, size_t n,
                                               size_t *moved);

/* Dequeues up to n items and sets *moved to their number. It fails only if none
 * moved; n may be 0. Like ringq_try_dequeue, it may stop early. */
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

/* The message calls are for RINGQ_MESSAGES, and give RINGQ_INVALID on other kinds. Any of them may
 * give RINGQ_DAMAGED. A message's place is aligned to 16 bytes.
 *
 * A peer's first dequeue, peek or next makes it the consumer until it releases the file or dies.
 * Meanwhile those calls give RINGQ_BUSY to the other peers. The consumer uses one thread at a time.
 */

/* Room for one message, between its prepare and its commit or abort. */
typedef struct ringq_reservation {
    void *data;        /* where to write; NULL once it has ended */
    size_t size;       /* how many bytes were reserved */
    uint64_t claim[2]; /* private */
} ringq_reservation;

/* Returns the longest message that the queue takes, which is about half of its capacity and
 * never less than a quarter; 0 for the other kinds. */
RINGQ_API size_t ringq_message_max(const ringq *q);

/* Enqueues a copy of the length bytes at data, waiting for room: RINGQ_OK, RINGQ_TIMEOUT
 * (RINGQ_FULL for a try), RINGQ_CLOSED or, at once, RINGQ_TOO_LARGE. */
RINGQ_API ringq_status ringq_message_enqueue(ringq *q, const void *data, size_t length,
                                             int64_t timeout_ns);

/* The same, but it only reserves size bytes. That fixes the message's place in the order, so later
 * ones wait for its commit or abort. A thread that holds a reservation must not wait for more room.
 */
RINGQ_API ringq_status ringq_message_prepare(ringq *q, ringq_reservation *reservation, size_t size,
                                             int64_t timeout_ns);

/* Enqueues the first length bytes of a reservation, even if the queue has been closed since.
 * RINGQ_INVALID, and no change, if it has ended or is shorter. */
RINGQ_API ringq_status ringq_message_commit(ringq *q, ringq_reservation *reservation,
                                            size_t length);

/* Ends a reservation with no message. Its room is free once the consumer has passed it. */
RINGQ_API ringq_status ringq_message_abort(ringq *q, ringq_reservation *reservation);

/* Waits for the oldest message, moves it to the size bytes at buffer and sets *length: RINGQ_OK,
 * RINGQ_TIMEOUT (RINGQ_EMPTY for a try) or RINGQ_CLOSED. If the message is longer, it sets *length,
 * gives RINGQ_TOO_LARGE and leaves the message in the queue. */
RINGQ_API ringq_status ringq_message_dequeue(ringq *q, void *buffer, size_t size, size_t *length,
                                             int64_t timeout_ns);

/* The same, but it sets *data to the message's place, and leaves it in the queue. If the consumer
 * dies now, the next one gets that message. */
RINGQ_API ringq_status ringq_message_peek(ringq *q, const void **data, size_t *length,
                                          int64_t timeout_ns);

/* Dequeues the message from the last peek: RINGQ_OK, or RINGQ_INVALID if it has been dequeued. */
RINGQ_API ringq_status ringq_message_pop(ringq *q);

/* Pops the message from the last peek or next, if there is one, and then peeks. It is the cheap way
 * through a run of messages, as it makes a fence only where the run ends. So the room that it
 * frees is sure to reach a waiting producer only then: at a pop, a dequeue or an empty queue. A
 * consumer that is shown a message must not wait for a producer that needs room. */
RINGQ_API_1_2 ringq_status ringq_message_next(ringq *q, const void **data, size_t *length,
                                              int64_t timeout_ns);

/* A watch gives an event loop a descriptor for one side of a queue of any kind, in any memory. It
 * works with poll and with epoll, level- or edge-triggered. Try until that fails, reset the watch,
 * and poll.
 *
 * Each has a thread, which takes no signals. One thread at a time may use a watch. It is closed on
 * exec, and in a forked child it does nothing but close. See docs/event-loops.md. */
typedef struct ringq_watch ringq_watch;

typedef enum { RINGQ_READABLE, RINGQ_WRITABLE } ringq_event;

/* Opens a watch, which must be closed before its queue is released or its memory freed. On failure
 * *watch is NULL. It gives RINGQ_UNSUPPORTED on Windows. */
RINGQ_API_1_2 ringq_status ringq_watch_open(ringq_watch **watch, ringq *q, ringq_event event);

/* Returns a descriptor that polls as readable once a try is worth making, or the queue is closed,
 * also for RINGQ_WRITABLE. Do not read or close it. It is -1 for NULL, and in a forked child. */
RINGQ_API_1_2 int ringq_watch_fd(const ringq_watch *watch);

/* Follows a failed try: the descriptor is not readable until one is worth making again, which may
 * be at once. */
RINGQ_API_1_2 void ringq_watch_reset(ringq_watch *watch);

/* The same, but from now on a RINGQ_WRITABLE watch of messages waits for room for size bytes. At
 * first it waits for room for the shortest message. */
RINGQ_API_1_2 void ringq_watch_reset_for(ringq_watch *watch, size_t size);

/* Ends the thread and closes the descriptor. It does nothing to NULL. */
RINGQ_API_1_2 void ringq_watch_close(ringq_watch *watch);

/* Refuses further enqueues and wakes every waiter. Consumers still get the items
 * that were accepted. Any thread may call it, at any time, more than once.
 *
 * In a file, or in memory that the caller owns, a producer's process may have died in
 * mid-call. There, once an unfinished enqueue has held up the closed queue's dequeues for
 * 500 ms, tries and waits give RINGQ_STRANDED. If the producer was only slow, a later
 * dequeue gets the items. See docs/dead-peers.md. */
RINGQ_API void ringq_close(ringq *q);

/* Returns 1 once the queue has been closed, or else 0. It may still hold items. While a close is
 * running it may give either. */
RINGQ_API int ringq_is_closed(const ringq *q);

/* Returns the queue's kind, or 0 for NULL. */
RINGQ_API ringq_kind ringq_kind_of(const ringq *q);

/* Returns the size of an item; 0 for RINGQ_MESSAGES. */
RINGQ_API size_t ringq_item_size(const ringq *q);

/* Returns the number of items or messages: always within 0..capacity, and exact when no call
 * is running. While a queue of messages holds an aborted reservation, or a dead producer's, it
 * reads each message's descriptor up to there, which for ten million takes milliseconds. */
RINGQ_API size_t ringq_len(const ringq *q);

/* Returns the capacity. */
RINGQ_API size_t ringq_cap(const ringq *q);

/* Returns how many items RINGQ_OVERWRITE has dropped, or how many unfinished messages of dead
 * producers the consumers of RINGQ_MESSAGES have passed; 0 for the other kinds. */
RINGQ_API uint64_t ringq_dropped(const ringq *q);

/* Returns a static description of a status. */
RINGQ_API const char *ringq_strerror(ringq_status status);

#ifdef __cplusplus
}
#endif

#endif
