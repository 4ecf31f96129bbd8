/* Stands in for cpu.h, pair.h and system.h. The compiler reads this first (-include), and as it
 * takes those headers' guards, the queues' sources compile unchanged against the model checker. */
#ifndef RINGQ_CPU_H
#define RINGQ_CPU_H
#define RINGQ_PAIR_H
#define RINGQ_SYSTEM_H
#define RINGQ_OWN_SYSTEM
#define RINGQ_NO_FILES

#include "hooks.h"

#include <assert.h>
#include <stdalign.h>
#include <string.h>

/* Structures, so that an access which bypasses the checker does not compile. */
typedef struct rq_atomic32 {
    uint32_t latest;
} rq_atomic32;

typedef struct rq_atomic64 {
    uint64_t latest;
} rq_atomic64;

typedef struct rq_pair {
    alignas(16) rq_atomic64 first;
    rq_atomic64 second;
} rq_pair;

#define RQ_INLINE static inline
#define RQ_NOINLINE static
#define RQ_LIKELY(condition) (condition)
#define RQ_UNLIKELY(condition) (condition)
#define RQ_PRIVATE(name)
#define RQ_TEXT(macro) #macro

#define memory_order_relaxed MODEL_RELAXED
#define memory_order_acquire MODEL_ACQUIRE
#define memory_order_release MODEL_RELEASE
#define memory_order_acq_rel MODEL_ACQ_REL
#define memory_order_seq_cst MODEL_SEQ_CST

#define MODEL_WORD(p) &(p)->latest, sizeof((p)->latest)
#define MODEL_VALUE(p, call) __extension__({ (__typeof__((p)->latest + 0))(call); })
#define MODEL_FETCH(p, update, operand, order)                                                     \
    MODEL_VALUE(p, model_fetch(MODEL_WORD(p), update, operand, order, MODEL_HERE))

#define atomic_load_explicit(p, order) MODEL_VALUE(p, model_load(MODEL_WORD(p), order, MODEL_HERE))
#define atomic_store_explicit(p, value, order) model_store(MODEL_WORD(p), value, order, MODEL_HERE)
#define atomic_exchange_explicit(p, value, order) MODEL_FETCH(p, MODEL_SWAP, value, order)
#define atomic_fetch_add_explicit(p, operand, order) MODEL_FETCH(p, MODEL_ADD, operand, order)
#define atomic_fetch_sub_explicit(p, operand, order) MODEL_FETCH(p, MODEL_SUB, operand, order)
#define atomic_fetch_or_explicit(p, operand, order) MODEL_FETCH(p, MODEL_OR, operand, order)
#define atomic_fetch_and_explicit(p, operand, order) MODEL_FETCH(p, MODEL_AND, operand, order)
#define atomic_compare_exchange_strong_explicit(p, expected, value, success, failure)              \
    model_cas(MODEL_WORD(p), expected, value, success, failure, MODEL_HERE)
#define atomic_thread_fence(order) model_fence(order)

/* mutants.sh calls the second form with weaker orders. */
#define rq_pair_cas(...) rq_pair_cas_explicit(memory_order_seq_cst, __VA_ARGS__)
#define rq_pair_cas_explicit(...) model_pair_cas(__VA_ARGS__, MODEL_HERE)
#define rq_has_pair_cas() true

#define rq_copy(to, from, size) model_copy(to, from, size, MODEL_HERE)
#define rq_copy_span rq_copy
#define memset(mem, byte, size) model_clear(mem, byte, size, MODEL_HERE)
#define rq_alloc(align, size) model_alloc(size)
#define rq_free(mem) model_free(mem, MODEL_HERE)

#define rq_word_sleep(word, expected, ns) model_sleep(word, expected, ns, MODEL_HERE)
#define rq_word_wake(word) model_wake(word, true, MODEL_HERE)
#define rq_word_wake_one(word) model_wake(word, false, MODEL_HERE)
#define rq_now() model_now()

typedef enum { RQ_LOCK_TAKEN, RQ_LOCK_IS_HELD, RQ_LOCK_FAILED } rq_lock_result;
#define rq_lock_byte(fd, byte) (model_lock(fd, byte, MODEL_HERE) ? RQ_LOCK_TAKEN : RQ_LOCK_IS_HELD)
#define rq_is_byte_locked(fd, byte) model_is_locked(fd, byte, MODEL_HERE)

#define rq_compiler_barrier() ((void)0)
#define rq_prepare_fence() true
#define rq_fence_everyone() (model_fence_everyone(MODEL_HERE), true)

/* Neither lets another thread run for certain, so code that counts on it is caught. */
#define rq_pause(ns) ((void)(ns))
#define rq_yield() ((void)0)

#define rq_look_ahead(slot) ((void)(slot))

#endif
