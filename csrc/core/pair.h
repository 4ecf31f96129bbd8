/* The 128-bit compare-and-swap, which LFQ and FFQM need. A port may replace this header. */
#ifndef RINGQ_PAIR_H
#define RINGQ_PAIR_H

#include "cpu.h"

#ifdef __x86_64__
#include <cpuid.h>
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

static_assert(sizeof(rq_pair) == 16 && alignof(rq_pair) == 16, "the instruction needs this");

/* Whether this processor has the instruction behind rq_pair_cas. */
static inline bool rq_has_pair_cas(void)
{
#if defined(__x86_64__)
    /* cpuid takes microseconds in a virtual machine, so a yes is kept. */
    static rq_atomic32 found;
    if (atomic_load_explicit(&found, memory_order_relaxed) == 0) {
        unsigned a = 0;
        unsigned b = 0;
        unsigned c = 0;
        unsigned d = 0;
        if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_CMPXCHG16B)) {
            return false;
        }
        atomic_store_explicit(&found, 1, memory_order_relaxed);
    }
    return true;
#elif defined(__aarch64__)
    return true;
#else
    return false;
#endif
}

#ifdef __cplusplus
}
#endif

#endif
