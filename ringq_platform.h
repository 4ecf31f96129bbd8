/* All that the queues need from the compiler, the processor and the system. A
 * port, or a model checker, replaces this header and ringq_platform.c. */
#ifndef RINGQ_PLATFORM_H
#define RINGQ_PLATFORM_H

#include <assert.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
/* Not <atomic>, which needs the C++ runtime in some debug builds. */
typedef uint32_t rq_atomic32;
typedef uint64_t __attribute__((aligned(8))) rq_atomic64;
#define memory_order_relaxed __ATOMIC_RELAXED
#define memory_order_acquire __ATOMIC_ACQUIRE
#define memory_order_release __ATOMIC_RELEASE
#define memory_order_acq_rel __ATOMIC_ACQ_REL
#define memory_order_seq_cst __ATOMIC_SEQ_CST
#define atomic_load_explicit __atomic_load_n
#define atomic_store_explicit __atomic_store_n
#define atomic_compare_exchange_strong_explicit(word, expected, value, success, failure)           \
    __atomic_compare_exchange_n(word, expected, value, false, success, failure)
#else
#include <stdatomic.h>
typedef _Atomic uint32_t rq_atomic32;
typedef _Atomic uint64_t rq_atomic64;
#endif

#if defined(__GCC_ATOMIC_LLONG_LOCK_FREE) && __GCC_ATOMIC_LLONG_LOCK_FREE != 2
#error "ringq needs lock-free 64-bit atomics. See docs/porting.md."
#endif

#if defined(__SANITIZE_THREAD__)
#define RQ_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define RQ_TSAN 1
#endif
#endif
#ifdef RQ_TSAN
#include <sanitizer/tsan_interface.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* For a step that the one-item and the batch calls share: each gets its own
 * copy, and the one-item copy loses its loops. */
#define RQ_INLINE static inline __attribute__((always_inline))

/* For a slow path, so that the fast path around it saves no registers. */
#define RQ_NOINLINE static __attribute__((noinline))

#define RQ_LIKELY(condition) __builtin_expect(condition, 1)

/* Follows the declaration of a private name that files share. The linker then sees it with a
 * prefix, so that it cannot clash where it cannot be hidden, as in a Go program. */
#define RQ_PRIVATE(name) __asm__(RQ_TEXT(__USER_LABEL_PREFIX__) "ringq_private_" #name)
#define RQ_TEXT(macro) RQ_QUOTE(macro)
#define RQ_QUOTE(words) #words

/* Two words that can be read or written singly, and swapped together. */
typedef struct rq_pair {
    alignas(16) rq_atomic64 first;
    rq_atomic64 second;
} rq_pair;

/* Replaces <first, second> with <new_first, new_second> if the pair holds the
 * former. A success is seq_cst on both words; a failure is relaxed and never
 * spurious. Only a kind that has asked rq_has_pair_cas may call it.
 *
 * This is assembly because the compilers' 16-byte builtins need -mcx16, which
 * cgo refuses, or else call libatomic, which may take a lock. ThreadSanitizer's
 * version takes a lock too, and would lose a racing store to one word, so it is
 * told of the ordering instead. */
static inline bool rq_pair_cas(rq_pair *pair, uint64_t first, uint64_t second, uint64_t new_first,
                               uint64_t new_second)
{
    bool swapped = false;
#ifdef RQ_TSAN
    __tsan_release(&pair->first);
    __tsan_release(&pair->second);
#endif
#if defined(__x86_64__)
    __asm__ __volatile__("lock cmpxchg16b %1"
                         : "=@ccz"(swapped), "+m"(*pair), "+a"(first), "+d"(second)
                         : "b"(new_first), "c"(new_second)
                         : "memory");
#elif defined(__aarch64__)
    uint64_t seen_first = 0;
    uint64_t seen_second = 0;
    uint32_t interrupted = 0;
    __asm__ __volatile__("1: ldaxp %0, %1, %3\n"
                         "   cmp %0, %4\n"
                         "   ccmp %1, %5, #0, eq\n"
                         "   b.ne 2f\n"
                         "   stlxp %w2, %6, %7, %3\n"
                         "   cbnz %w2, 1b\n"
                         "2:"
                         : "=&r"(seen_first), "=&r"(seen_second), "=&r"(interrupted), "+Q"(*pair)
                         : "r"(first), "r"(second), "r"(new_first), "r"(new_second)
                         : "cc", "memory");
    swapped = seen_first == first && seen_second == second;
#else
    (void)pair, (void)first, (void)second, (void)new_first, (void)new_second;
    __builtin_trap();
#endif
#ifdef RQ_TSAN
    if (swapped) {
        __tsan_acquire(&pair->first);
        __tsan_acquire(&pair->second);
    }
#endif
    return swapped;
}

/* Copies size bytes, which are from part to twice as many, in two moves that may overlap. */
RQ_INLINE void rq_copy_ends(char *to, const char *from, size_t size, size_t part)
{
    memcpy(to, from, part);
    memcpy(to + size - part, from + size - part, part);
}

/* Copies an item. It makes no call, for which every one-item call would have to save registers. */
RQ_INLINE void rq_copy(void *place, const void *item, size_t size)
{
    char *to = (char *)place;
    const char *from = (const char *)item;
    if (RQ_LIKELY(size == 8)) {
        memcpy(to, from, 8);
    } else if (size >= 16) {
        for (; size > 32; size -= 16, to += 16, from += 16) {
            memcpy(to, from, 16);
        }
        rq_copy_ends(to, from, size, 16);
    } else if (size > 8) {
        rq_copy_ends(to, from, size, 8);
    } else if (size >= 4) {
        rq_copy_ends(to, from, size, 4);
    } else if (size >= 2) {
        rq_copy_ends(to, from, size, 2);
    } else if (size == 1) {
        *to = *from;
    }
}

/* Copies a run of items. */
static inline void rq_copy_span(void *to, const void *from, size_t size)
{
    memcpy(to, from, size);
}

/* Asks for the cache line so many bytes ahead of an address, which will be written soon. That
 * line need not exist, and this may do nothing. */
static inline void rq_prefetch(const void *address, uint64_t ahead)
{
#if defined(__x86_64__)
    /* The builtin asks only to read, unless the compiler is told of a recent processor. */
    __asm__("prefetchw {(%0)|[%0]}" : : "r"((uintptr_t)address + ahead));
#elif defined(__aarch64__)
    __asm__("prfm pstl1keep, [%0, %1]" : : "r"(address), "r"(ahead));
#else
    __builtin_prefetch((const void *)((uintptr_t)address + (uintptr_t)ahead), 1);
#endif
}

/* Keeps the compiler from moving memory accesses across it. It is the cheap half of an
 * asymmetric fence. */
static inline void rq_compiler_barrier(void)
{
    __asm__ __volatile__("" : : : "memory");
}

/* Readies the process for rq_fence_everyone. False if the system has no such fence, which any
 * port may say. The first call can take milliseconds. */
bool rq_prepare_fence(void) RQ_PRIVATE(rq_prepare_fence);

/* The dear half: returns once each thread of the process has passed a full fence. False if the
 * system refuses. */
bool rq_fence_everyone(void) RQ_PRIVATE(rq_fence_everyone);

/* Whether this processor has the instruction behind rq_pair_cas. */
bool rq_has_pair_cas(void) RQ_PRIVATE(rq_has_pair_cas);

/* Keeps the processor busy for roughly ns, touching no memory. */
static inline void rq_pause(uint32_t ns)
{
    enum { NS_PER_HINT = 24 }; /* 5 to 50, by processor; callers need no better */
    for (; ns >= NS_PER_HINT; ns -= NS_PER_HINT) {
#if defined(__x86_64__) || defined(__i386__)
        __asm__ __volatile__("pause");
#elif defined(__ARM_ARCH) && __ARM_ARCH >= 7
        __asm__ __volatile__("isb"); /* "yield" takes no time on most cores */
#else
        for (int turns = 0; turns < NS_PER_HINT; turns++) {
            rq_compiler_barrier();
        }
#endif
    }
}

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

#ifdef __cplusplus
}
#endif

#endif
