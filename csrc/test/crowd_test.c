/* Many producers that wait on one file. */
#include "samples.h"
#include "scratch.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CROWD = 20 };

static void start_crowd(call crowd[CROWD], ringq *q)
{
    for (size_t i = 0; i < CROWD; i++) {
        crowd[i] = send_call(q, i, 8);
        start_asleep(&crowd[i]);
    }
}

static void serve_crowd(call crowd[CROWD], ringq *q)
{
    for (size_t i = 0; i < CROWD; i++) {
        CHECK_EQ(skip_message(q, RINGQ_FOREVER), RINGQ_OK);
    }
    for (size_t i = 0; i < CROWD; i++) {
        CHECK_EQ(finish(&crowd[i]), RINGQ_OK);
    }
    check_all_room_is_free(q);
}

TEST(a_crowd_goes_on_when_the_producer_that_was_woken_dies_or_stays_stopped)
{
    enter_scratch();
    for (int dies = 0; dies < 2; dies++) {
        ringq *q = create_file(RINGQ_MESSAGES, GRAIN_SIZE, 0);
        fill_with_samples(q);
        pid_t first = start_process();
        if (first == 0) {
            _exit((int)send_sample(q, 0, 8, RINGQ_FOREVER));
        }
        while (!(q->sleepers[RQ_PRODUCERS] & RQ_ASLEEP)) {
            nap_ns(MS / 10);
        }
        CHECK_EQ(kill(first, SIGSTOP), 0);
        CHECK_EQ(waitpid(first, NULL, WUNTRACED), first);
        call crowd[CROWD];
        start_crowd(crowd, q);
        CHECK_EQ(skip_message(q, 0), RINGQ_OK);
        if (dies) {
            kill_process(first);
        }
        serve_crowd(crowd, q);
        if (!dies) {
            kill_process(first);
        }
        discard_file(q);
    }
}

/* The consumer takes an item only once a producer sleeps, so a timer never finds room. */
TEST_EACH(MANY_PRODUCERS, a_long_batch_does_not_keep_another_producer_out_of_a_file)
{
    enum { BATCH = 200 };
    static uint64_t zeros[BATCH];
    enter_scratch();
    ringq *q = create_file(kind, 1, ITEM_SIZE);
    call batch = {.q = q, .items = zeros, .batch = BATCH, .timeout_ns = HOUR, .side = RQ_PRODUCERS};
    call single = enqueue_call(q, 1, HOUR);
    start_asleep(&batch);
    start_asleep(&single);
    uint64_t item = 0;
    for (size_t taken = 0; item == 0; taken++) {
        CHECK(taken < BATCH);
        while (!(q->sleepers[RQ_PRODUCERS] & RQ_ASLEEP)) {
            nap_ns(MS / 50);
        }
        CHECK_EQ(ringq_dequeue(q, &item, HOUR), RINGQ_OK);
    }
    ringq_close(q);
    CHECK_EQ(finish(&single), RINGQ_OK);
    finish(&batch);
    discard_file(q);
}

TEST(a_crowd_is_served_whatever_its_word_holds)
{
    const uint32_t words[] = {1, 2, 3, UINT32_MAX};
    for (size_t i = 0; i < COUNT(words); i++) {
        note("word %x", words[i]);
        ringq *q = new_messages(GRAIN_SIZE);
        fill_with_samples(q);
        q->crowd = words[i];
        call crowd[CROWD];
        start_crowd(crowd, q);
        CHECK_EQ(skip_message(q, 0), RINGQ_OK);
        serve_crowd(crowd, q);
        ringq_destroy(q);
    }
}
