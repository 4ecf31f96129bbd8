/* Closing. traffic_test.c has producers that race it. */
#include "calls.h"

TEST_EACH(ALL, a_closed_queue_refuses_items_and_gives_up_those_it_has)
{
    for (size_t held = 0; held <= 3; held++) {
        note("%zu items", held);
        ringq *q = new_queue(kind, 3);
        fill(q, 1, held);
        ringq_close(q);
        ringq_close(q);
        uint64_t items[2] = {0};
        size_t moved = 9;
        CHECK_EQ(put(q, 99), RINGQ_CLOSED);
        CHECK_EQ(ringq_enqueue(q, items, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(ringq_enqueue_batch(q, items, 2, &moved, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(moved, 0);
        drain(q, 1, held);
        CHECK_EQ(take(q), RINGQ_CLOSED);
        CHECK_EQ(put(q, 99), RINGQ_CLOSED);
        CHECK_EQ(ringq_dequeue(q, items, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(ringq_dequeue_batch(q, items, 2, &moved, HOUR), RINGQ_CLOSED);
        CHECK_EQ(ringq_dropped(q), 0);
        ringq_destroy(q);
    }
}

TEST_EACH(MPSC | FFQ | SPSC, a_drained_queue_stays_closed_while_a_late_enqueue_is_refused)
{
    ringq *q = new_queue(kind, 3);
    ringq_close(q);
    CHECK_EQ(take(q), RINGQ_CLOSED);
    if (kind == RINGQ_MPSC) {
        q->tail += RQ_STEP; /* a reserve that has yet to take back what it added */
    } else {
        q->moving = q->tail; /* the first half of rq_begin_moving */
    }
    CHECK_EQ(take(q), RINGQ_CLOSED);
    ringq_destroy(q);
}

/* Closes a queue on which three calls wait, or one if the kind allows no more. */
static void close_on_waiters(ringq_kind kind, rq_side side, void (*begin)(call *), int64_t delay_ns)
{
    call calls[3] = {blocked_call(kind, side, RINGQ_FOREVER)};
    ringq *q = calls[0].q;
    size_t n = is_among(kind, side == RQ_PRODUCERS ? MANY_PRODUCERS : MANY_CONSUMERS) ? 3 : 1;
    calls[1] = calls[2] = calls[0];
    calls[1].timeout_ns = HOUR;
    calls[2].batch = 1;
    for (size_t i = 0; i < n; i++) {
        begin(&calls[i]);
    }
    dawdle_ns(delay_ns);
    ringq_close(q);
    ringq_close(q);
    for (size_t i = 0; i < n; i++) {
        CHECK_EQ(finish(&calls[i]), RINGQ_CLOSED);
    }
    drain(q, 1, side == RQ_PRODUCERS ? 2 : 0);
    ringq_destroy(q);
}

TEST_EACH(REFUSING, close_wakes_every_producer)
{
    close_on_waiters(kind, RQ_PRODUCERS, start_asleep, 0);
}

TEST_EACH(ALL, close_wakes_every_consumer)
{
    close_on_waiters(kind, RQ_CONSUMERS, start_asleep, 0);
}

TEST_EACH(ALL, close_ends_a_wait_that_is_just_starting)
{
    uint64_t seed = 1;
    for (size_t round = 0; round < scaled(200); round++) {
        rq_side side = round % 2 && can_block(kind, RQ_PRODUCERS) ? RQ_PRODUCERS : RQ_CONSUMERS;
        close_on_waiters(kind, side, start, (int64_t)random_below(&seed, MS / 10));
    }
}

TEST_EACH(REFUSING, a_batch_cut_short_by_close_says_how_many_went_in)
{
    uint64_t items[] = {1, 2, 3, 4, 5};
    call c = enqueue_call(new_queue(kind, 3), 0, RINGQ_FOREVER);
    c.items = items;
    c.batch = COUNT(items);
    start(&c);
    while (ringq_len(c.q) < 3) {
        nap_ns(MS / 5);
    }
    ringq_close(c.q);
    CHECK_EQ(finish(&c), RINGQ_CLOSED);
    CHECK_EQ(c.moved, 3);
    drain(c.q, 1, 3);
    ringq_destroy(c.q);
}

/* A peer may take a rank by fetch-and-add and wait for it. This takes the next one. */
static uint64_t take_rank(ringq *q)
{
    for (;;) {
        uint64_t rank = atomic_fetch_add(&q->head, RQ_STEP);
        if (rq_index(q, rank) < q->capacity) {
            return rank;
        }
    }
}

static uint64_t collect(ringq *q, uint64_t rank)
{
    rq_pair *cell = (rq_pair *)rq_state(q, rq_index(q, rank));
    CHECK_EQ(cell->first, rq_lap(q, rank) + 2);
    uint64_t item = *(uint64_t *)rq_item(q, rq_index(q, rank));
    cell->first = 0;
    return item;
}

TEST_EACH(FFQ | FFQM, peers_that_wait_with_ranks_mix_with_tries_waits_and_close)
{
    for (size_t capacity = 1; capacity <= 5; capacity++) {
        note("capacity %zu", capacity);
        ringq *q = new_queue_at(kind, capacity, UINT64_MAX);
        uint64_t ranks[6];
        for (size_t i = 0; i < COUNT(ranks); i++) {
            ranks[i] = take_rank(q);
        }
        call waiter = dequeue_call(q, RINGQ_FOREVER);
        start_asleep(&waiter);
        for (size_t i = 0; i < COUNT(ranks); i++) {
            CHECK(ringq_check_block(q, q->layout.size, ITEM_SIZE) == NULL);
            CHECK_EQ(put(q, i), RINGQ_OK);
            CHECK_EQ(take(q), RINGQ_EMPTY); /* the item belongs to the rank's holder */
            CHECK_EQ(collect(q, ranks[i]), i);
            CHECK_EQ(ringq_len(q), 0);
        }
        CHECK_EQ(put(q, 7), RINGQ_OK);
        CHECK_EQ(finish(&waiter), RINGQ_OK);
        CHECK_EQ(waiter.item, 7);
        take_rank(q);
        ringq_close(q);
        drain(q, 0, 0);
        ringq_destroy(q);
    }
}
