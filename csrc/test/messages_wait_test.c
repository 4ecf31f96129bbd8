/* RINGQ_MESSAGES between threads: traffic, sleeping, fairness and closing. */
#include "samples.h"
#include "scratch.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PRODUCERS = 3, NUMBER_BITS = 32 };

static size_t length_of(const ringq *q, uint64_t number)
{
    uint64_t random = number;
    return sizeof number + random_below(&random, ringq_message_max(q) - sizeof number + 1);
}

static ringq_status send_in_place(ringq *q, uint64_t number, bool commits)
{
    ringq_reservation reservation;
    ringq_status status =
        ringq_message_prepare(q, &reservation, ringq_message_max(q), RINGQ_FOREVER);
    if (status != RINGQ_OK) {
        return status;
    }
    write_sample(reservation.data, number, length_of(q, number));
    CHECK_EQ(commits ? ringq_message_commit(q, &reservation, length_of(q, number))
                     : ringq_message_abort(q, &reservation),
             RINGQ_OK);
    return RINGQ_OK;
}

/* Sends in each way by turns, until the queue closes, and counts in moved what it accepted. */
static ringq_status produce(call *c)
{
    for (size_t turn = 0;; turn++) {
        uint64_t number = c->item << NUMBER_BITS | c->moved;
        bool aborts = turn % 7 == 6;
        ringq_status status =
            aborts || turn % 7 == 3
                ? send_in_place(c->q, number, !aborts)
                : send_sample(c->q, number, length_of(c->q, number), turn % 2 ? 0 : RINGQ_FOREVER);
        if (status != RINGQ_OK && status != RINGQ_FULL) {
            return status;
        }
        c->moved += status == RINGQ_OK && !aborts;
        CHECK(ringq_len(c->q) <= count_descriptors(c->q));
    }
}

static ringq_status close_it(call *c)
{
    ringq_close(c->q);
    return RINGQ_OK;
}

static void run_traffic(size_t capacity, size_t close_after)
{
    ringq *q = new_messages(capacity);
    call producers[PRODUCERS];
    for (size_t i = 0; i < PRODUCERS; i++) {
        producers[i] = (call){.q = q, .item = i, .make = produce};
        start(&producers[i]);
    }
    call closer = {.q = q, .make = close_it};
    size_t received[PRODUCERS] = {0};
    for (size_t total = 0;; total++) {
        if (total == close_after) {
            start(&closer);
        }
        const void *data = NULL;
        size_t length = 0;
        ringq_status status = ringq_message_peek(q, &data, &length, RINGQ_FOREVER);
        if (status != RINGQ_OK) {
            CHECK_EQ(status, RINGQ_CLOSED);
            break;
        }
        uint64_t number = number_of(data);
        CHECK(number >> NUMBER_BITS < PRODUCERS);
        CHECK_EQ((uint32_t)number, received[number >> NUMBER_BITS]++);
        CHECK(length == length_of(q, number) && is_sample(data, number, length));
        CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
    }
    finish(&closer);
    for (size_t i = 0; i < PRODUCERS; i++) {
        CHECK_EQ(finish(&producers[i]), RINGQ_CLOSED);
        CHECK_EQ(received[i], producers[i].moved);
    }
    CHECK(ringq_len(q) == 0 && ringq_dropped(q) == 0);
    ringq_destroy(q);
}

TEST(messages_from_many_threads_arrive_whole_and_in_order)
{
    const size_t capacities[] = {16, 50, 400, 4096};
    for (size_t i = 0; i < COUNT(capacities); i++) {
        note("capacity %zu", capacities[i]);
        run_traffic(capacities[i], scaled(5000));
    }
}

TEST(a_message_that_races_close_is_either_refused_or_delivered)
{
    for (size_t round = 0; round < scaled(100); round++) {
        note("round %zu", round);
        run_traffic(round % 2 ? 32 : 1024, round % 20);
    }
}

static ringq_status answer_each(call *c)
{
    ringq_status status = RINGQ_OK;
    while (status == RINGQ_OK && skip_message(c->q, RINGQ_FOREVER) == RINGQ_OK) {
        status = send_sample((ringq *)c->items, 0, 0, 0);
    }
    return status;
}

TEST(a_message_that_races_the_start_of_a_sleep_wakes_the_consumer)
{
    ringq *there = new_messages(16);
    ringq *back = new_messages(16);
    call echo = {.q = there, .items = (uint64_t *)back, .make = answer_each};
    start(&echo);
    uint64_t random = 1;
    for (size_t round = 0; round < scaled(5000); round++) {
        dawdle_ns((int64_t)random_below(&random, 30000));
        CHECK_EQ(send_sample(there, 0, 0, 0), RINGQ_OK);
        CHECK_EQ(skip_message(back, RINGQ_FOREVER), RINGQ_OK);
    }
    ringq_close(there);
    CHECK_EQ(finish(&echo), RINGQ_OK);
    ringq_destroy(there);
    ringq_destroy(back);
}

TEST(a_message_call_times_out_no_sooner_than_asked_and_moves_nothing)
{
    ringq *q = new_messages(64);
    const void *data = q;
    size_t length = 1;
    ringq_reservation reservation;
    int64_t began = now_ns();
    CHECK_EQ(ringq_message_dequeue(q, NULL, 0, &length, 3 * MS), RINGQ_TIMEOUT);
    CHECK_EQ(ringq_message_peek(q, &data, &length, 3 * MS), RINGQ_TIMEOUT);
    CHECK(data == NULL && length == 0);
    size_t held = fill_with_samples(q);
    CHECK_EQ(send_sample(q, 0, 32, 3 * MS), RINGQ_TIMEOUT);
    CHECK_EQ(ringq_message_prepare(q, &reservation, 32, 3 * MS), RINGQ_TIMEOUT);
    CHECK(reservation.data == NULL && now_ns() - began >= 12 * MS);
    for (size_t number = 1; number <= held; number++) {
        expect_sample(q, number, 1);
    }
    CHECK_EQ(q->wanted, 0);
    check_all_room_is_free(q);
    ringq_destroy(q);
}

static ringq_status receive_into_nothing(call *c)
{
    return ringq_message_dequeue(c->q, NULL, 0, &c->moved, RINGQ_FOREVER);
}

TEST(a_waiting_buffer_that_is_too_small_is_told_the_length)
{
    call consumer = {.q = new_messages(64), .make = receive_into_nothing};
    start_asleep(&consumer);
    CHECK_EQ(send_sample(consumer.q, 1, 20, 0), RINGQ_OK);
    CHECK_EQ(finish(&consumer), RINGQ_TOO_LARGE);
    CHECK_EQ(consumer.moved, 20);
    expect_sample(consumer.q, 1, 20);
    ringq_destroy(consumer.q);
}

TEST(passing_an_aborted_reservation_wakes_the_producers)
{
    ringq *q = new_messages(16);
    ringq_reservation reservation = reserve_sample(q, 0, 16);
    call producer = send_call(q, 1, 8);
    call consumer = receive_call(q);
    start_asleep(&producer);
    start_asleep(&consumer);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_OK);
    CHECK_EQ(finish(&producer), RINGQ_OK);
    CHECK_EQ(finish(&consumer), RINGQ_OK);
    CHECK_EQ(consumer.item, 1);
    ringq_destroy(q);
}

TEST(close_wakes_every_waiter_for_messages)
{
    ringq *empty = new_messages(64);
    ringq *full = new_messages(64);
    fill_with_samples(full);
    call waiters[] = {receive_call(empty), send_call(full, 1, 0), send_call(full, 2, 8),
                      send_call(full, 3, 32)};
    for (size_t i = 0; i < COUNT(waiters); i++) {
        start_asleep(&waiters[i]);
    }
    ringq_close(empty);
    ringq_close(full);
    for (size_t i = 0; i < COUNT(waiters); i++) {
        CHECK_EQ(finish(&waiters[i]), RINGQ_CLOSED);
    }
    ringq_destroy(empty);
    ringq_destroy(full);
}

static int64_t cpu_so_far(const call *c)
{
    clockid_t clock = 0;
    struct timespec time;
    CHECK_EQ(pthread_getcpuclockid(c->thread, &clock), 0);
    CHECK_EQ(clock_gettime(clock, &time), 0);
    return time.tv_sec * 1000 * MS + time.tv_nsec;
}

/* The producer is stopped for longer than any other kind waits for one after a close. */
TEST(idle_waits_for_messages_use_no_cpu_even_behind_a_stopped_producer)
{
    enter_scratch();
    ringq *closed = create_file(RINGQ_MESSAGES, 64, 0);
    CHECK_EQ(rename(PATH, "closed"), 0);
    ringq *held_up = create_file(RINGQ_MESSAGES, 64, 0);
    pid_t child = start_process();
    if (child == 0) {
        ringq *own[] = {open_file(), NULL};
        CHECK_EQ(ringq_open_file(&own[1], "closed", 0, NULL), RINGQ_OK);
        ringq_reservation held[] = {reserve_sample(own[0], 7, 32), reserve_sample(own[1], 7, 32)};
        raise(SIGSTOP);
        CHECK_EQ(ringq_message_commit(own[0], &held[0], 32), RINGQ_OK);
        CHECK_EQ(ringq_message_commit(own[1], &held[1], 32), RINGQ_OK);
        _exit(0);
    }
    CHECK_EQ(waitpid(child, NULL, WUNTRACED), child);
    ringq_close(closed);
    fill_with_samples(held_up);
    ringq *empty = new_messages(64);
    ringq *full = new_messages(64);
    fill_with_samples(full);
    expect_sample(full, 1, 1); /* room, but too little */

    call waiters[] = {receive_call(held_up), receive_call(closed), receive_call(empty),
                      send_call(held_up, 8, 8), send_call(full, 8, 32)};
    int64_t before[COUNT(waiters)];
    for (size_t i = 0; i < COUNT(waiters); i++) {
        start_asleep(&waiters[i]);
    }
    nap_ns(50 * MS);
    for (size_t i = 0; i < COUNT(waiters); i++) {
        before[i] = cpu_so_far(&waiters[i]);
    }
    nap_ns(550 * MS);
    for (size_t i = 0; i < COUNT(waiters); i++) {
        note("waiter %zu", i);
        CHECK(!waiters[i].done);
        CHECK(cpu_so_far(&waiters[i]) - before[i] < 50 * MS);
    }

    CHECK_EQ(kill(child, SIGCONT), 0);
    CHECK_EQ(finish_process(child), 0);
    CHECK_EQ(send_sample(empty, 7, 32, 0), RINGQ_OK);
    expect_sample(full, 2, 1);
    for (size_t i = 0; i < COUNT(waiters); i++) {
        note("waiter %zu", i);
        CHECK_EQ(finish(&waiters[i]), RINGQ_OK);
        CHECK_EQ(waiters[i].item, waiters[i].side == RQ_CONSUMERS ? 7 : 8);
    }
    CHECK(ringq_dropped(held_up) == 0 && ringq_dropped(closed) == 0);
    CHECK_EQ(skip_message(closed, 0), RINGQ_CLOSED);
    ringq_destroy(empty);
    ringq_destroy(full);
    ringq_release_file(closed);
    ringq_release_file(held_up);
}

/* The consumer is slow, so that the other process could refill each grain that it frees. */
TEST(a_stream_of_small_messages_does_not_starve_a_large_one)
{
    enum { GRAINS = 16, LARGE = GRAINS / 2 * GRAIN_SIZE };
    enter_scratch();
    ringq *q = create_file(RINGQ_MESSAGES, GRAINS * GRAIN_SIZE, 0);
    fill_with_samples(q);
    pid_t child = start_process();
    if (child == 0) {
        ringq *own = open_file();
        while (send_sample(own, 1, 1, RINGQ_FOREVER) == RINGQ_OK) {
        }
        _exit(0);
    }
    /* Not a thread: ThreadSanitizer cannot see the order that passes through another process. */
    pid_t large = start_process();
    if (large == 0) {
        _exit((int)send_sample(open_file(), 2, LARGE, RINGQ_FOREVER));
    }
    size_t length = 0;
    for (size_t passed = 0; length != LARGE; passed++) {
        CHECK(passed < 50 * GRAINS);
        nap_ns(2 * MS);
        char sample[LARGE];
        CHECK_EQ(ringq_message_dequeue(q, sample, sizeof sample, &length, RINGQ_FOREVER), RINGQ_OK);
    }
    CHECK_EQ(finish_process(large), RINGQ_OK);
    ringq_close(q);
    CHECK_EQ(finish_process(child), 0);
    ringq_release_file(q);
}
