/* What every queue needs from the compiler and the processor. A port may replace this header. */
#ifndef RINGQ_CPU_H
#define RINGQ_CPU_H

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

/* For a part of a one-item call. One that calls nothing has no registers to save. */
#define RQ_INLINE static inline __attribute__((always_inline))

/* For a slow path, so that the fast path around it saves no registers. */
#define RQ_NOINLINE static __attribute__((noinline))

#define RQ_LIKELY(condition) __builtin_expect(condition, 1)
#define RQ_UNLIKELY(condition) __builtin_expect(condition, 0)

/* Follows the declaration of a private name that files share. The linker then sees it with a
 * prefix, so that it cannot clash where it cannot be hidden, as in a Go program. */
#define RQ_PRIVATE(name) __asm__(RQ_TEXT(__USER_LABEL_PREFIX__) "ringq_private_" #name)
#define RQ_TEXT(macro) RQ_QUOTE(macro)
#define RQ_QUOTE(words) #words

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

/* Ends a one-item step on a slot. Each claim waits for the stores before it, so this asks early for
 * a cache line to come, to write it. Any further ahead, that would too often be taken from the
 * other side. The line need not exist, and this may do nothing. */
static inline void rq_look_ahead(const void *slot)
{
    enum { AHEAD = 256 };
#if defined(__x86_64__)
    /* The builtin asks only to read, unless the compiler is told of a recent processor. */
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not be moved beyond its block */
    __asm__("prefetchw %0" : : "m"(*(const char *)((uintptr_t)slot + AHEAD)));
#elif defined(__aarch64__)
    __asm__("prfm pstl1keep, [%0, %1]" : : "r"(slot), "i"(AHEAD));
#else
    __builtin_prefetch((const void *)((uintptr_t)slot + AHEAD), 1);
#endif
}

/* Keeps the compiler from moving memory accesses across it. It is the cheap half of an
 * asymmetric fence. */
static inline void rq_compiler_barrier(void)
{
    __asm__ __volatile__("" : : : "memory");
}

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

#endif
