//go:build cgo && (amd64 || arm64)

/* ringq.h, but for files and messages. Each call checks its arguments, runs the kind's algorithm,
 * and waits if it should. The private layers are compiled as part of this file. */
#if !defined(_WIN32) && !defined(_GNU_SOURCE)
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for syscall and fallocate */
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64 /* NOLINT(bugprone-reserved-identifier): for 32-bit systems */
#endif

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "csrc/core/block.c"
#include "csrc/core/check.c"
#include "csrc/core/crowd.c"
#include "csrc/core/fence.c"
#include "csrc/core/inline_calls.c"
#include "csrc/core/storage.c"
#include "csrc/core/wait.c"
#include "csrc/core/wake.c"
#include "csrc/core/watch.c"
#ifndef RINGQ_NO_FILES
#include "csrc/core/file.c"
#include "csrc/core/watch_thread.c"
#endif
#ifndef RINGQ_OWN_SYSTEM
#include "csrc/core/system.c"
#endif
/* NOLINTEND(bugprone-suspicious-include) */

/* A one-item call leaves unusual arguments to the checks of a batch. */

RQ_NOINLINE ringq_status check_and_enqueue(ringq *q, const void *item, int64_t timeout_ns)
{
    size_t moved = 0;
    return ringq_enqueue_batch(q, item, 1, &moved, timeout_ns);
}

RQ_NOINLINE ringq_status check_and_dequeue(ringq *q, void *item, int64_t timeout_ns)
{
    size_t moved = 0;
    return ringq_dequeue_batch(q, item, 1, &moved, timeout_ns);
}

RQ_INLINE bool are_usual(const ringq *q, const void *item)
{
    return RQ_LIKELY(q != NULL) && RQ_LIKELY(item != NULL);
}

ringq_status ringq_try_enqueue(ringq *q, const void *item)
{
    return are_usual(q, item) ? rq_algorithm_of(q)->enqueue(q, item, RQ_BRIEF)
                              : check_and_enqueue(q, item, 0);
}

ringq_status ringq_try_dequeue(ringq *q, void *item)
{
    return are_usual(q, item) ? rq_algorithm_of(q)->dequeue(q, item, RQ_BRIEF)
                              : check_and_dequeue(q, item, 0);
}

/* Waits until the items from *moved on are in. */
RQ_NOINLINE ringq_status wait_to_enqueue(ringq *q, const void *items, size_t n, size_t *moved,
                                         int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, rq_algorithm_of(q), RQ_PRODUCERS, timeout_ns);
    waiter.may_sleep_behind = !rq_is_private(q); /* so that threads need no timers */
    ringq_status status = RINGQ_OK;
    while (*moved < n && (status == RINGQ_OK || status == RINGQ_FULL)) {
        if (!rq_wait(&waiter)) {
            status = RINGQ_TIMEOUT;
            break;
        }
        const char *rest = (const char *)items + *moved * q->item_size;
        rq_result result = waiter.algorithm->enqueue_batch(q, rest, n - *moved, RQ_PATIENT);
        status = rq_finish_retry(q, RQ_PRODUCERS, rq_status(result));
        if (status == RINGQ_OK) {
            *moved += (size_t)result;
            waiter.spun_ns = 0;
            waiter.stalls = 0;
            rq_leave_crowd(&waiter, false); /* or a long batch would keep the others out */
        }
    }
    rq_leave_crowd(&waiter, status == RINGQ_TIMEOUT);
    return status;
}

/* Waits for one item, and takes up to n. */
RQ_NOINLINE ringq_status wait_to_dequeue(ringq *q, void *items, size_t n, size_t *moved,
                                         int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, rq_algorithm_of(q), RQ_CONSUMERS, timeout_ns);
    while (rq_wait(&waiter)) {
        rq_result result = waiter.algorithm->dequeue_batch(q, items, n, RQ_PATIENT);
        ringq_status status = rq_finish_retry(q, RQ_CONSUMERS, rq_status(result));
        if (status != RINGQ_EMPTY) {
            *moved = result > 0 ? (size_t)result : 0;
            return status;
        }
    }
    return RINGQ_TIMEOUT;
}

ringq_status ringq_enqueue(ringq *q, const void *item, int64_t timeout_ns)
{
    if (!are_usual(q, item) || RQ_UNLIKELY(timeout_ns < RINGQ_FOREVER)) {
        return check_and_enqueue(q, item, timeout_ns);
    }
    ringq_status status = rq_algorithm_of(q)->enqueue(q, item, rq_patience_of(timeout_ns));
    return RQ_UNLIKELY(status == RINGQ_FULL && timeout_ns != 0)
               ? wait_to_enqueue(q, item, 1, &(size_t){0}, timeout_ns)
               : status;
}

ringq_status ringq_dequeue(ringq *q, void *item, int64_t timeout_ns)
{
    if (!are_usual(q, item) || RQ_UNLIKELY(timeout_ns < RINGQ_FOREVER)) {
        return check_and_dequeue(q, item, timeout_ns);
    }
    ringq_status status = rq_algorithm_of(q)->dequeue(q, item, rq_patience_of(timeout_ns));
    return RQ_UNLIKELY(status == RINGQ_EMPTY && timeout_ns != 0)
               ? wait_to_dequeue(q, item, 1, &(size_t){0}, timeout_ns)
               : status;
}

ringq_status ringq_force_enqueue(ringq *q, const void *item, void *evicted, int *has_evicted,
                                 int64_t timeout_ns)
{
    if (has_evicted != NULL) {
        *has_evicted = 0;
    }
    if (q == NULL || rq_algorithm_of(q)->force_enqueue == NULL || timeout_ns < RINGQ_FOREVER ||
        (q->item_size != 0 && (item == NULL || item == evicted))) {
        return RINGQ_INVALID;
    }
    item = item != NULL ? item : q; /* zero-size items need an address all the same */
    bool evicts = false;
    ringq_status status = rq_algorithm_of(q)->force_enqueue(q, item, evicted, &evicts);
    if (status == RINGQ_FULL && timeout_ns != 0) {
        rq_waiter waiter = rq_begin_wait(q, rq_algorithm_of(q), RQ_PRODUCERS, timeout_ns);
        while (status == RINGQ_FULL) {
            status = rq_wait_for_slot(&waiter)
                         ? waiter.algorithm->force_enqueue(q, item, evicted, &evicts)
                         : RINGQ_TIMEOUT;
        }
    }
    if (has_evicted != NULL) {
        *has_evicted = evicts;
    }
    return status;
}

/* Sets *moved to 0, and says whether a batch's arguments are valid. */
static bool begin_batch(const ringq *q, const void *items, size_t n, size_t *moved,
                        int64_t timeout_ns)
{
    if (moved == NULL) {
        return false;
    }
    *moved = 0;
    return q != NULL && timeout_ns >= RINGQ_FOREVER &&
           (items != NULL || n == 0 || q->item_size == 0);
}

ringq_status ringq_enqueue_batch(ringq *q, const void *items, size_t n, size_t *moved,
                                 int64_t timeout_ns)
{
    if (!begin_batch(q, items, n, moved, timeout_ns)) {
        return RINGQ_INVALID;
    }
    if (n == 0) {
        return RINGQ_OK;
    }
    items = items != NULL ? items : q; /* zero-size items need an address all the same */
    rq_result result = rq_try_enqueue(q, items, n, rq_patience_of(timeout_ns));
    *moved = result > 0 ? (size_t)result : 0;
    bool waits = timeout_ns != 0 && *moved < n && (result > 0 || result == -RINGQ_FULL);
    return waits ? wait_to_enqueue(q, items, n, moved, timeout_ns) : rq_status(result);
}

ringq_status ringq_dequeue_batch(ringq *q, void *items, size_t n, size_t *moved, int64_t timeout_ns)
{
    if (!begin_batch(q, items, n, moved, timeout_ns)) {
        return RINGQ_INVALID;
    }
    if (n == 0) {
        return RINGQ_OK;
    }
    items = items != NULL ? items : q;
    rq_result result = rq_try_dequeue(q, items, n, rq_patience_of(timeout_ns));
    *moved = result > 0 ? (size_t)result : 0;
    bool waits = timeout_ns != 0 && result == -RINGQ_EMPTY;
    return waits ? wait_to_dequeue(q, items, n, moved, timeout_ns) : rq_status(result);
}

ringq_status ringq_try_enqueue_batch(ringq *q, const void *items, size_t n, size_t *moved)
{
    return ringq_enqueue_batch(q, items, n, moved, 0);
}

ringq_status ringq_try_dequeue_batch(ringq *q, void *items, size_t n, size_t *moved)
{
    return ringq_dequeue_batch(q, items, n, moved, 0);
}

static bool works_in_place(const ringq *q)
{
    return q != NULL && rq_algorithm_of(q)->prepare != NULL;
}

static ringq_status prepare(ringq *q, rq_side side, void **item, int64_t timeout_ns)
{
    if (!works_in_place(q) || item == NULL || timeout_ns < RINGQ_FOREVER) {
        return RINGQ_INVALID;
    }
    *item = NULL;
    ringq_status blocked = side == RQ_PRODUCERS ? RINGQ_FULL : RINGQ_EMPTY;
    ringq_status status = rq_try_prepare(q, side, item);
    if (status == blocked && timeout_ns != 0) {
        rq_waiter waiter = rq_begin_wait(q, rq_algorithm_of(q), side, timeout_ns);
        while (status == blocked) {
            status = rq_wait(&waiter) ? rq_try_prepare(q, side, item) : RINGQ_TIMEOUT;
        }
    }
    return status;
}

static ringq_status commit(ringq *q, rq_side side)
{
    return works_in_place(q) ? rq_commit(q, side) : RINGQ_INVALID;
}

ringq_status ringq_enqueue_prepare(ringq *q, void **item)
{
    return prepare(q, RQ_PRODUCERS, item, 0);
}

ringq_status ringq_enqueue_prepare_wait(ringq *q, void **item, int64_t timeout_ns)
{
    return prepare(q, RQ_PRODUCERS, item, timeout_ns);
}

ringq_status ringq_enqueue_commit(ringq *q)
{
    return commit(q, RQ_PRODUCERS);
}

ringq_status ringq_dequeue_prepare(ringq *q, void **item, int64_t timeout_ns)
{
    return prepare(q, RQ_CONSUMERS, item, timeout_ns);
}

ringq_status ringq_dequeue_commit(ringq *q)
{
    return commit(q, RQ_CONSUMERS);
}

const char *ringq_check_args(ringq_kind kind, size_t capacity, size_t item_size)
{
    rq_layout layout;
    return rq_plan(&layout, rq_find_algorithm(kind), capacity, item_size);
}

size_t ringq_size(ringq_kind kind, size_t capacity, size_t item_size)
{
    return rq_size(rq_find_algorithm(kind), capacity, item_size);
}

ringq_status ringq_create(ringq **q, ringq_kind kind, size_t capacity, size_t item_size)
{
    return rq_create(q, rq_find_algorithm(kind), capacity, item_size);
}

void ringq_destroy(ringq *q)
{
    if (q != NULL && rq_is_allocated(q)) {
        ringq_close(q); /* ends the watch of any other holder */
        rq_let_go(q, rq_algorithm_of(q));
    }
}

/* The caller's memory has no rq_local before it. */
static bool fits_any_memory(const rq_algorithm *algorithm)
{
    return algorithm != NULL && algorithm->localize == NULL;
}

ringq_status ringq_init(ringq **q, void *mem, size_t len, ringq_kind kind, size_t capacity,
                        size_t item_size)
{
    const rq_algorithm *algorithm = rq_find_algorithm(kind);
    return rq_init_at(q, mem, len, fits_any_memory(algorithm) ? algorithm : NULL, capacity,
                      item_size, 0);
}

const char *ringq_check_block(const void *mem, size_t len, size_t item_size)
{
    const ringq *q = (const ringq *)mem;
    const char *problem = rq_check_header(q, len, &item_size);
    if (problem != NULL) {
        return problem;
    }
    const rq_algorithm *algorithm = rq_find_algorithm(q->kind);
    return fits_any_memory(algorithm)
               ? rq_check_state(q, algorithm)
               : "the queue holds messages: open it by ringq_open_file, or OpenMessages in Go";
}

ringq_status ringq_attach(ringq **q, void *mem, size_t len, size_t item_size)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = ringq_check_block(mem, len, item_size) == NULL ? (ringq *)mem : NULL;
    return *q != NULL ? RINGQ_OK : RINGQ_INVALID;
}

/* NULL for no queue, and for one whose kind has been overwritten by an unknown one. */
static const rq_algorithm *find_algorithm(const ringq *q)
{
    return q != NULL ? rq_find_algorithm(q->kind) : NULL;
}

void ringq_close(ringq *q)
{
    const rq_algorithm *algorithm = find_algorithm(q);
    if (algorithm != NULL) {
        rq_close_and_wake(q, algorithm);
    }
}

int ringq_is_closed(const ringq *q)
{
    const rq_algorithm *algorithm = find_algorithm(q);
    uint64_t tail = 0;
    return algorithm != NULL &&
           (algorithm->is_closed != NULL ? algorithm->is_closed(q)
                                         : rq_is_closed(q, &tail) || rq_may_hide_close(q));
}

ringq_kind ringq_kind_of(const ringq *q)
{
    return (ringq_kind)(q != NULL ? q->kind : 0);
}

size_t ringq_item_size(const ringq *q)
{
    return q != NULL ? (size_t)q->item_size : 0;
}

size_t ringq_len(const ringq *q)
{
    const rq_algorithm *algorithm = find_algorithm(q);
    return algorithm != NULL ? rq_len(q, algorithm) : 0;
}

size_t ringq_cap(const ringq *q)
{
    return q != NULL ? (size_t)q->capacity : 0;
}

uint64_t ringq_dropped(const ringq *q)
{
    const rq_algorithm *algorithm = find_algorithm(q);
    return algorithm != NULL ? rq_dropped(q, algorithm) : 0;
}

const char *ringq_strerror(ringq_status status)
{
    switch (status) {
    case RINGQ_OK:
        return "success";
    case RINGQ_FULL:
        return "the queue is full";
    case RINGQ_EMPTY:
        return "the queue is empty";
    case RINGQ_CLOSED:
        return "the queue is closed";
    case RINGQ_TIMEOUT:
        return "the wait timed out";
    case RINGQ_INVALID:
        return "invalid argument or block";
    case RINGQ_NOMEM:
        return "out of memory";
    case RINGQ_STRANDED:
        return "the queue is closed, but an unfinished enqueue has stranded its last items";
    case RINGQ_TOO_LARGE:
        return "the message is too large";
    case RINGQ_BUSY:
        return "the queue has a live consumer already or too many peers, or is being repaired";
    case RINGQ_DAMAGED:
        return "the block is damaged: a length or an offset is impossible";
    case RINGQ_SYSTEM:
        return "the system refused a call";
    case RINGQ_UNSUPPORTED:
        return "not supported on this system";
    }
    return "unknown status";
}
