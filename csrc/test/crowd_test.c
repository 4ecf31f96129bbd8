/* Many producers that wait on one file of RINGQ_MESSAGES. */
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
