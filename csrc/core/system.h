/* What waiting, files and the heap need from the operating system. A port that defines
 * RINGQ_OWN_SYSTEM supplies these functions in place of system.c. */
#ifndef RINGQ_SYSTEM_H
#define RINGQ_SYSTEM_H

#include "cpu.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Offers the processor to another thread. */
void rq_yield(void) RQ_PRIVATE(rq_yield);

/* Nanoseconds on the monotonic clock. */
int64_t rq_now(void) RQ_PRIVATE(rq_now);

/* Sleeps while *word is expected, for at most timeout_ns unless that is
 * negative. It may return early for any reason. */
void rq_word_sleep(rq_atomic32 *word, uint32_t expected, int64_t timeout_ns)
    RQ_PRIVATE(rq_word_sleep);

/* Ends every rq_word_sleep on word, in any process. The caller has changed it. */
void rq_word_wake(rq_atomic32 *word) RQ_PRIVATE(rq_word_wake);

/* What became of a lock. After RQ_LOCK_FAILED, errno says why. */
typedef enum { RQ_LOCK_TAKEN, RQ_LOCK_IS_HELD, RQ_LOCK_FAILED } rq_lock_result;

/* Locks one byte of a file, which need not exist, unless another opener has. The system lets go of
 * it once no process has this opening of the file, or a mapping through it. A port may always
 * fail, and then has no files of Messages. */
rq_lock_result rq_lock_byte(int fd, uint64_t byte) RQ_PRIVATE(rq_lock_byte);

/* False only if no other opener holds that lock. */
bool rq_is_byte_locked(int fd, uint64_t byte) RQ_PRIVATE(rq_is_byte_locked);

/* Allocates size bytes at a multiple of align, or returns NULL. */
void *rq_alloc(size_t align, size_t size) RQ_PRIVATE(rq_alloc);

/* Frees memory from rq_alloc. */
void rq_free(void *mem) RQ_PRIVATE(rq_free);

/* Readies the process for rq_fence_everyone. False if the system has no such fence, which any
 * port may say. The first call can take milliseconds. */
bool rq_prepare_fence(void) RQ_PRIVATE(rq_prepare_fence);

/* The costly half of an asymmetric fence: returns once each thread of the process has passed a full
 * fence. False if the system refuses. */
bool rq_fence_everyone(void) RQ_PRIVATE(rq_fence_everyone);

#ifdef __cplusplus
}
#endif

#endif
