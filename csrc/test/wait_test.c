/* Waiting: timeouts, signals, idleness and wake-ups. */
#include "calls.h"

#include <errno.h>
#include <signal.h>

/* Runs a test on each side of the queue that can have to wait. */
static void on_each_side(ringq_kind kind, void (*test)(ringq_kind, rq_side))
{
    for (rq_side side = RQ_PRODUCERS; side <= RQ_CONSUMERS; side++) {
        if (can_block(kind, side)) {
            note(side == RQ_PRODUCERS ? "producer" : "consumer");
            test(kind, side);
        }
    }
}

#define TEST_EACH_SIDE(name)                                                                       \
    static void name##_on(ringq_kind kind, rq_side side);                                          \
    TEST_EACH(ALL, name)                                                                           \
    {                                                                                              \
        on_each_side(kind, name##_on);                                                             \
    }                                                                                              \
    static void name##_on(ringq_kind kind, rq_side side)

/* Checks that a blocked call has left its queue as it was, and fit for use. */
static void check_gave_up(call *c, ringq_status status)
{
    CHECK_EQ(finish(c), status);
    CHECK(c->elapsed_ns >= c->timeout_ns);
    CHECK_EQ(c->moved, 0);
    drain(c->q, 1, c->side == RQ_PRODUCERS ? 2 : 0);
    fill(c->q, 10, 2);
    drain(c->q, 10, 2);
    ringq_destroy(c->q);
}

TEST_EACH_SIDE(a_timeout_of_zero_is_a_try)
{
    call c = blocked_call(kind, side, 0);
    start(&c);
    check_gave_up(&c, side == RQ_PRODUCERS ? RINGQ_FULL : RINGQ_EMPTY);
}

TEST_EACH_SIDE(a_wait_times_out_no_sooner_than_asked_and_moves_nothing)
{
    const int64_t timeouts[] = {1, MS / 100, 10 * MS};
    for (size_t i = 0; i < 2 * COUNT(timeouts); i++) {
        call c = blocked_call(kind, side, timeouts[i / 2]);
        c.batch = i % 2;
        start(&c);
        check_gave_up(&c, RINGQ_TIMEOUT);
    }
}

TEST_EACH_SIDE(a_sleeper_is_woken_whatever_its_timeout)
{
    const int64_t timeouts[] = {RINGQ_FOREVER, HOUR, INT64_MAX};
    for (size_t i = 0; i < 2 * COUNT(timeouts); i++) {
        call c = blocked_call(kind, side, timeouts[i / 2]);
        c.batch = i % 2;
        start_asleep(&c);
        unblock(&c);
    }
}

TEST_EACH_SIDE(a_sleeper_is_woken_as_the_epoch_wraps)
{
    call c = blocked_call(kind, side, RINGQ_FOREVER);
    c.q->sleepers[side] = UINT32_MAX & ~(uint32_t)RQ_WAKE_FLAGS;
    start_asleep(&c);
    unblock(&c);
}

static atomic_int signals_seen;

static void count_signal(int signal)
{
    (void)signal;
    signals_seen++;
}

/* Without SA_RESTART, so that the sleep itself ends with EINTR. */
static void interrupt(const call *c)
{
    struct sigaction action = {.sa_handler = count_signal};
    CHECK_EQ(sigaction(SIGUSR1, &action, NULL), 0);
    pthread_kill(c->thread, SIGUSR1);
    nap_ns(MS / 2);
}

TEST_EACH_SIDE(signals_do_not_end_a_wait)
{
    call c = blocked_call(kind, side, RINGQ_FOREVER);
    start_asleep(&c);
    for (signals_seen = 0; signals_seen < 10;) {
        CHECK(!c.done);
        interrupt(&c);
    }
    unblock(&c);
}

/* If each signal began the timeout anew, this would never end. */
TEST_EACH_SIDE(signals_neither_shorten_nor_restart_a_timeout)
{
    call c = blocked_call(kind, side, 50 * MS);
    start(&c);
    while (!c.done) {
        interrupt(&c);
    }
    check_gave_up(&c, RINGQ_TIMEOUT);
}

TEST_EACH(ALL, a_wait_leaves_errno_alone)
{
    ringq *q = new_queue(kind, 1);
    uint64_t item = 0;
    errno = EDOM;
    CHECK_EQ(ringq_dequeue(q, &item, 2 * MS), RINGQ_TIMEOUT);
    CHECK_EQ(errno, EDOM);
    ringq_destroy(q);
}

/* Puts a call to sleep on each side of each kind, with and without a timeout. Returns how many. */
static size_t start_every_wait(call *calls)
{
    size_t n = 0;
    for (ringq_kind each = RINGQ_SEQ; each <= LAST_KIND; each++) {
        for (rq_side side = RQ_PRODUCERS; side <= RQ_CONSUMERS; side++) {
            if (can_block(each, side)) {
                calls[n++] = blocked_call(each, side, RINGQ_FOREVER);
                calls[n++] = blocked_call(each, side, HOUR);
            }
        }
    }
    for (size_t i = 0; i < n; i++) {
        start_asleep(&calls[i]);
    }
    return n;
}

/* All kinds and sides share the one second. The bounds tell sleeping from spinning and from
 * polling, and are no measure of speed. */
TEST(an_idle_wait_uses_next_to_no_cpu)
{
    call calls[4 * LAST_KIND];
    /* An emulator translates code at its first run, and threads sleep on its lock meanwhile. */
    for (size_t i = 0, n = start_every_wait(calls); i < n; i++) {
        unblock(&calls[i]);
    }
    size_t n = start_every_wait(calls);
    nap_ns(1000 * MS);
    for (size_t i = 0; i < n; i++) {
        note("kind %u, side %u", calls[i].q->kind, calls[i].side);
        unblock(&calls[i]);
        CHECK(calls[i].cpu_ns < calls[i].elapsed_ns / 20);
#ifndef RINGQ_PORTABLE_WAIT
        CHECK(calls[i].sleeps < 50);
#endif
    }
}

TEST_EACH(REFUSING, a_batch_waits_until_all_its_items_are_in)
{
    uint64_t items[] = {1, 2, 3, 4, 5, 6, 7};
    call c = enqueue_call(new_queue(kind, 2), 0, RINGQ_FOREVER);
    c.items = items;
    c.batch = COUNT(items);
    start_asleep(&c);
    for (uint64_t want = 1; want <= 5; want++) {
        uint64_t item = 0;
        CHECK(!c.done);
        CHECK_EQ(ringq_dequeue(c.q, &item, RINGQ_FOREVER), RINGQ_OK);
        CHECK_EQ(item, want);
    }
    CHECK_EQ(finish(&c), RINGQ_OK);
    CHECK_EQ(c.moved, COUNT(items));
    drain(c.q, 6, 2);
    ringq_destroy(c.q);
}

TEST_EACH(REFUSING, a_batch_that_times_out_says_how_many_went_in)
{
    ringq *q = new_queue(kind, 3);
    const uint64_t items[] = {1, 2, 3, 4, 5};
    size_t moved = 0;
    CHECK_EQ(ringq_enqueue_batch(q, items, COUNT(items), &moved, MS), RINGQ_TIMEOUT);
    CHECK_EQ(moved, 3);
    drain(q, 1, 3);
    ringq_destroy(q);
}

TEST_EACH(ALL, a_batch_dequeue_waits_for_one_item_only)
{
    uint64_t items[4] = {0};
    call c = dequeue_call(new_queue(kind, 4), RINGQ_FOREVER);
    c.items = items;
    c.batch = COUNT(items);
    start_asleep(&c);
    fill(c.q, 7, 1);
    CHECK_EQ(finish(&c), RINGQ_OK);
    CHECK(c.moved == 1 && items[0] == 7 && items[1] == 0);
    ringq_destroy(c.q);
}

TEST_EACH(MANY_CONSUMERS, one_batch_wakes_a_consumer_for_each_item)
{
    ringq *q = new_queue(kind, 3);
    call calls[] = {dequeue_call(q, RINGQ_FOREVER), dequeue_call(q, HOUR),
                    dequeue_call(q, RINGQ_FOREVER)};
    for (size_t i = 0; i < COUNT(calls); i++) {
        start_asleep(&calls[i]);
    }
    CHECK_EQ(ringq_len(q), 0);
    const uint64_t bits[] = {1, 2, 4};
    size_t moved = 0;
    CHECK_EQ(ringq_try_enqueue_batch(q, bits, COUNT(bits), &moved), RINGQ_OK);
    uint64_t seen = 0;
    for (size_t i = 0; i < COUNT(calls); i++) {
        CHECK_EQ(finish(&calls[i]), RINGQ_OK);
        seen |= calls[i].item;
    }
    CHECK_EQ(seen, 7);
    drain(q, 0, 0);
    ringq_destroy(q);
}

/* One of two threads that take turns. Each waits on one queue, and only the other's next call
 * can end that wait, so a lost wake-up hangs both. */
typedef struct player {
    ringq *mine;
    ringq *theirs;
    rq_side waits_as;
    bool serves;
} player;

static void hit(const player *p, uint64_t *seed)
{
    if (random_below(seed, 32) == 0) { /* let the other reach each step on its way to sleep */
        dawdle_ns((int64_t)random_below(seed, MS / 25));
    }
    CHECK_EQ(p->waits_as == RQ_CONSUMERS ? put(p->theirs, 0) : take(p->theirs), RINGQ_OK);
}

static void *play(void *arg)
{
    const player *p = arg;
    uint64_t seed = p->serves;
    for (size_t round = scaled(100000 / 2); round > 0; round--) {
        if (p->serves) {
            hit(p, &seed);
        }
        uint64_t item = 0;
        int64_t timeout_ns = round % 2 ? RINGQ_FOREVER : HOUR;
        CHECK_EQ(p->waits_as == RQ_CONSUMERS ? ringq_dequeue(p->mine, &item, timeout_ns)
                                             : ringq_enqueue(p->mine, &item, timeout_ns),
                 RINGQ_OK);
        if (!p->serves) {
            hit(p, &seed);
        }
    }
    return NULL;
}

TEST_EACH_SIDE(no_wake_up_is_lost)
{
    ringq *a = new_queue(kind, 1);
    ringq *b = new_queue(kind, 1);
    fill(a, 0, side == RQ_PRODUCERS);
    fill(b, 0, side == RQ_PRODUCERS);
    player server = {a, b, side, true};
    player receiver = {b, a, side, false};
    pthread_t thread = start_thread(play, &receiver);
    play(&server);
    finish_thread(thread);
    ringq_destroy(a);
    ringq_destroy(b);
}
