/* The peers of a file of RINGQ_MESSAGES: how they tell the living from the dead. */
#include "pages.h"
#include "samples.h"
#include "scratch.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

/* How a child tells the test that it has got somewhere. */
static atomic_bool *is_there;

static void stay_here(void)
{
    *is_there = true;
    for (;;) {
        pause();
    }
}

static void await_child(pid_t child)
{
    while (!atomic_exchange(is_there, false)) {
        CHECK_EQ(waitpid(child, NULL, WNOHANG), 0);
        nap_ns(MS / 10);
    }
}

static ringq *begin(size_t capacity)
{
    enter_scratch();
    is_there = map_once(sizeof *is_there);
    return create_file(RINGQ_MESSAGES, capacity, 0);
}

static void hold_a_reservation(void)
{
    reserve_sample(open_file(), 0, 20);
    stay_here();
}

static void hold_a_message(void)
{
    const void *data = NULL;
    size_t length = 0;
    CHECK_EQ(ringq_message_peek(open_file(), &data, &length, 0), RINGQ_OK);
    stay_here();
}

static pid_t run_until_there(pid_t child, void (*run)(void))
{
    if (child == 0) {
        run();
    }
    await_child(child);
    return child;
}

static void check_is_busy(ringq *q)
{
    size_t length = 0;
    CHECK_EQ(skip_message(q, RINGQ_FOREVER), RINGQ_BUSY);
    CHECK_EQ(ringq_message_dequeue(q, NULL, 0, &length, RINGQ_FOREVER), RINGQ_BUSY);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
}

TEST(a_second_consumer_is_refused_until_the_first_dies_or_leaves_and_then_resumes_its_message)
{
    ringq *q = begin(64);
    fill_with_samples(q);
    pid_t consumer = run_until_there(start_process(), hold_a_message);
    check_is_busy(q);
    CHECK_EQ(kill(consumer, SIGSTOP), 0);
    CHECK_EQ(waitpid(consumer, NULL, WUNTRACED), consumer);
    check_is_busy(q);
    kill_process(consumer);
    expect_sample(q, 1, 1);

    ringq *next = open_file();
    check_is_busy(next);
    ringq_release_file(open_file()); /* which would drop a lock that belonged to the process */
    check_is_busy(next);
    ringq_release_file(q);
    expect_sample(next, 2, 1);
    ringq_release_file(next);
}

/* The head holds only the low 12 bits of the count. */
TEST(thousands_of_dead_producers_are_counted_and_cost_no_room)
{
    ringq *q = begin(256);
    for (size_t dead = 1; dead <= 4200; dead++) {
        abandon_claim(dead % 33);
        if (dead % 3 == 0) {
            CHECK_EQ(send_sample(q, dead, 9, 0), RINGQ_OK);
            expect_sample(q, dead, 9);
            CHECK_EQ(ringq_dropped(q), dead);
        }
    }
    check_all_room_is_free(q);
    abandon_claim(1);
    ringq_close(q);
    CHECK_EQ(skip_message(q, RINGQ_FOREVER), RINGQ_CLOSED);
    CHECK_EQ(ringq_dropped(q), 4201);
    ringq_release_file(q);
}

/* The kernel's time to open N peers grows as N cubed, so one lock stands in for most of them. */
TEST(an_opener_beyond_the_limit_is_refused_and_a_freed_number_serves_again)
{
    enum { REAL = 40, NUMBER_TAKEN = 1024 };
    ringq *peers[REAL];
    ringq *q = peers[0] = begin(64);
    struct flock others = {.l_type = F_WRLCK,
                           .l_whence = SEEK_SET,
                           .l_start = NUMBER_TAKEN + REAL / 2,
                           .l_len = RINGQ_MOST_PEERS - REAL};
    CHECK_EQ(fcntl(open(PATH, O_RDWR), F_OFD_SETLK, &others), 0);
    for (size_t i = 1; i < REAL; i++) {
        peers[i] = open_file();
    }
    const size_t leavers[] = {1, REAL / 2, REAL - 1};
    for (size_t i = 0; i < COUNT(leavers); i++) {
        ringq *refused = q;
        const char *why = NULL;
        CHECK_EQ(ringq_open_file(&refused, PATH, 0, &why), RINGQ_BUSY);
        CHECK(refused == NULL);
        CHECK_SAYS(why, "1023");

        ringq **peer = &peers[leavers[i]];
        reserve_sample(*peer, 0, 1);
        CHECK_EQ(skip_message(q, 0), RINGQ_EMPTY);
        ringq_release_file(*peer);
        *peer = open_file();
        ringq_reservation reservation = reserve_sample(*peer, 1, 1);
        CHECK_EQ(skip_message(q, 0), RINGQ_EMPTY);
        CHECK_EQ(ringq_message_commit(*peer, &reservation, 1), RINGQ_OK);
        expect_sample(q, 1, 1);
        CHECK_EQ(ringq_dropped(q), i + 1);
    }
    CHECK_EQ(ringq_remove_file(PATH, NULL), RINGQ_OK);
    for (size_t i = 0; i < REAL; i++) {
        ringq_release_file(peers[i]);
    }
}

/* The consumer has waited for long enough to take its longest naps. A loaded machine may delay any
 * one round, but not all. */
TEST(the_messages_behind_a_dead_producer_arrive_promptly)
{
    ringq *q = begin(64);
    int64_t least = HOUR;
    int64_t most = 0;
    for (uint64_t round = 1; round <= 8; round++) {
        pid_t producer = run_until_there(start_process(), hold_a_reservation);
        CHECK_EQ(send_sample(q, round, 8, 0), RINGQ_OK);
        call consumer = receive_call(q);
        start_asleep(&consumer);
        nap_ns((32 + 2 * (int64_t)round) * MS);
        CHECK(!consumer.done);
        int64_t killed_at = now_ns();
        kill_process(producer);
        CHECK_EQ(finish(&consumer), RINGQ_OK);
        int64_t delay = now_ns() - killed_at;
        least = delay < least ? delay : least;
        most = delay > most ? delay : most;
        CHECK(consumer.item == round && ringq_dropped(q) == round);
    }
    printf("the longest delay behind a dead producer: %.1f ms\n", (double)most / MS);
    CHECK(least < 100 * MS && most < 5000 * MS);
    ringq_release_file(q);
}

/* Leaves an empty queue whose last waiter died when it had asked for half of the room. */
static void kill_a_waiter_that_insists(ringq *q)
{
    fill_with_samples(q);
    pid_t waiter = start_process();
    if (waiter == 0) {
        _exit((int)send_sample(open_file(), 0, ringq_message_max(q), RINGQ_FOREVER));
    }
    while (q->wanted == 0) {
        nap_ns(2 * MS);
        rq_wake(q, RQ_PRODUCERS);
    }
    kill_process(waiter);
    while (skip_message(q, 0) == RINGQ_OK) {
    }
}

TEST(the_room_that_a_dead_waiter_asked_for_is_not_lost)
{
    enum { GRAINS = 16 };
    ringq *q = begin(GRAINS * GRAIN_SIZE);
    kill_a_waiter_that_insists(q);
    check_all_room_is_free(q);

    note("its number has a new holder");
    kill_a_waiter_that_insists(q);
    ringq *heir = open_file();
    check_all_room_is_free(q);
    ringq_release_file(heir);

    note("no wait is long enough to request room");
    kill_a_waiter_that_insists(q);
    for (size_t i = 0; i < GRAINS; i++) {
        CHECK_EQ(send_sample(q, 0, 1, 1000), RINGQ_OK);
    }
    ringq_release_file(q);
}

static void hold_a_reservation_as_pid_1(void)
{
    CHECK_EQ(getpid(), 1);
    hold_a_reservation();
}

static void consume_as_pid_1(void)
{
    CHECK_EQ(getpid(), 1);
    ringq *q = open_file();
    CHECK_EQ(skip_message(q, 40 * MS), RINGQ_TIMEOUT);
    *is_there = true;
    for (uint64_t number = 1;; number++) {
        const void *data = NULL;
        size_t length = 0;
        CHECK_EQ(ringq_message_peek(q, &data, &length, RINGQ_FOREVER), RINGQ_OK);
        CHECK(length == 8 && number_of(data) == number);
        if (number == 2) {
            stay_here();
        }
        CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
        CHECK_EQ(skip_message(q, 40 * MS), RINGQ_TIMEOUT);
        *is_there = true;
    }
}

static void be_refused_as_pid_1(void)
{
    CHECK_EQ(getpid(), 1);
    check_is_busy(open_file());
    stay_here();
}

TEST(peers_with_equal_pids_in_different_namespaces_tell_the_dead_from_the_living)
{
    ringq *q = begin(256);
    pid_t producers[2];
    for (size_t i = 0; i < COUNT(producers); i++) {
        producers[i] =
            run_until_there(start_isolated(CLONE_NEWPID, __func__), hold_a_reservation_as_pid_1);
        CHECK_EQ(send_sample(q, i + 1, 8, 0), RINGQ_OK);
    }
    CHECK_EQ(kill(producers[1], SIGSTOP), 0);
    pid_t consumer = run_until_there(start_isolated(CLONE_NEWPID, __func__), consume_as_pid_1);
    pid_t rival = run_until_there(start_isolated(CLONE_NEWPID, __func__), be_refused_as_pid_1);
    for (size_t i = 0; i < COUNT(producers); i++) {
        CHECK_EQ(ringq_dropped(q), i);
        kill_process(producers[i]);
        await_child(consumer);
    }
    CHECK_EQ(ringq_dropped(q), 2);
    kill_process(consumer);
    expect_sample(q, 2, 8);
    check_all_room_is_free(q);
    kill_process(rival);
    ringq_release_file(q);
}
