/* What the others can do while one thread is stopped in the middle of a call. */
#include "pages.h"

#include <sys/mman.h>

enum { STALLED_ITEM = 1000000 };

/* LFQ copies an item before it claims a slot, and so is never between the two. */
TEST_EACH(MANY_PRODUCERS & ~LFQ, a_stalled_producer_keeps_its_place_in_line)
{
    const int64_t timeouts[] = {RINGQ_FOREVER, HOUR};
    for (size_t i = 0; i < COUNT(timeouts); i++) {
        ringq *q = new_queue(kind, 4);
        call stalled = enqueue_call(q, 1, 0);
        start_stalled_at_copy(&stalled);
        CHECK_EQ(put(q, 2), RINGQ_OK);
        CHECK_EQ(take(q), RINGQ_EMPTY);
        uint64_t item = 0;
        CHECK_EQ(ringq_dequeue(q, &item, 2 * MS), RINGQ_TIMEOUT);

        call waiter = dequeue_call(q, timeouts[i]);
        start_asleep(&waiter);
        CHECK_EQ(resume(&stalled), RINGQ_OK);
        CHECK_EQ(finish(&waiter), RINGQ_OK);
        CHECK_EQ(waiter.item, 1);
        drain(q, 2, 1);
        ringq_destroy(q);
    }
}

TEST_EACH(SEQ | MPSC, a_stalled_consumer_keeps_its_slot)
{
    ringq *q = new_queue(kind, 2);
    fill(q, 1, 2);
    call stalled = dequeue_call(q, 0);
    start_stalled_at_copy(&stalled);
    bool two_consumers = is_among(kind, MANY_CONSUMERS);
    if (two_consumers) {
        CHECK_NEXT(q, 2);
    }
    CHECK_EQ(put(q, 3), RINGQ_FULL);

    call waiter = enqueue_call(q, 3, RINGQ_FOREVER);
    start_asleep(&waiter);
    CHECK_EQ(resume(&stalled), RINGQ_OK);
    CHECK_EQ(stalled.item, 1);
    CHECK_EQ(finish(&waiter), RINGQ_OK);
    drain(q, two_consumers ? 3 : 2, two_consumers ? 1 : 2);
    ringq_destroy(q);
}

TEST_EACH(ALL & ~LFQ & ~SPSC, consumers_see_no_close_while_an_accepted_item_is_on_its_way)
{
    ringq *q = new_queue(kind, 2);
    call stalled = enqueue_call(q, 1, 0);
    start_stalled_at_copy(&stalled);
    ringq_close(q);
    CHECK_EQ(take(q), RINGQ_EMPTY);

    call waiter = dequeue_call(q, RINGQ_FOREVER);
    start_asleep(&waiter);
    CHECK_EQ(resume(&stalled), RINGQ_OK);
    CHECK_EQ(finish(&waiter), RINGQ_OK);
    CHECK_EQ(waiter.item, 1);
    CHECK_EQ(take(q), RINGQ_CLOSED);
    ringq_destroy(q);
}

/* A skipped cell uses up a place, so FFQ holds one item fewer meanwhile. */
TEST_EACH(FFQ | FFQM | LFQ, the_producer_passes_a_stalled_consumer)
{
    for (size_t capacity = 2; capacity <= 5; capacity++) {
        note("capacity %zu", capacity);
        ringq *q = new_queue_at(kind, capacity, NEAR_WRAP);
        if (kind != RINGQ_LFQ) {
            q->skipped = q->passed = UINT64_MAX - 3; /* these wrap too */
        }
        fill(q, STALLED_ITEM, 1);
        call stalled = dequeue_call(q, 0);
        start_stalled_at_copy(&stalled);
        size_t room = kind == RINGQ_LFQ ? capacity : capacity - 1;
        for (uint64_t first = 0; first < 100 * room; first += room) {
            fill(q, first, room);
            CHECK_EQ(put(q, 0), RINGQ_FULL);
            drain(q, first, room);
        }
        CHECK_EQ(resume(&stalled), RINGQ_OK);
        CHECK_EQ(stalled.item, STALLED_ITEM);
        fill(q, 0, capacity);
        drain(q, 0, capacity);
        ringq_destroy(q);
    }
}

TEST_EACH(OVERWRITE, the_producer_spares_an_item_that_is_being_copied)
{
    ringq *q = new_queue(kind, 2);
    fill(q, STALLED_ITEM, 1);
    call stalled = dequeue_call(q, 0);
    start_stalled_at_copy(&stalled);
    fill(q, 0, 100);
    CHECK_EQ(resume(&stalled), RINGQ_OK);
    CHECK_EQ(stalled.item, STALLED_ITEM);
    CHECK_EQ(ringq_dropped(q), 98);
    drain(q, 98, 2);
    ringq_destroy(q);
}

/* A queue of capacity 2 whose header ends one page and whose slots begin the next. The thread
 * to stall has a mapping of its own, in which either page can be made read-only. */
typedef struct split_queue {
    ringq *q;
    ringq *stalled_q;
    char *pages[2];
} split_queue;

enum { HEADER, SLOTS };

static split_queue new_split_queue(ringq_kind kind)
{
    mappings both = map_twice(2 * page_size());
    size_t offset = page_size() - sizeof(ringq);
    size_t size = ringq_size(kind, 2, ITEM_SIZE);
    split_queue s = {.pages = {both.second, both.second + page_size()}};
    CHECK_EQ(ringq_init(&s.q, both.first + offset, size, kind, 2, ITEM_SIZE), RINGQ_OK);
    CHECK_EQ(ringq_attach(&s.stalled_q, both.second + offset, size, ITEM_SIZE), RINGQ_OK);
    CHECK(s.q != NULL);
    return s;
}

/* The numbers that have gone in and come out, and how often the stalled call's item has. */
typedef struct tally {
    uint64_t sent;
    uint64_t received;
    uint64_t stalled_items;
} tally;

static void send_until_full(ringq *q, tally *t)
{
    while (put(q, t->sent) == RINGQ_OK) {
        t->sent++;
    }
}

static void receive_until_empty(ringq *q, tally *t)
{
    for (uint64_t item = 0; ringq_try_dequeue(q, &item) == RINGQ_OK;) {
        if (item == STALLED_ITEM) {
            t->stalled_items++;
        } else {
            CHECK_EQ(item, t->received++);
        }
    }
}

static uint64_t first_gap(const ringq *q)
{
    return ((const rq_pair *)rq_state(q, 0))->second;
}

/* Stops a call that has read a slot at its first write to a page, while others go round. */
static void overtake(ringq_kind kind, rq_side side, int page, bool leave_full)
{
    note("side %u, page %d, left %s", side, page, leave_full ? "full" : "empty");
    split_queue s = new_split_queue(kind);
    tally t = {0, 0, 0};
    call stalled = enqueue_call(s.stalled_q, STALLED_ITEM, 0);
    if (side == RQ_CONSUMERS) {
        fill(s.q, STALLED_ITEM, 1);
        stalled = dequeue_call(s.stalled_q, 0);
    }
    start_stalled(&stalled, s.pages[page], PROT_READ);
    for (int lap = 0; lap < 10; lap++) {
        send_until_full(s.q, &t);
        receive_until_empty(s.q, &t);
    }
    CHECK(t.received >= 9 || !is_among(kind, LFQ | FFQ | FFQM));
    if (leave_full) {
        send_until_full(s.q, &t);
    }

    uint64_t gap = first_gap(s.q);
    bool moved = resume(&stalled) == RINGQ_OK;
    CHECK(kind != RINGQ_FFQM || rq_lead(first_gap(s.q), gap) >= 0);
    if (side == RQ_CONSUMERS && moved && stalled.item == STALLED_ITEM) {
        t.stalled_items++;
    } else if (side == RQ_CONSUMERS && moved) {
        CHECK_EQ(stalled.item, t.received++);
    }
    receive_until_empty(s.q, &t);
    CHECK_EQ(t.received, t.sent);
    CHECK_EQ(t.stalled_items, side == RQ_CONSUMERS || moved);
    fill(s.q, 0, 2);
    drain(s.q, 0, 2);
}

static void overtake_in_each_way(ringq_kind kind, rq_side side)
{
    for (int page = HEADER; page <= SLOTS; page++) {
        overtake(kind, side, page, false);
        overtake(kind, side, page, true);
    }
}

TEST_EACH(MANY_PRODUCERS, an_overtaken_producer_loses_and_doubles_nothing)
{
    overtake_in_each_way(kind, RQ_PRODUCERS);
}

TEST_EACH(MANY_CONSUMERS, an_overtaken_consumer_loses_and_doubles_nothing)
{
    overtake_in_each_way(kind, RQ_CONSUMERS);
}

TEST_EACH(LFQ, a_producer_that_saw_the_queue_open_is_refused_once_it_has_drained)
{
    split_queue s = new_split_queue(kind);
    call stalled = enqueue_call(s.stalled_q, STALLED_ITEM, 0);
    start_stalled(&stalled, s.pages[SLOTS], PROT_READ);
    ringq_close(s.q);
    CHECK_EQ(take(s.q), RINGQ_CLOSED);
    CHECK_EQ(resume(&stalled), RINGQ_CLOSED);
    drain(s.q, 0, 0);
}

/* The queue was full until the close, so no order of the three calls accepts the item. */
TEST_EACH(LFQ, a_producer_cannot_use_room_that_was_made_after_a_close)
{
    split_queue s = new_split_queue(kind);
    fill(s.q, 1, 2);
    call stalled = enqueue_call(s.stalled_q, STALLED_ITEM, 0);
    start_stalled(&stalled, s.pages[SLOTS], PROT_NONE);
    ringq_close(s.q);
    CHECK_NEXT(s.q, 1);
    CHECK_EQ(resume(&stalled), RINGQ_CLOSED);
    drain(s.q, 2, 1);
}
