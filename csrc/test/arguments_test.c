/* Bad arguments get a status and a message, and change nothing. */
#include "queues.h"

#define MOST_CAPACITY ((size_t)1 << 30)
#define GIB ((size_t)1 << 30)

static alignas(RINGQ_ALIGN) char memory[4096];

/* A value that a failed call must replace with NULL. */
#define STALE ((ringq *)memory)

static void check_refused(ringq_kind kind, size_t capacity, size_t item_size, const char *words)
{
    note("capacity %zu, item size %zu", capacity, item_size);
    CHECK_SAYS(ringq_check_args(kind, capacity, item_size), words);
    CHECK_EQ(ringq_size(kind, capacity, item_size), 0);
    ringq *created = STALE;
    ringq *inited = STALE;
    CHECK_EQ(ringq_create(&created, kind, capacity, item_size), RINGQ_INVALID);
    CHECK_EQ(ringq_init(&inited, memory, SIZE_MAX, kind, capacity, item_size), RINGQ_INVALID);
    CHECK(created == NULL && inited == NULL);
}

TEST_EACH(ALL, a_bad_capacity_is_refused_with_the_limit)
{
    const size_t capacities[] = {
        0, MOST_CAPACITY + 1, (size_t)1 << 32, ((size_t)1 << 32) + 1, INT64_MAX, (size_t)-1};
    for (size_t i = 0; i < COUNT(capacities); i++) {
        check_refused(kind, capacities[i], ITEM_SIZE, "1 to 2^30");
    }
}

TEST_EACH(ALL & ~LFQ, too_much_storage_is_refused_with_the_limit)
{
    check_refused(kind, MOST_CAPACITY, 17, "16 GiB");
    check_refused(kind, 1, 16 * GIB + (kind == RINGQ_SPSC), "16 GiB"); /* with any slot's state */
    check_refused(kind, 1, SIZE_MAX, "16 GiB");
    check_refused(kind, 2, SIZE_MAX / 2 + 1, "16 GiB"); /* the product wraps to 0 */
    check_refused(kind, MOST_CAPACITY, 16 * GIB, "16 GiB");
}

TEST_EACH(LFQ, an_item_wider_than_a_word_is_refused)
{
    check_refused(kind, 4, 9, "8 bytes");
    check_refused(kind, 4, SIZE_MAX, "8 bytes");
}

TEST(an_unknown_kind_is_refused)
{
    check_refused(0, 4, ITEM_SIZE, "kind");
    check_refused(RINGQ_MESSAGES + 1, 4, ITEM_SIZE, "kind");
    check_refused((ringq_kind)-1, 4, ITEM_SIZE, "kind");
}

TEST_EACH(ALL, the_largest_capacity_has_a_size)
{
    CHECK(ringq_check_args(kind, MOST_CAPACITY, 0) == NULL);
    size_t size = ringq_size(kind, MOST_CAPACITY, kind == RINGQ_SPSC);
    CHECK(size > MOST_CAPACITY && size % RINGQ_ALIGN == 0);
}

TEST_EACH(ALL, init_leaves_unfit_memory_alone)
{
    char before[sizeof memory];
    memset(memory, 0xa5, sizeof memory);
    memcpy(before, memory, sizeof memory);
    size_t size = ringq_size(kind, 4, ITEM_SIZE);
    ringq *q = STALE;
    CHECK_EQ(ringq_init(&q, memory, size - 1, kind, 4, ITEM_SIZE), RINGQ_INVALID);
    CHECK(q == NULL);
    CHECK_EQ(ringq_init(&q, memory + RINGQ_ALIGN / 2, size, kind, 4, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(ringq_init(&q, NULL, size, kind, 4, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(ringq_init(&q, memory, size, kind, 0, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(ringq_init(NULL, memory, size, kind, 4, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(memcmp(before, memory, sizeof memory), 0);
}

/* Each call that takes a queue, items and a timeout, of which one is bad. */
static void check_waits_are_invalid(ringq *q, void *items, int64_t timeout_ns)
{
    size_t moved[] = {9, 9};
    CHECK_EQ(ringq_enqueue(q, items, timeout_ns), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue(q, items, timeout_ns), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_batch(q, items, 1, &moved[0], timeout_ns), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_batch(q, items, 1, &moved[1], timeout_ns), RINGQ_INVALID);
    CHECK_EQ(moved[0] + moved[1], 0);
    CHECK_EQ(ringq_dequeue_prepare(q, items, timeout_ns), RINGQ_INVALID);
}

static void check_tries_are_invalid(ringq *q, void *items)
{
    size_t moved = 0;
    CHECK_EQ(ringq_try_enqueue(q, items), RINGQ_INVALID);
    CHECK_EQ(ringq_try_dequeue(q, items), RINGQ_INVALID);
    CHECK_EQ(ringq_try_enqueue_batch(q, items, 1, &moved), RINGQ_INVALID);
    CHECK_EQ(ringq_try_dequeue_batch(q, items, 1, &moved), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_prepare(q, items), RINGQ_INVALID);
}

TEST(a_null_queue_is_invalid)
{
    uint64_t item = 0;
    check_tries_are_invalid(NULL, &item);
    check_waits_are_invalid(NULL, &item, RINGQ_FOREVER);
    CHECK_EQ(ringq_enqueue_commit(NULL), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_commit(NULL), RINGQ_INVALID);
    CHECK_EQ(ringq_create(NULL, RINGQ_SEQ, 1, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(ringq_attach(NULL, memory, sizeof memory, ITEM_SIZE), RINGQ_INVALID);
    CHECK_EQ(ringq_len(NULL) + ringq_cap(NULL) + ringq_dropped(NULL), 0);
    ringq_close(NULL);
    ringq_destroy(NULL);
}

TEST_EACH(ALL, a_null_pointer_or_negative_timeout_moves_nothing)
{
    ringq *q = new_queue(kind, 2);
    fill(q, 7, 1);
    uint64_t item = 0;
    check_tries_are_invalid(q, NULL);
    check_waits_are_invalid(q, NULL, RINGQ_FOREVER);
    check_waits_are_invalid(q, &item, -2);
    check_waits_are_invalid(q, &item, INT64_MIN);
    CHECK_EQ(ringq_try_enqueue_batch(q, &item, 1, NULL), RINGQ_INVALID);
    CHECK_EQ(ringq_try_dequeue_batch(q, &item, 1, NULL), RINGQ_INVALID);
    drain(q, 7, 1);
    ringq_destroy(q);
}

TEST_EACH(REFUSING & ~SPSC, only_overwrite_and_spsc_work_in_place)
{
    ringq *q = new_queue(kind, 2);
    fill(q, 7, 1);
    void *place = NULL;
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_prepare_wait(q, &place, 1), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    drain(q, 7, 1);
    ringq_destroy(q);
}

TEST(every_status_has_its_own_description)
{
    const char *const words[] = {"success",       "full",     "empty",   "closed",
                                 "timed out",     "invalid",  "memory",  "stranded",
                                 "too large",     "consumer", "damaged", "system refused",
                                 "not supported", "unknown"};
    for (size_t status = RINGQ_OK; status < COUNT(words); status++) {
        CHECK_SAYS(ringq_strerror((ringq_status)status), words[status]);
    }
}
