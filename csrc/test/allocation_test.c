/* When the library allocates. The linker's --wrap sends its two calls through here, and
 * linkage.sh shows that it has no others. */
#include "lfq.h"
#include "mpscq.h"
#include "queues.h"

static atomic_size_t allocations;
static atomic_size_t frees;
static bool out_of_memory;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
void *__real_ringq_private_rq_alloc(size_t align, size_t size);
void __real_ringq_private_rq_free(void *mem);

void *__wrap_ringq_private_rq_alloc(size_t align, size_t size)
{
    allocations++;
    return out_of_memory ? NULL : __real_ringq_private_rq_alloc(align, size);
}

void __wrap_ringq_private_rq_free(void *mem)
{
    frees++;
    __real_ringq_private_rq_free(mem);
}
/* NOLINTEND(bugprone-reserved-identifier) */

TEST_EACH(ALL, a_queue_allocates_once_and_frees_once)
{
    allocations = frees = 0;
    ringq *q = new_queue(kind, 3);
    for (int lap = 0; lap < 100; lap++) {
        fill(q, 1, 3);
        drain(q, 1, 3);
    }
    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, MS), RINGQ_TIMEOUT);
    ringq_close(q);
    CHECK(allocations == 1 && frees == 0);
    ringq_destroy(q);
    CHECK(allocations == 1 && frees == 1);
}

TEST_EACH(ALL, bad_arguments_are_refused_before_allocating)
{
    ringq *q = NULL;
    CHECK_EQ(ringq_create(&q, kind, RQ_MAX_CAPACITY + 1, 1), RINGQ_INVALID);
    CHECK_EQ(ringq_create(&q, kind, RQ_MAX_CAPACITY, 64), RINGQ_INVALID);
    CHECK_EQ(allocations, 0);
}

TEST_EACH(ALL, running_out_of_memory_is_reported)
{
    out_of_memory = true;
    ringq stale;
    ringq *q = &stale;
    CHECK_EQ(ringq_create(&q, kind, 4, ITEM_SIZE), RINGQ_NOMEM);
    CHECK(q == NULL);
    CHECK(lfq_create(4) == NULL);
    CHECK(mpscq_create(NULL, 4) == NULL);
}
