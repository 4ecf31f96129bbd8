/* ringq_force_enqueue. */
#include "pages.h"

static ringq_status force(ringq *q, uint64_t item, uint64_t *evicted, int64_t timeout_ns)
{
    int has_evicted = -1;
    *evicted = 0;
    ringq_status status = ringq_force_enqueue(q, &item, evicted, &has_evicted, timeout_ns);
    CHECK_EQ(has_evicted, *evicted != 0); /* no item here is 0 */
    return status;
}

TEST(a_force_evicts_the_oldest_item_only_from_a_full_and_open_queue)
{
    for (size_t capacity = 1; capacity <= 5; capacity++) {
        note("capacity %zu", capacity);
        ringq *q = new_queue_at(RINGQ_SEQ, capacity, NEAR_WRAP);
        uint64_t evicted = 0;
        for (uint64_t item = 1; item <= 100; item++) {
            CHECK_EQ(force(q, item, &evicted, 0), RINGQ_OK);
            CHECK_EQ(evicted, item > capacity ? item - capacity : 0);
        }
        ringq_close(q);
        CHECK_EQ(force(q, 101, &evicted, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(evicted, 0);
        drain(q, 101 - capacity, capacity);
        ringq_destroy(q);
    }
}

TEST(a_force_may_forget_what_it_evicts)
{
    ringq *q = new_queue(RINGQ_SEQ, 1);
    for (uint64_t item = 1; item <= 2; item++) {
        CHECK_EQ(ringq_force_enqueue(q, &item, NULL, NULL, 0), RINGQ_OK);
    }
    drain(q, 2, 1);
    ringq_destroy(q);

    int has_evicted = 0;
    q = new_sized_queue(RINGQ_SEQ, 1, 0);
    for (int calls = 0; calls < 2; calls++) {
        CHECK_EQ(ringq_force_enqueue(q, NULL, NULL, &has_evicted, 0), RINGQ_OK);
        CHECK_EQ(has_evicted, calls);
    }
    ringq_destroy(q);
}

TEST_EACH(ALL, a_force_refuses_other_kinds_and_bad_arguments)
{
    ringq *q = new_queue(kind, 1);
    fill(q, 1, 1);
    uint64_t item = 2;
    uint64_t evicted = 0;
    CHECK_EQ(force(NULL, item, &evicted, 0), RINGQ_INVALID);
    CHECK_EQ(force(q, item, &evicted, kind == RINGQ_SEQ ? -2 : 0), RINGQ_INVALID);
    CHECK_EQ(ringq_force_enqueue(q, NULL, &evicted, NULL, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_force_enqueue(q, &item, &item, NULL, 0), RINGQ_INVALID);
    drain(q, 1, 1);
    ringq_destroy(q);
}

static ringq_status force_three(call *c)
{
    return force(c->q, 3, &c->item, c->timeout_ns);
}

TEST(a_force_waits_for_the_call_that_has_the_oldest_slot)
{
    ringq *q = new_queue(RINGQ_SEQ, 2);
    call stalled = enqueue_call(q, 1, 0);
    start_stalled_at_copy(&stalled);
    fill(q, 2, 1);
    uint64_t evicted = 0;
    CHECK_EQ(force(q, 3, &evicted, 0), RINGQ_FULL);
    CHECK_EQ(force(q, 3, &evicted, 2 * MS), RINGQ_TIMEOUT);

    call waiter = enqueue_call(q, 0, RINGQ_FOREVER);
    waiter.make = force_three;
    start_asleep(&waiter);
    CHECK_EQ(resume(&stalled), RINGQ_OK);
    CHECK_EQ(finish(&waiter), RINGQ_OK);
    CHECK_EQ(waiter.item, 1);
    drain(q, 2, 2);
    ringq_destroy(q);
}

/* It stops as it copies the oldest item out, between its moves of the head and of the tail. */
static ringq_status force_two(call *c)
{
    int has_evicted = 0;
    uint64_t item = 2;
    ringq_status status = ringq_force_enqueue(c->q, &item, c->items, &has_evicted, 0);
    CHECK(has_evicted && *c->items == 1);
    return status;
}

static void close_during_an_eviction(ringq *q, ringq_status meanwhile, ringq_status forced)
{
    fill(q, 1, 1);
    call stalled = dequeue_call(q, 0);
    stalled.make = force_two;
    start_stalled_at_copy(&stalled);
    ringq_close(q);
    CHECK_EQ(take(q), meanwhile);
    CHECK_EQ(resume(&stalled), forced);
    drain(q, 2, forced == RINGQ_OK);
    CHECK_EQ(take(q), RINGQ_CLOSED);
}

TEST(an_eviction_that_a_close_overtakes_still_enqueues)
{
    ringq *q = new_queue(RINGQ_SEQ, 1);
    close_during_an_eviction(q, RINGQ_EMPTY, RINGQ_OK);
    ringq_destroy(q);
}

TEST(in_shared_memory_it_hands_back_both_items)
{
    ringq *q = NULL;
    CHECK_EQ(ringq_init(&q, map_once(page_size()), page_size(), RINGQ_SEQ, 1, ITEM_SIZE), RINGQ_OK);
    close_during_an_eviction(q, RINGQ_CLOSED, RINGQ_CLOSED);
    CHECK(ringq_check_block(q, page_size(), ITEM_SIZE) == NULL);
}
