/* What only RINGQ_OVERWRITE does: dropping, and working in place. */
#include "calls.h"

static uint64_t *prepare_enqueue(ringq *q)
{
    void *place = NULL;
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_OK);
    CHECK(place != NULL);
    return place;
}

static uint64_t *prepare_dequeue(ringq *q)
{
    void *place = NULL;
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_OK);
    CHECK(place != NULL);
    return place;
}

TEST_EACH(OVERWRITE, capacity_one_keeps_the_newer_item)
{
    ringq *q = new_queue(kind, 1);
    for (uint64_t lap = 0; lap < 10; lap++) {
        fill(q, 2 * lap, 2);
        drain(q, 2 * lap + 1, 1);
        CHECK_EQ(ringq_dropped(q), lap + 1);
    }
    ringq_destroy(q);
}

TEST_EACH(OVERWRITE, the_oldest_items_are_dropped_and_counted)
{
    ringq *q = new_queue(kind, 4);
    fill(q, 0, 7);
    drain(q, 3, 4);
    CHECK_EQ(ringq_dropped(q), 3);
    fill(q, 7, 1);
    drain(q, 7, 1);
    CHECK_EQ(ringq_dropped(q), 3);
    ringq_destroy(q);
}

TEST_EACH(OVERWRITE, a_waiting_enqueue_drops_and_never_waits)
{
    ringq *q = new_queue(kind, 2);
    const uint64_t items[] = {1, 2, 3, 4, 5};
    size_t moved = 0;
    CHECK_EQ(ringq_enqueue_batch(q, items, 4, &moved, RINGQ_FOREVER), RINGQ_OK);
    CHECK_EQ(moved, 4);
    CHECK_EQ(ringq_enqueue(q, &items[4], RINGQ_FOREVER), RINGQ_OK);
    drain(q, 4, 2);
    ringq_destroy(q);
}

TEST_EACH(OVERWRITE, an_item_is_enqueued_at_its_commit_and_read_where_it_was_written)
{
    ringq *q = new_queue(kind, 2);
    uint64_t *place = prepare_enqueue(q);
    *place = 7;
    CHECK(prepare_enqueue(q) == place);
    drain(q, 0, 0);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
    CHECK(prepare_dequeue(q) == place);
    CHECK_EQ(*place, 7);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    ringq_destroy(q);
}

TEST_EACH(OVERWRITE, a_held_item_is_never_overwritten_and_takes_no_room)
{
    for (size_t capacity = 1; capacity <= 4; capacity++) {
        ringq *q = new_queue(kind, capacity);
        fill(q, 7, 1);
        uint64_t *held = prepare_dequeue(q);
        for (uint64_t first = 100; first < 1000; first += 100) {
            fill(q, first, 50);
            CHECK(prepare_dequeue(q) == held);
            drain(q, first + 50 - capacity, capacity);
            CHECK_EQ(*held, 7);
        }
        CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
        ringq_destroy(q);
    }
}

TEST_EACH(OVERWRITE, a_commit_needs_a_prepare)
{
    ringq *q = new_queue(kind, 4);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    *prepare_enqueue(q) = 1;
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    *prepare_enqueue(q) = 99;
    fill(q, 2, 1); /* which cancels the prepare */
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    CHECK_EQ(*prepare_dequeue(q), 1);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    drain(q, 2, 1);
    ringq_destroy(q);
}

TEST_EACH(OVERWRITE, a_place_is_aligned_and_holds_zeros_or_an_old_item)
{
    for (size_t size = 8; size <= 48; size += 4) {
        note("item size %zu", size);
        ringq *q = new_sized_queue(kind, 3, size);
        size_t reused = 0;
        for (int i = 0; i < 20; i++) {
            uint64_t *place = prepare_enqueue(q);
            CHECK_EQ((uintptr_t)place % (size % 16 == 0 ? 16 : 8), 0);
            CHECK(*place == 0 || *place == (uintptr_t)place);
            reused += *place != 0;
            *place = (uintptr_t)place;
            CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
        }
        CHECK(reused > 0);
        ringq_destroy(q);
    }
}

TEST_EACH(OVERWRITE, a_prepare_times_out_and_sees_a_close)
{
    ringq *q = new_queue(kind, 2);
    void *place = NULL;
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_EMPTY);
    int64_t began = now_ns();
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 5 * MS), RINGQ_TIMEOUT);
    CHECK(now_ns() - began >= 5 * MS);
    fill(q, 7, 1);
    *prepare_enqueue(q) = 8;
    ringq_close(q);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_CLOSED);
    CHECK_EQ(*prepare_dequeue(q), 7);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    CHECK_EQ(ringq_dequeue_prepare(q, &place, RINGQ_FOREVER), RINGQ_CLOSED);
    ringq_destroy(q);
}

enum { RECORD_WORDS = 8, RECORDS = 500000 };

/* Sends records that each repeat one number: the odd ones in place, the even ones by copy. */
static void *send_records(void *q)
{
    for (uint64_t number = 1; number <= scaled(RECORDS); number++) {
        uint64_t copy[RECORD_WORDS];
        uint64_t *record = number % 2 ? prepare_enqueue(q) : copy;
        for (size_t i = 0; i < RECORD_WORDS; i++) {
            record[i] = number;
        }
        CHECK_EQ(record != copy ? ringq_enqueue_commit(q) : ringq_try_enqueue(q, copy), RINGQ_OK);
    }
    ringq_close(q);
    return NULL;
}

TEST_EACH(OVERWRITE, a_fast_producer_tears_no_record)
{
    ringq *q = new_sized_queue(kind, 2, RECORD_WORDS * sizeof(uint64_t));
    pthread_t producer = start_thread(send_records, q);
    uint64_t received = 0;
    uint64_t last = 0;
    for (;; received++) {
        uint64_t copy[RECORD_WORDS];
        void *place = copy;
        ringq_status status = received % 2 ? ringq_dequeue_prepare(q, &place, RINGQ_FOREVER)
                                           : ringq_dequeue(q, copy, RINGQ_FOREVER);
        if (status == RINGQ_CLOSED) {
            break;
        }
        CHECK_EQ(status, RINGQ_OK);
        const uint64_t *record = place;
        CHECK(record[0] > last);
        last = record[0];
        for (size_t i = 0; i < RECORD_WORDS; i++) {
            CHECK_EQ(record[i], last);
        }
        CHECK(record == copy || ringq_dequeue_commit(q) == RINGQ_OK);
    }
    finish_thread(producer);
    CHECK_EQ(last, scaled(RECORDS));
    CHECK_EQ(received + ringq_dropped(q), last);
    ringq_destroy(q);
}
