/* What the queues call under the model checker. platform.h routes them here. */
#ifndef RINGQ_MODEL_HOOKS_H
#define RINGQ_MODEL_HOOKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    MODEL_RELAXED,
    MODEL_ACQUIRE,
    MODEL_RELEASE,
    MODEL_ACQ_REL,
    MODEL_SEQ_CST
} model_order;

typedef enum { MODEL_SWAP, MODEL_ADD, MODEL_SUB, MODEL_OR, MODEL_AND } model_update;

/* A place in the source, for the trace of a failure. */
typedef struct model_site {
    const char *function;
    const char *file;
    unsigned line;
} model_site;

#define MODEL_HERE                                                                                 \
    __extension__({                                                                                \
        static const model_site here = {__func__, __FILE__, __LINE__};                             \
        &here;                                                                                     \
    })

/* Atomic words, of 4 or 8 bytes. */
uint64_t model_load(const void *word, size_t size, model_order order, const model_site *site);
void model_store(void *word, size_t size, uint64_t value, model_order order,
                 const model_site *site);
uint64_t model_fetch(void *word, size_t size, model_update update, uint64_t operand,
                     model_order order, const model_site *site);
bool model_cas(void *word, size_t size, void *expected, uint64_t value, model_order success,
               model_order failure, const model_site *site);
bool model_pair_cas(model_order order, void *pair, uint64_t first, uint64_t second,
                    uint64_t new_first, uint64_t new_second, const model_site *site);
void model_fence(model_order order);
void model_fence_everyone(const model_site *site);

/* Plain memory, checked for races. */
void model_copy(void *to, const void *from, size_t size, const model_site *site);
void *model_clear(void *mem, int byte, size_t size, const model_site *site);
void *model_alloc(size_t size);
void model_free(void *mem, const model_site *site);

/* The futex and the clock. */
void model_sleep(const void *word, uint32_t expected, int64_t timeout_ns, const model_site *site);
void model_wake(const void *word, bool wakes_all, const model_site *site);
int64_t model_now(void);

/* The locks on a file's bytes. Each opener has a positive fd of its own. */
bool model_lock(int fd, uint64_t byte, const model_site *site);
bool model_is_locked(int fd, uint64_t byte, const model_site *site);

#ifdef __cplusplus
}
#endif

#endif
