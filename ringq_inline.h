/* ringq, inlined: typed calls whose usual step makes no call.
 *
 *     RINGQ_DEFINE(samples, double, RINGQ_SPSC)
 *
 *     ringq *q;
 *     double sample = 0.5;
 *     samples_create(&q, 1024);
 *     samples_enqueue(q, &sample, RINGQ_FOREVER);
 *
 * Each call does what the call of that name in ringq.h does, and mixes with those on one queue.
 * The step is inlined for RINGQ_SPSC and RINGQ_SEQ, on a queue from ringq_create or from Go's
 * Export. All else calls the library. See docs/c-library.md.
 *
 * For C99 and C++11 or later, with GCC or Clang. Link with libringq.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_INLINE_H
#define RINGQ_INLINE_H

#include "ringq.h"

#include <string.h>

/* Defines name_create, name_try_enqueue, name_try_dequeue, name_enqueue and name_dequeue, for items
 * of this type on any kind but RINGQ_MESSAGES. On a queue of another kind or item size, they give
 * RINGQ_INVALID. */
#define RINGQ_DEFINE(name, type, kind)                                                             \
    typedef type name##_ringq_item; /* NOLINT(bugprone-macro-parentheses): it is a type */         \
    RINGQ_TYPED ringq_status name##_create(ringq **q, size_t capacity)                             \
    {                                                                                              \
        return ringq_create(q, kind, capacity, sizeof(name##_ringq_item));                         \
    }                                                                                              \
    RINGQ_TYPED ringq_status name##_enqueue(ringq *q, const name##_ringq_item *item,               \
                                            int64_t timeout_ns)                                    \
    {                                                                                              \
        return ringq_inline_enqueue(q, kind, item, sizeof *item, timeout_ns);                      \
    }                                                                                              \
    RINGQ_TYPED ringq_status name##_dequeue(ringq *q, name##_ringq_item *item, int64_t timeout_ns) \
    {                                                                                              \
        return ringq_inline_dequeue(q, kind, item, sizeof *item, timeout_ns);                      \
    }                                                                                              \
    RINGQ_TYPED ringq_status name##_try_enqueue(ringq *q, const name##_ringq_item *item)           \
    {                                                                                              \
        return name##_enqueue(q, item, 0);                                                         \
    }                                                                                              \
    RINGQ_TYPED ringq_status name##_try_dequeue(ringq *q, name##_ringq_item *item)                 \
    {                                                                                              \
        return name##_dequeue(q, item, 0);                                                         \
    }

/* Nothing from here on is to be named by a program.
 *
 * A program keeps this code when its library is replaced. So a step runs only below a limit that
 * the library has written in the block. A library with other rules leaves the limits at 0, and is
 * then called for everything. spsc.c and seqqueue.c explain the steps. */

#ifdef __cplusplus
extern "C" {
#endif

/* Offsets in a block: docs/format.md. */
enum {
    RINGQ_AT_KIND = 12,
    RINGQ_AT_ITEM_SIZE = 24,
    RINGQ_AT_MASK = 40,
    RINGQ_AT_SEQ_LIMIT = 88,
    RINGQ_AT_SLEEPING_PRODUCERS = 128,
    RINGQ_AT_SLEEPING_CONSUMERS = 132,
    RINGQ_AT_TAIL = 256,
    RINGQ_AT_PRODUCER_FENCE = 320,
    RINGQ_AT_MOVING = 328,
    RINGQ_AT_TAIL_LIMIT = 360,
    RINGQ_AT_HEAD = 384,
    RINGQ_AT_CONSUMER_FENCE = 448,
    RINGQ_AT_HEAD_LIMIT = 480,
    RINGQ_AT_SLOTS = 512
};

enum {
    RINGQ_AS_PRODUCER = 0,
    RINGQ_AS_CONSUMER = 1,
    RINGQ_STEP = 2, /* from one position to the next */
    RINGQ_CLOSED_BIT = 1,
    RINGQ_FILLED = 1,    /* in a Seq stamp */
    RINGQ_UNFENCED = 3,  /* a fence's word is the block's address plus this, while all is usual */
    RINGQ_WAKE_FLAGS = 3 /* in a sleepers word */
};

/* For a larger item a call costs next to nothing. */
enum { RINGQ_MOST_INLINED = 256 };

/* Ends a step that has moved its item, and then found a sleeper or a marked fence. */
RINGQ_API_1_2 void ringq_inline_finish(ringq *q, int side);

/* Stays away after a lost race. */
RINGQ_API_1_2 void ringq_inline_back_off(int64_t timeout_ns);

#ifdef __cplusplus
}
#endif

#if defined(__GNUC__)

/* This is C, which a C++ program's warnings must not refuse. */
#ifdef __cplusplus
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wold-style-cast"
#pragma GCC diagnostic ignored "-Wzero-as-null-pointer-constant"
#endif

#define RINGQ_INLINE static inline __attribute__((always_inline))
#define RINGQ_TYPED RINGQ_INLINE __attribute__((unused))
#define RINGQ_LIKELY(condition) __builtin_expect(condition, 1)

/* Some 32-bit systems align a plain uint64_t to only 4 bytes, too few for an atomic. */
typedef uint64_t __attribute__((aligned(8))) ringq_word;

RINGQ_INLINE ringq_word *ringq_inline_word(ringq *q, uint64_t offset)
{
    return (ringq_word *)(void *)((char *)q + offset);
}

RINGQ_INLINE uint64_t ringq_inline_load(ringq *q, uint64_t offset)
{
    return __atomic_load_n(ringq_inline_word(q, offset), __ATOMIC_RELAXED);
}

/* The bits of a position below its lap: twice its index, and the closed bit. */
RINGQ_INLINE uint64_t ringq_inline_in_lap(ringq *q, uint64_t pos)
{
    return pos & *ringq_inline_word(q, RINGQ_AT_MASK);
}

/* Where the slot of a position with no closed bit lies in the block. */
RINGQ_INLINE uint64_t ringq_inline_slot(ringq *q, uint64_t pos, size_t stride)
{
    uint64_t in_lap = ringq_inline_in_lap(q, pos);
    return RINGQ_AT_SLOTS + (stride % RINGQ_STEP == 0 ? in_lap * (stride / RINGQ_STEP)
                                                      : in_lap / RINGQ_STEP * stride);
}

/* Whether no sleeper and no closer has asked for this side's fence. */
RINGQ_INLINE int ringq_inline_is_unfenced(ringq *q, uint64_t fence)
{
    /* Seq_cst, for the compiler alone: keeps the load after the stores before it; pairs with
     * rq_fence_everyone in rq_restore_fence. */
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return ringq_inline_load(q, fence) == (uintptr_t)q + RINGQ_UNFENCED;
}

/* The enqueue and dequeue of each kind return 1 if they have moved the item, or else 0. */

RINGQ_INLINE int ringq_inline_spsc_enqueue(ringq *q, const void *item, size_t size)
{
    uint64_t tail = ringq_inline_load(q, RINGQ_AT_TAIL);
    if (!RINGQ_LIKELY(tail < *ringq_inline_word(q, RINGQ_AT_TAIL_LIMIT))) {
        return 0;
    }
    /* No consumer says "closed" at this tail while moving names it. */
    __atomic_store_n(ringq_inline_word(q, RINGQ_AT_MOVING), tail + RINGQ_CLOSED_BIT,
                     __ATOMIC_RELAXED);
    if (!RINGQ_LIKELY(ringq_inline_is_unfenced(q, RINGQ_AT_PRODUCER_FENCE))) {
        __atomic_store_n(ringq_inline_word(q, RINGQ_AT_MOVING), 0, __ATOMIC_RELAXED);
        return 0;
    }
    memcpy((char *)q + ringq_inline_slot(q, tail, size), item, size);
    /* Release: publishes the item; pairs with the load in renew. */
    __atomic_store_n(ringq_inline_word(q, RINGQ_AT_TAIL), tail + RINGQ_STEP, __ATOMIC_RELEASE);
    if (!RINGQ_LIKELY(ringq_inline_is_unfenced(q, RINGQ_AT_PRODUCER_FENCE))) {
        ringq_inline_finish(q, RINGQ_AS_PRODUCER);
    }
    return 1;
}

RINGQ_INLINE int ringq_inline_spsc_dequeue(ringq *q, void *item, size_t size)
{
    uint64_t head = ringq_inline_load(q, RINGQ_AT_HEAD);
    if (!RINGQ_LIKELY(head < *ringq_inline_word(q, RINGQ_AT_HEAD_LIMIT))) {
        return 0;
    }
    memcpy(item, (char *)q + ringq_inline_slot(q, head, size), size);
    /* Release: hands the slot back; pairs with the load in renew. */
    __atomic_store_n(ringq_inline_word(q, RINGQ_AT_HEAD), head + RINGQ_STEP, __ATOMIC_RELEASE);
    if (!RINGQ_LIKELY(ringq_inline_is_unfenced(q, RINGQ_AT_CONSUMER_FENCE))) {
        ringq_inline_finish(q, RINGQ_AS_CONSUMER);
    }
    return 1;
}

/* Makes one attempt to move a side's counter over the slot at pos, whose stamp calls that side. */
RINGQ_INLINE int ringq_inline_seq_claim(ringq *q, uint64_t counter, uint64_t pos,
                                        int64_t timeout_ns)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the loads in
     * rq_tail_for_waiter and rq_head_for_waiter. */
    if (RINGQ_LIKELY(__atomic_compare_exchange_n(ringq_inline_word(q, counter), &pos,
                                                 pos + RINGQ_STEP, 0, __ATOMIC_SEQ_CST,
                                                 __ATOMIC_RELAXED))) {
        return 1;
    }
    ringq_inline_back_off(timeout_ns);
    return 0;
}

/* The stamp of the slot at pos, which the item follows. */
RINGQ_INLINE ringq_word *ringq_inline_seq_stamp(ringq *q, uint64_t pos, size_t size)
{
    size_t words = 1 + (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    return ringq_inline_word(q, ringq_inline_slot(q, pos, words * sizeof(uint64_t)));
}

RINGQ_INLINE int ringq_inline_seq_is_stamped(const ringq_word *stamp, uint64_t wanted)
{
    /* Acquire: sees the last owner's use of the item; pairs with the stores in rq_publish and
     * ringq_inline_seq_publish. */
    return __atomic_load_n(stamp, __ATOMIC_ACQUIRE) == wanted;
}

/* Asks for a cache line that later steps will write. It need not exist. */
RINGQ_INLINE void ringq_inline_look_ahead(const void *slot)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not be moved beyond its block */
    const char *ahead = (const char *)((uintptr_t)slot + 256);
#if defined(__x86_64__)
    __asm__("prefetchw %0" : : "m"(*ahead));
#else
    __builtin_prefetch(ahead, 1);
#endif
}

RINGQ_INLINE void ringq_inline_seq_publish(ringq *q, int side, ringq_word *stamp, uint64_t value)
{
    /* Release: hands the slot and its item on; pairs with the loads in rq_read_state and
     * ringq_inline_seq_is_stamped. */
    __atomic_store_n(stamp, value, __ATOMIC_RELEASE);
    ringq_inline_look_ahead(stamp);
    size_t at =
        side == RINGQ_AS_PRODUCER ? RINGQ_AT_SLEEPING_CONSUMERS : RINGQ_AT_SLEEPING_PRODUCERS;
    uint32_t *sleepers = (uint32_t *)(void *)((char *)q + at);
    /* Seq_cst: sees each waiter that missed the claim; pairs with rq_announce. */
    if (!RINGQ_LIKELY((__atomic_load_n(sleepers, __ATOMIC_SEQ_CST) & RINGQ_WAKE_FLAGS) == 0)) {
        ringq_inline_finish(q, side);
    }
}

RINGQ_INLINE int ringq_inline_seq_enqueue(ringq *q, const void *item, size_t size,
                                          int64_t timeout_ns)
{
    /* Without its closed bit, a closed queue's tail loses the race. */
    uint64_t tail = ringq_inline_load(q, RINGQ_AT_TAIL) & ~(uint64_t)RINGQ_CLOSED_BIT;
    if (!RINGQ_LIKELY(ringq_inline_in_lap(q, tail) < *ringq_inline_word(q, RINGQ_AT_SEQ_LIMIT))) {
        return 0;
    }
    ringq_word *stamp = ringq_inline_seq_stamp(q, tail, size);
    if (!RINGQ_LIKELY(ringq_inline_seq_is_stamped(stamp, tail)) ||
        !ringq_inline_seq_claim(q, RINGQ_AT_TAIL, tail, timeout_ns)) {
        return 0;
    }
    memcpy(stamp + 1, item, size);
    ringq_inline_seq_publish(q, RINGQ_AS_PRODUCER, stamp, tail + RINGQ_FILLED);
    return 1;
}

RINGQ_INLINE int ringq_inline_seq_dequeue(ringq *q, void *item, size_t size, int64_t timeout_ns)
{
    uint64_t head = ringq_inline_load(q, RINGQ_AT_HEAD);
    if (!RINGQ_LIKELY(ringq_inline_in_lap(q, head) < *ringq_inline_word(q, RINGQ_AT_SEQ_LIMIT))) {
        return 0;
    }
    ringq_word *stamp = ringq_inline_seq_stamp(q, head, size);
    uint64_t next_lap = head + *ringq_inline_word(q, RINGQ_AT_MASK) + 1;
    if (!RINGQ_LIKELY(ringq_inline_seq_is_stamped(stamp, head + RINGQ_FILLED)) ||
        !ringq_inline_seq_claim(q, RINGQ_AT_HEAD, head, timeout_ns)) {
        return 0;
    }
    memcpy(item, stamp + 1, size);
    ringq_inline_seq_publish(q, RINGQ_AS_CONSUMER, stamp, next_lap);
    return 1;
}

/* Whether a step may be tried. Only a queue of the step's own kind has its limit. */
RINGQ_INLINE int ringq_inline_may_step(ringq *q, const void *item, size_t size, int64_t timeout_ns)
{
    return size <= RINGQ_MOST_INLINED && RINGQ_LIKELY(q != NULL) && RINGQ_LIKELY(item != NULL) &&
           RINGQ_LIKELY(timeout_ns >= RINGQ_FOREVER) &&
           RINGQ_LIKELY(*ringq_inline_word(q, RINGQ_AT_ITEM_SIZE) == size);
}

#else
#define RINGQ_INLINE static inline
#define RINGQ_TYPED static inline
#endif

/* The queue if it has this kind and item size, or else NULL, which the library refuses. */
RINGQ_INLINE ringq *ringq_inline_checked(ringq *q, ringq_kind kind, size_t size)
{
    const char *block = (const char *)q;
    return q != NULL &&
                   *(const uint32_t *)(const void *)(block + RINGQ_AT_KIND) == (uint32_t)kind &&
                   *(const uint64_t *)(const void *)(block + RINGQ_AT_ITEM_SIZE) == size
               ? q
               : NULL;
}

RINGQ_INLINE ringq_status ringq_inline_enqueue(ringq *q, ringq_kind kind, const void *item,
                                               size_t size, int64_t timeout_ns)
{
#if defined(__GNUC__)
    if (ringq_inline_may_step(q, item, size, timeout_ns) &&
        ((kind == RINGQ_SPSC && ringq_inline_spsc_enqueue(q, item, size)) ||
         (kind == RINGQ_SEQ && ringq_inline_seq_enqueue(q, item, size, timeout_ns)))) {
        return RINGQ_OK;
    }
#endif
    q = ringq_inline_checked(q, kind, size);
    uint64_t copy = 0; /* so that the usual step can keep a small item in a register */
    size_t copied = item != NULL && size <= sizeof copy ? size : 0;
    if (copied != 0) {
        item = memcpy(&copy, item, copied);
    }
    return timeout_ns == 0 ? ringq_try_enqueue(q, item) : ringq_enqueue(q, item, timeout_ns);
}

RINGQ_INLINE ringq_status ringq_inline_dequeue(ringq *q, ringq_kind kind, void *item, size_t size,
                                               int64_t timeout_ns)
{
#if defined(__GNUC__)
    if (ringq_inline_may_step(q, item, size, timeout_ns) &&
        ((kind == RINGQ_SPSC && ringq_inline_spsc_dequeue(q, item, size)) ||
         (kind == RINGQ_SEQ && ringq_inline_seq_dequeue(q, item, size, timeout_ns)))) {
        return RINGQ_OK;
    }
#endif
    q = ringq_inline_checked(q, kind, size);
    return timeout_ns == 0 ? ringq_try_dequeue(q, item) : ringq_dequeue(q, item, timeout_ns);
}

#if defined(__GNUC__) && defined(__cplusplus)
#pragma GCC diagnostic pop
#endif

#endif
