/* What the others can do after a peer has died, or stopped for long: docs/dead-peers.md.
 * step_test.c tries every instruction. */
#include "pages.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define GRACE (500 * MS)

/* A call that has not ended by then is asleep for good. */
#define LONG_ENOUGH (20000 * MS)

/* The kinds on which a producer claims a slot and then fills it. */
enum { STRANDING = ALL & ~LFQ & ~SPSC };

enum { RING = 64, DONE = 10, MOST_RUNS = 64 };

static ringq *new_shared(ringq_kind kind, size_t capacity)
{
    ringq *q = NULL;
    size_t size = ringq_size(kind, capacity, ITEM_SIZE);
    CHECK_EQ(ringq_init(&q, map_once(size), size, kind, capacity, ITEM_SIZE), RINGQ_OK);
    CHECK(q != NULL);
    return q;
}

static void die(int signal)
{
    (void)signal;
    kill(getpid(), SIGKILL);
}

/* A child dies in a batch of n, having copied done items. A producer's count up from 0. */
static void die_in_a_batch(ringq *q, rq_side side, size_t n, size_t done)
{
    pid_t child = start_process();
    if (child == 0) {
        char *guard = (char *)map_once(2 * page_size()) + page_size();
        uint64_t *items = (uint64_t *)guard - done;
        for (size_t i = 0; i < done; i++) {
            items[i] = i;
        }
        struct sigaction action = {.sa_handler = die};
        CHECK_EQ(sigaction(SIGSEGV, &action, NULL), 0);
        CHECK_EQ(mprotect(guard, page_size(), PROT_NONE), 0);
        size_t moved = 0;
        side == RQ_PRODUCERS ? ringq_try_enqueue_batch(q, items, n, &moved)
                             : ringq_try_dequeue_batch(q, items, n, &moved);
        _exit(EXIT_FAILURE);
    }
    CHECK_EQ(finish_process(child), -SIGKILL);
}

/* Runs each of the ways on each of the kinds, all at once, as they sit out the grace. */
static void side_by_side(int kinds, int ways, void (*run)(ringq_kind, int))
{
    pid_t children[MOST_RUNS];
    size_t n = 0;
    for (ringq_kind kind = RINGQ_SEQ; kind <= LAST_KIND; kind++) {
        for (int way = 0; way < ways && is_among(kind, kinds); way++) {
            if ((children[n++] = start_process()) == 0) {
                note("kind %u, way %d", kind, way);
                run(kind, way);
                _exit(EXIT_SUCCESS);
            }
        }
    }
    while (n > 0) {
        CHECK_EQ(finish_process(children[--n]), 0);
    }
}

static void outwait_a_slow_producer(ringq_kind kind, int way)
{
    (void)way;
    static alignas(RINGQ_ALIGN) char memory[1024];
    ringq *q = NULL;
    CHECK_EQ(ringq_init(&q, memory, sizeof memory, kind, 2, ITEM_SIZE), RINGQ_OK);
    call slow = enqueue_call(q, 7, 0);
    start_stalled_at_copy(&slow);
    ringq_close(q);
    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, RINGQ_FOREVER), RINGQ_STRANDED);
    CHECK_EQ(resume(&slow), RINGQ_OK);
    drain(q, 7, 1);
}

TEST(a_slow_producers_item_is_stranded_only_until_it_goes_on)
{
    side_by_side(STRANDING, 1, outwait_a_slow_producer);
}

enum { BY_TRIES, BY_BATCHES, BY_SHORT_WAITS, BY_LONG_WAITS, IN_PLACE, AFTER_A_REBOOT, WAYS };

static ringq_status ask(ringq *q, int way)
{
    uint64_t items[2];
    size_t moved = 0;
    void *place = NULL;
    switch (way) {
    case BY_BATCHES:
        return ringq_try_dequeue_batch(q, items, COUNT(items), &moved);
    case BY_SHORT_WAITS:
        return ringq_dequeue(q, items, 1);
    case BY_LONG_WAITS:
        return ringq_dequeue(q, items, 100 * MS);
    case IN_PLACE:
        return q->kind == RINGQ_OVERWRITE ? ringq_dequeue_prepare(q, &place, MS) : take(q);
    default:
        return take(q);
    }
}

static void ask_until_stranded(ringq_kind kind, int way)
{
    ringq *q = new_shared(kind, 4);
    die_in_a_batch(q, RQ_PRODUCERS, 2, 1);
    if (way == AFTER_A_REBOOT) {
        q->stranded_at = (uint64_t)(now_ns() + HOUR);
    }
    ringq_close(q);
    CHECK_NEXT(q, 0);
    int64_t began = now_ns();
    ringq_status status = ask(q, way);
    for (; status == RINGQ_EMPTY || status == RINGQ_TIMEOUT; status = ask(q, way)) {
        CHECK(now_ns() - began < LONG_ENOUGH);
        nap_ns(10 * MS);
    }
    CHECK_EQ(status, RINGQ_STRANDED);
    CHECK(now_ns() - began >= GRACE);
    CHECK_EQ(take(q), RINGQ_STRANDED);
    CHECK_EQ(put(q, 1), RINGQ_CLOSED);
}

TEST(the_grace_carries_across_calls)
{
    side_by_side(STRANDING, WAYS, ask_until_stranded);
}

static void wait_on_an_open_queue(ringq_kind kind, int way)
{
    (void)way;
    ringq *q = new_shared(kind, 4);
    die_in_a_batch(q, RQ_PRODUCERS, 1, 0);
    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, GRACE + 50 * MS), RINGQ_TIMEOUT);
    ringq_close(q);
    CHECK_EQ(take(q), RINGQ_EMPTY);
}

TEST(the_grace_begins_only_after_the_close)
{
    side_by_side(STRANDING, 1, wait_on_an_open_queue);
}

static void kill_a_sleeper(ringq *q, rq_side side)
{
    q->sleepers[side] = 0;
    pid_t child = start_process();
    if (child == 0) {
        uint64_t item = 0;
        side == RQ_PRODUCERS ? ringq_enqueue(q, &item, RINGQ_FOREVER)
                             : ringq_dequeue(q, &item, RINGQ_FOREVER);
        _exit(EXIT_FAILURE);
    }
    while (!(q->sleepers[side] & RQ_ASLEEP)) {
        nap_ns(MS / 5);
    }
    kill_process(child);
}

TEST_EACH(ALL, waiters_that_are_killed_cost_nothing)
{
    enum { CAPACITY = 4 };
    ringq *q = new_shared(kind, CAPACITY);
    for (int i = 0; i < CAPACITY; i++) {
        kill_a_sleeper(q, RQ_CONSUMERS);
    }
    fill(q, 1, CAPACITY);
    if (can_block(kind, RQ_PRODUCERS)) {
        kill_a_sleeper(q, RQ_PRODUCERS);
    }
    drain(q, 1, CAPACITY);
    fill(q, 5, CAPACITY);
    drain(q, 5, CAPACITY);
}

TEST_EACH(OVERWRITE | SPSC, an_item_that_a_dead_consumer_had_prepared_is_given_again)
{
    ringq *q = new_shared(kind, 4);
    fill(q, 1, 2);
    void *place = NULL;
    pid_t child = start_process();
    if (child == 0) {
        CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_OK);
        die(0);
    }
    CHECK_EQ(finish_process(child), -SIGKILL);
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_OK);
    CHECK_EQ(*(uint64_t *)place, 1);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    drain(q, 2, 1);
}

static void finish_in_time(call *c)
{
    CHECK_EQ(finish(c), RINGQ_OK);
    CHECK(c->elapsed_ns < LONG_ENOUGH);
}

/* The dead call has claimed the whole ring, so the next one on its side is refused. */
TEST_EACH(SEQ | MPSC | FFQ | FFQM, a_refused_enqueue_wakes_a_dead_producers_consumer)
{
    for (int64_t timeout = 0; timeout <= MS; timeout += MS) {
        ringq *q = new_shared(kind, RING);
        call sleeper = dequeue_call(q, LONG_ENOUGH);
        start_asleep(&sleeper);
        die_in_a_batch(q, RQ_PRODUCERS, RING, DONE);
        uint64_t item = RING;
        ringq_enqueue(q, &item, timeout);
        finish_in_time(&sleeper);
        CHECK_EQ(sleeper.item, 0);
        for (uint64_t i = 1; i < DONE; i++) {
            CHECK_NEXT(q, i);
        }
    }
}

TEST_EACH(SEQ | FFQ | FFQM, a_refused_dequeue_wakes_a_dead_consumers_producer)
{
    for (int64_t timeout = 0; timeout <= MS; timeout += MS) {
        ringq *q = new_shared(kind, RING);
        fill(q, 0, RING);
        call sleeper = enqueue_call(q, RING, LONG_ENOUGH);
        start_asleep(&sleeper);
        die_in_a_batch(q, RQ_CONSUMERS, RING, DONE);
        uint64_t item = 0;
        ringq_status status = ringq_dequeue(q, &item, timeout);
        finish_in_time(&sleeper);
        CHECK_EQ(status == RINGQ_OK ? status : ringq_try_dequeue(q, &item), RINGQ_OK);
        CHECK_EQ(item, RING);
        for (uint64_t i = 0; kind != RINGQ_SEQ && i < (uint64_t)RING * RING; i++) {
            CHECK_EQ(put(q, i), RINGQ_OK);
            CHECK_NEXT(q, i);
        }
    }
}

static uint32_t wakes_of(ringq *q, rq_side side)
{
    return q->sleepers[side] / (RQ_WAKE_FLAGS + 1);
}

/* The napper's call began before the death, so no call is refused after it. */
TEST_EACH(FFQM, a_napper_wakes_the_side_that_a_dead_peer_left_asleep)
{
    ringq *q = new_shared(kind, 1);
    fill(q, 1, 1);
    die_in_a_batch(q, RQ_CONSUMERS, 1, 0);
    call napper = enqueue_call(q, 2, RINGQ_FOREVER);
    start_asleep(&napper);
    call sleeper = dequeue_call(q, LONG_ENOUGH);
    start_asleep(&sleeper);
    q->tail += rq_one_lap(q); /* an enqueue's claim, and no more */
    for (int64_t began = now_ns(); wakes_of(q, RQ_CONSUMERS) == 0; nap_ns(MS)) {
        CHECK(now_ns() - began < LONG_ENOUGH);
    }
    q->stranded_at = 1;
    ringq_close(q);
    CHECK_EQ(finish(&napper), RINGQ_CLOSED);
    CHECK_EQ(finish(&sleeper), RINGQ_STRANDED);
}

/* Naps double from 62.5 us to 16 ms, and a few more may be cut short. */
TEST_EACH(SEQ, nappers_on_both_sides_do_not_keep_each_other_awake)
{
    ringq *q = new_shared(kind, 2);
    fill(q, 1, 1);
    die_in_a_batch(q, RQ_CONSUMERS, 1, 0);
    die_in_a_batch(q, RQ_PRODUCERS, 1, 0);
    call nappers[] = {enqueue_call(q, 1, 100 * MS), dequeue_call(q, 100 * MS)};
    start(&nappers[0]);
    start(&nappers[1]);
    CHECK_EQ(finish(&nappers[0]), RINGQ_TIMEOUT);
    CHECK_EQ(finish(&nappers[1]), RINGQ_TIMEOUT);
    CHECK(wakes_of(q, RQ_PRODUCERS) + wakes_of(q, RQ_CONSUMERS) < 100);
}

TEST_EACH(FFQ, a_new_producers_first_item_reaches_a_sleeper)
{
    for (size_t done = 0; done <= DONE; done += DONE) {
        ringq *q = new_shared(kind, RING);
        call sleeper = dequeue_call(q, LONG_ENOUGH);
        start_asleep(&sleeper);
        die_in_a_batch(q, RQ_PRODUCERS, RING, done);
        uint64_t item = done;
        CHECK_EQ(ringq_enqueue(q, &item, LONG_ENOUGH), RINGQ_OK);
        finish_in_time(&sleeper);
        CHECK_EQ(sleeper.item, 0);
        for (uint64_t i = 1; i <= done; i++) {
            CHECK_NEXT(q, i);
        }
        drain(q, 0, 0);
        fill(q, 0, RING);
        drain(q, 0, RING);
    }
}

TEST_EACH(SEQ | MPSC | FFQ | FFQM, items_behind_a_dead_producer_arrive_or_are_stranded)
{
    enum { SENT = 1000 };
    ringq *q = new_shared(kind, 1024);
    die_in_a_batch(q, RQ_PRODUCERS, 1, 0);
    fill(q, 1, SENT);
    ringq_close(q);
    q->stranded_at = 1; /* the grace is over */
    if (kind == RINGQ_FFQ) {
        drain(q, 1, SENT);
    } else {
        CHECK_EQ(take(q), RINGQ_STRANDED);
    }
}
