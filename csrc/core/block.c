//go:build ignore

/* Laying out, formatting, closing and counting a block, for whichever algorithm it is given. */
#include "algorithm.h"

#if SIZE_MAX > UINT32_MAX
#define MAX_GIB 16
#else
#define MAX_GIB 1
#endif
#define MAX_STORAGE ((uint64_t)MAX_GIB << 30)

const char *rq_plan(rq_layout *layout, const rq_algorithm *algorithm, uint64_t capacity,
                    uint64_t item_size)
{
    static const char too_large[] =
        "the queue would need more than " RQ_TEXT(MAX_GIB) " GiB of storage";
    if (algorithm == NULL) {
        return "unknown queue kind";
    }
    if (capacity < 1 || capacity > RQ_MAX_CAPACITY) {
        return "capacity must be from 1 to 2^30 (1073741824)";
    }
    const char *problem = algorithm->refuse != NULL ? algorithm->refuse(item_size) : NULL;
    if (problem != NULL) {
        return problem;
    }
    if (item_size > MAX_STORAGE / capacity) { /* so nothing below overflows */
        return too_large;
    }
    uint64_t one_lap = 2 * RQ_STEP;
    while (one_lap < capacity * RQ_STEP) {
        one_lap *= 2;
    }
    layout->mask = one_lap - 1;
    uint64_t storage = algorithm->lay_out(layout, capacity, item_size);
    layout->size = rq_round_up(sizeof(ringq) + storage, RINGQ_ALIGN);
    return storage > MAX_STORAGE ? too_large : NULL;
}

void rq_format(ringq *q, const rq_algorithm *algorithm, size_t capacity, size_t item_size,
               uint64_t start)
{
    q->version = algorithm->version;
    q->kind = algorithm->kind;
    q->capacity = capacity;
    q->item_size = item_size;
    rq_plan(&q->layout, algorithm, capacity, item_size);
    if (algorithm->localize != NULL) {
        algorithm->localize(q);
    }
    start = rq_lap(q, start);
    atomic_store_explicit(&q->tail, start, memory_order_relaxed);
    atomic_store_explicit(&q->head, start, memory_order_relaxed);
    algorithm->init(q, start);
    /* Release: publishes the whole block; pairs with the load in rq_check_header. */
    atomic_store_explicit(&q->magic, RQ_MAGIC, memory_order_release);
}

void rq_close(ringq *q, const rq_algorithm *algorithm)
{
    if (algorithm->close != NULL) {
        algorithm->close(q);
        return;
    }
    atomic_store_explicit(&q->closing, 1, memory_order_relaxed);
    /* Seq_cst: publishes closing, and is a claim as wait.h has it; pairs with the loads
     * in rq_is_closed and rq_tail_for_waiter. */
    atomic_fetch_or_explicit(&q->tail, RQ_CLOSED_BIT, memory_order_seq_cst);
}

size_t rq_len(const ringq *q, const rq_algorithm *algorithm)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    int64_t length = algorithm->length(q, tail, head);
    return (size_t)(length < 0                       ? 0
                    : (uint64_t)length > q->capacity ? q->capacity
                                                     : (uint64_t)length);
}

uint64_t rq_dropped(const ringq *q, const rq_algorithm *algorithm)
{
    return algorithm->dropped != NULL ? algorithm->dropped(q)
                                      : atomic_load_explicit(&q->dropped, memory_order_relaxed);
}
