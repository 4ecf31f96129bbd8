#include "queues.h"

ringq *new_sized_queue(ringq_kind kind, size_t capacity, size_t item_size)
{
    ringq *q = NULL;
    CHECK_EQ(ringq_create(&q, kind, capacity, item_size), RINGQ_OK);
    CHECK(q != NULL);
    return q;
}

ringq *new_queue(ringq_kind kind, size_t capacity)
{
    return new_sized_queue(kind, capacity, ITEM_SIZE);
}

ringq *new_sized_queue_at(ringq_kind kind, size_t capacity, size_t item_size, uint64_t start)
{
    ringq *q = new_sized_queue(kind, capacity, item_size);
    uint32_t holders = q->holders;
    CHECK_EQ(rq_init_at(&q, q, q->layout.size, rq_algorithm_of(q), capacity, item_size, start),
             RINGQ_OK);
    q->holders = holders; /* so that ringq_destroy still frees it */
    q->home = (uintptr_t)q;
    rq_allow_fast_paths(q, rq_algorithm_of(q));
    return q;
}

ringq *new_queue_at(ringq_kind kind, size_t capacity, uint64_t start)
{
    return new_sized_queue_at(kind, capacity, ITEM_SIZE, start);
}

ringq_status put(ringq *q, uint64_t item)
{
    return ringq_try_enqueue(q, &item);
}

ringq_status take(ringq *q)
{
    uint64_t item = 0;
    return ringq_try_dequeue(q, &item);
}

void fill(ringq *q, uint64_t first, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        CHECK_EQ(put(q, first + i), RINGQ_OK);
    }
}

void drain(ringq *q, uint64_t first, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        CHECK_EQ(ringq_len(q), n - i);
        CHECK_NEXT(q, first + i);
    }
    CHECK_EQ(ringq_len(q), 0);
    CHECK_EQ(take(q), q->closing ? RINGQ_CLOSED : RINGQ_EMPTY);
}

/* The upper half of Knuth's 64-bit linear congruential generator. */
size_t random_below(uint64_t *state, size_t limit)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)(*state >> 32) % limit;
}

void must_enqueue(ringq *q, const void *items, size_t n)
{
    size_t moved = 1;
    CHECK_EQ(n == 1 ? ringq_try_enqueue(q, items) : ringq_try_enqueue_batch(q, items, n, &moved),
             RINGQ_OK);
    CHECK_EQ(moved, n);
}

void must_dequeue(ringq *q, void *items, size_t n)
{
    size_t moved = 1;
    CHECK_EQ(n == 1 ? ringq_try_dequeue(q, items) : ringq_try_dequeue_batch(q, items, n, &moved),
             RINGQ_OK);
    CHECK_EQ(moved, n);
}
