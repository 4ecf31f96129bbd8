/* What only RINGQ_SPSC does: peeking, waiting for a place, and waking for a dead peer. */
#include "pages.h"

static uint64_t *prepare(ringq *q, rq_side side)
{
    void *place = NULL;
    CHECK_EQ(side == RQ_PRODUCERS ? ringq_enqueue_prepare(q, &place)
                                  : ringq_dequeue_prepare(q, &place, 0),
             RINGQ_OK);
    return place;
}

TEST_EACH(SPSC, a_peeked_item_stays_in_the_queue_until_its_commit)
{
    ringq *q = new_queue(kind, 2);
    uint64_t *written = prepare(q, RQ_PRODUCERS);
    *written = 1;
    CHECK_EQ(take(q), RINGQ_EMPTY);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
    CHECK_EQ(put(q, 2), RINGQ_OK);

    CHECK(prepare(q, RQ_CONSUMERS) == written);
    CHECK(prepare(q, RQ_CONSUMERS) == written);
    CHECK_EQ(ringq_len(q), 2);
    CHECK_EQ(put(q, 3), RINGQ_FULL);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    drain(q, 2, 1);
    ringq_destroy(q);
}

TEST_EACH(SPSC, a_commit_needs_a_prepare_that_no_copying_call_has_cancelled)
{
    ringq *q = new_queue(kind, 3);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    *prepare(q, RQ_PRODUCERS) = 9;
    fill(q, 1, 2);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);

    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    CHECK_EQ(*prepare(q, RQ_CONSUMERS), 1);
    CHECK_NEXT(q, 1);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    drain(q, 2, 1);
    ringq_destroy(q);
}

static void *take_later(void *q)
{
    nap_ns(5 * MS);
    CHECK_EQ(*prepare(q, RQ_CONSUMERS), 1);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    return NULL;
}

TEST_EACH(SPSC, a_producer_waits_for_a_place_and_sees_a_close)
{
    ringq *q = new_queue(kind, 1);
    fill(q, 1, 1);
    void *place = q;
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_FULL);
    CHECK(place == NULL);
    CHECK_EQ(ringq_enqueue_prepare_wait(q, &place, MS), RINGQ_TIMEOUT);
    CHECK_EQ(ringq_enqueue_prepare_wait(q, &place, -2), RINGQ_INVALID);
    pthread_t consumer = start_thread(take_later, q);
    CHECK_EQ(ringq_enqueue_prepare_wait(q, &place, RINGQ_FOREVER), RINGQ_OK);
    finish_thread(consumer);

    ringq_close(q);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_CLOSED);
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_CLOSED);
    CHECK_EQ(ringq_dequeue_prepare(q, &place, RINGQ_FOREVER), RINGQ_CLOSED);
    ringq_destroy(q);
}

TEST_EACH(SPSC, an_enqueue_that_is_still_copying_at_the_close_is_refused)
{
    ringq *q = new_queue(kind, 2);
    call stalled = enqueue_call(q, 1, 0);
    start_stalled_at_copy(&stalled);
    ringq_close(q);
    CHECK_EQ(take(q), RINGQ_CLOSED);
    CHECK_EQ(resume(&stalled), RINGQ_CLOSED);
    CHECK_EQ(take(q), RINGQ_CLOSED);
    ringq_destroy(q);
}

TEST_EACH(SPSC, a_refused_try_wakes_the_side_that_a_dead_peer_left_asleep)
{
    ringq *q = new_queue(kind, 1);
    call consumer = dequeue_call(q, RINGQ_FOREVER);
    start_asleep(&consumer);
    const uint64_t item = 7;
    CHECK_EQ(rq_spsc.enqueue_batch(q, &item, 1, RQ_BRIEF), 1); /* an enqueue, and no wake */
    ringq_status refused_unless_woken = put(q, 8);
    CHECK(refused_unless_woken == RINGQ_FULL || refused_unless_woken == RINGQ_OK);
    CHECK_EQ(finish(&consumer), RINGQ_OK);
    CHECK_EQ(consumer.item, 7);
    ringq_destroy(q);
}

TEST_EACH(SPSC, only_a_stream_makes_a_side_keep_its_distance)
{
    ringq *q = new_queue(kind, 1024);
    for (uint64_t item = 0; item < 10; item++) {
        fill(q, item, 1);
        CHECK_NEXT(q, item);
        CHECK_EQ(q->consumer_pauses.is_due, 0);
        CHECK_EQ(take(q), RINGQ_EMPTY);
        CHECK_EQ(q->consumer_pauses.is_due, 0);
    }
    unsigned pauses = 0;
    for (uint64_t item = 0; item < 3000; item += 3) { /* no pause can gain on one thread */
        fill(q, item, 3);
        CHECK_NEXT(q, item);
        pauses += q->consumer_pauses.is_due;
        drain(q, item + 1, 2);
    }
    CHECK(pauses > 0 && pauses < 10); /* of 1000 */
    ringq_destroy(q);
}
