/* A try makes a system call only to wake a sleeper. The kernel is the judge, so these tests
 * run neither under an emulator nor with a sanitizer, which make calls of their own. */
#include "calls.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void exit_on_system_call(int signal)
{
    _exit(signal);
}

/* From now on, the kernel answers one system call in one way, and all others in another. */
static void filter_system_calls(uint32_t number, uint32_t for_it, uint32_t for_others)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, for_it),
        BPF_STMT(BPF_RET | BPF_K, for_others),
    };
    struct sock_fprog filter = {COUNT(rules), rules};
    CHECK_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    CHECK_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), 0);
}

/* Runs work in a child process, which any system call but its exit ends. */
static bool makes_a_system_call(void (*work)(ringq *), ringq *q)
{
    pid_t child = start_process();
    if (child == 0) {
        signal(SIGSYS, exit_on_system_call);
        filter_system_calls(SYS_exit_group, SECCOMP_RET_ALLOW, SECCOMP_RET_TRAP);
        work(q);
        _exit(0);
    }
    int result = finish_process(child);
    CHECK(result == 0 || result == SIGSYS);
    return result == SIGSYS;
}

static void try_everything(ringq *q)
{
    uint64_t items[5] = {0};
    size_t moved = 0;
    for (int lap = 0; lap < 100; lap++) {
        CHECK_EQ(put(q, 1), RINGQ_OK);
        CHECK_EQ(ringq_try_enqueue_batch(q, items, COUNT(items), &moved), RINGQ_OK);
        CHECK_EQ(ringq_enqueue(q, items, 0), q->kind == RINGQ_OVERWRITE ? RINGQ_OK : RINGQ_FULL);
        CHECK_EQ(take(q), RINGQ_OK);
        CHECK_EQ(ringq_try_dequeue_batch(q, items, COUNT(items), &moved), RINGQ_OK);
        CHECK_EQ(ringq_dequeue(q, items, 0), RINGQ_EMPTY);
    }
    if (q->kind == RINGQ_OVERWRITE || q->kind == RINGQ_SPSC) {
        void *place = NULL;
        CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_OK);
        CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
        CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_OK);
        CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
    }
    ringq_close(q);
    CHECK_EQ(take(q), RINGQ_CLOSED);
}

static void wait_briefly(ringq *q)
{
    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, 5 * MS), RINGQ_TIMEOUT);
}

static void wait_for_good(ringq *q)
{
    uint64_t item = 0;
    ringq_dequeue(q, &item, RINGQ_FOREVER);
}

TEST_EACH(ALL, a_try_makes_no_system_call_while_no_one_sleeps)
{
    ringq *q = new_queue(kind, 3);
    CHECK(!makes_a_system_call(try_everything, q));
    CHECK(makes_a_system_call(wait_for_good, q)); /* so the filter does work */
    ringq_destroy(q);
}

TEST_EACH(ALL, a_sleeper_that_has_left_costs_only_the_next_try_a_system_call)
{
    ringq *q = new_queue(kind, 3);
    wait_briefly(q);
    fill(q, 1, 1);
    drain(q, 1, 1);
    CHECK(!makes_a_system_call(try_everything, q));
    ringq_destroy(q);
}

static void refuse_membarrier(void)
{
    filter_system_calls(SYS_membarrier, SECCOMP_RET_ERRNO | EPERM, SECCOMP_RET_ALLOW);
}

/* Streams for long enough to drop the fence, and says whether that happened. */
static bool stream_sleep_and_close(ringq *q)
{
    for (size_t i = 0; i <= RQ_FENCED_RUN; i++) {
        fill(q, i, 1);
        drain(q, i, 1);
    }
    bool has_dropped = rq_is_unfenced(q, RQ_PRODUCERS);
    call consumer = dequeue_call(q, HOUR);
    start_asleep(&consumer);
    fill(q, 7, 1);
    CHECK_EQ(finish(&consumer), RINGQ_OK);
    rq_drop_fence(q, RQ_PRODUCERS);
    ringq_close(q);
    CHECK_EQ(put(q, 8), RINGQ_CLOSED);
    CHECK_EQ(take(q), RINGQ_CLOSED);
    ringq_destroy(q);
    return has_dropped;
}

TEST_EACH(FFQ | SPSC, a_queue_keeps_its_fences_where_membarrier_is_refused)
{
    refuse_membarrier();
    CHECK(!stream_sleep_and_close(new_queue(kind, 4)));
}

TEST_EACH(FFQ | SPSC, a_queue_outlives_the_refusal_of_membarrier)
{
    ringq *q = new_queue(kind, 4);
    refuse_membarrier();
    CHECK_EQ(stream_sleep_and_close(q), rq_prepare_fence());
}
