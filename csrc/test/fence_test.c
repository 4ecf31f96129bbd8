/* When a side drops its fence, and how sleeping and closing race one that has. */
#include "calls.h"

static void drop_fences(ringq *q)
{
    rq_drop_fence(q, RQ_PRODUCERS);
    rq_drop_fence(q, RQ_CONSUMERS);
}

TEST_EACH(FFQ | SPSC, a_fence_that_is_asked_for_stays_until_the_next_run_of_positions)
{
    ringq *q = new_queue(kind, 4);
    for (int run = 0; run < 3; run++) {
        for (size_t i = 0; i < RQ_FENCED_RUN; i += 4) {
            CHECK(!rq_is_unfenced(q, RQ_PRODUCERS));
            fill(q, i, 4);
            drain(q, i, 4);
        }
        CHECK_EQ(rq_is_unfenced(q, RQ_PRODUCERS), rq_prepare_fence());
        rq_restore_fence(q, RQ_PRODUCERS);
    }
    ringq_destroy(q);
}

typedef struct rally {
    ringq *there;
    ringq *back;
    size_t rounds;
} rally;

/* Spinning would hide the race with the sleep. */
static void forbid_spinning(ringq *q)
{
    q->producer_pace = UINT32_MAX;
    q->consumer_pace = UINT32_MAX;
}

static void serve(ringq *q, uint64_t item)
{
    forbid_spinning(q);
    rq_drop_fence(q, RQ_PRODUCERS);
    rq_wake(q, RQ_CONSUMERS); /* as the call that drops it does */
    dawdle_ns((int64_t)(item % 64) * 8);
    CHECK_EQ(put(q, item), RINGQ_OK);
}

static void await(ringq *q, uint64_t want)
{
    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, want % 2 ? HOUR : RINGQ_FOREVER), RINGQ_OK);
    CHECK_EQ(item, want);
}

static void *answer(void *arg)
{
    const rally *r = arg;
    for (uint64_t item = 0; item < r->rounds; item++) {
        await(r->there, item);
        serve(r->back, item);
    }
    return NULL;
}

TEST_EACH(FFQ | SPSC, an_unfenced_producer_misses_no_sleeper)
{
    rally r = {new_queue(kind, 4), new_queue(kind, 4), scaled(10000)};
    pthread_t partner = start_thread(answer, &r);
    for (uint64_t item = 0; item < r.rounds; item++) {
        serve(r.there, item);
        await(r.back, item);
    }
    finish_thread(partner);
    ringq_destroy(r.there);
    ringq_destroy(r.back);
}

typedef struct feed {
    ringq *q;
    uint64_t accepted;
} feed;

static void *feed_until_closed(void *arg)
{
    feed *f = arg;
    while (ringq_enqueue(f->q, &f->accepted, RINGQ_FOREVER) == RINGQ_OK) {
        f->accepted++;
    }
    return NULL;
}

TEST_EACH(FFQ | SPSC, a_queue_is_closed_while_a_plain_store_hides_its_closed_bit)
{
    ringq *q = new_queue(kind, 4);
    drop_fences(q);
    bool can_be_unfenced = q->producer_fence != 0;
    CHECK_EQ(ringq_is_closed(q), 0);
    ringq_close(q);
    q->tail &= ~RQ_CLOSED_BIT;
    CHECK_EQ(ringq_is_closed(q), can_be_unfenced);
    ringq_destroy(q);
}

TEST_EACH(FFQ | SPSC, an_unfenced_enqueue_that_races_close_is_refused_or_delivered)
{
    for (uint64_t round = 0; round < scaled(2000); round++) {
        feed f = {new_queue(kind, 4096), 0};
        drop_fences(f.q);
        pthread_t producer = start_thread(feed_until_closed, &f);
        while (ringq_len(f.q) == 0) {
            rq_yield();
        }
        ringq_close(f.q);
        uint64_t delivered = 0;
        for (uint64_t item = 0; ringq_dequeue(f.q, &item, HOUR) == RINGQ_OK; delivered++) {
            CHECK_EQ(item, delivered);
        }
        finish_thread(producer);
        CHECK_EQ(delivered, f.accepted);
        CHECK_EQ(take(f.q), RINGQ_CLOSED);
        ringq_destroy(f.q);
    }
}
