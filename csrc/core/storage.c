//go:build ignore

#include "storage.h"

#include "fence.h"
#include "local.h"
#include "system.h"

/* The bytes that lie before a block that is in no file. */
static size_t local_size(const rq_algorithm *algorithm)
{
    return algorithm->localize != NULL ? sizeof(rq_local) : 0;
}

void rq_allow_fast_paths(ringq *q, const rq_algorithm *algorithm)
{
    rq_allow_unfenced(q, algorithm);
    if (algorithm->kind == RINGQ_SEQ) {
        q->seq_limit = (q->capacity - 1) * RQ_STEP;
    }
}

size_t rq_size(const rq_algorithm *algorithm, size_t capacity, size_t item_size)
{
    rq_layout layout;
    return rq_plan(&layout, algorithm, capacity, item_size) == NULL ? (size_t)layout.size : 0;
}

ringq_status rq_init_at(ringq **q, void *mem, size_t len, const rq_algorithm *algorithm,
                        size_t capacity, size_t item_size, uint64_t start)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    size_t size = algorithm != NULL ? rq_size(algorithm, capacity, item_size) : 0;
    if (size == 0 || mem == NULL || (uintptr_t)mem % RINGQ_ALIGN != 0 || len < size) {
        return RINGQ_INVALID;
    }

    /* The magic number is all that a racing ringq_attach reads until it is set. */
    ringq *block = (ringq *)mem;
    atomic_store_explicit(&block->magic, 0, memory_order_relaxed);
    memset((char *)mem + sizeof block->magic, 0, size - sizeof block->magic);
    rq_format(block, algorithm, capacity, item_size, start);
    *q = block;
    return RINGQ_OK;
}

ringq_status rq_create(ringq **q, const rq_algorithm *algorithm, size_t capacity, size_t item_size)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    size_t size = rq_size(algorithm, capacity, item_size);
    if (size == 0) {
        return RINGQ_INVALID;
    }
    char *mem = (char *)rq_alloc(RINGQ_ALIGN, local_size(algorithm) + size);
    if (mem == NULL) {
        return RINGQ_NOMEM;
    }
    memset(mem, 0, local_size(algorithm));
    ringq *block = (ringq *)(mem + local_size(algorithm));
    ringq_status status = rq_init_at(q, block, size, algorithm, capacity, item_size, 0);
    atomic_store_explicit(&block->holders, 1, memory_order_relaxed);
    block->home = (uintptr_t)block;
    rq_allow_fast_paths(block, algorithm);
    return status;
}

void rq_make_private(ringq *q, const rq_algorithm *algorithm)
{
    q->home = (uintptr_t)q + 1;
    rq_allow_fast_paths(q, algorithm);
}

void rq_hold(ringq *q)
{
    if (rq_is_allocated(q)) {
        atomic_fetch_add_explicit(&q->holders, 1, memory_order_relaxed);
    }
}

void rq_let_go(ringq *q, const rq_algorithm *algorithm)
{
    if (!rq_is_allocated(q)) {
        return;
    }
    /* Acq_rel: orders every holder's use before the free; pairs with itself. */
    if (atomic_fetch_sub_explicit(&q->holders, 1, memory_order_acq_rel) == 1) {
        rq_free((char *)q - local_size(algorithm));
    }
}
