#include "calls.h"

#include <stdio.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#define SECOND (1000 * MS)

static int64_t read_clock(clockid_t clock)
{
    struct timespec time;
    CHECK_EQ(clock_gettime(clock, &time), 0);
    return time.tv_sec * SECOND + time.tv_nsec;
}

int64_t now_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void nap_ns(int64_t ns)
{
    struct timespec span = {.tv_sec = ns / SECOND, .tv_nsec = ns % SECOND};
    nanosleep(&span, NULL);
}

void dawdle_ns(int64_t ns)
{
    for (int64_t end = now_ns() + ns; now_ns() < end;) {
    }
}

pthread_t start_thread(void *(*run)(void *), void *arg)
{
    pthread_t thread;
    CHECK_EQ(pthread_create(&thread, NULL, run, arg), 0);
    return thread;
}

void finish_thread(pthread_t thread)
{
    CHECK_EQ(pthread_join(thread, NULL), 0);
}

call enqueue_call(ringq *q, uint64_t item, int64_t timeout_ns)
{
    return (call){.q = q, .side = RQ_PRODUCERS, .timeout_ns = timeout_ns, .item = item};
}

call dequeue_call(ringq *q, int64_t timeout_ns)
{
    return (call){.q = q, .side = RQ_CONSUMERS, .timeout_ns = timeout_ns};
}

bool can_block(ringq_kind kind, rq_side side)
{
    return side == RQ_CONSUMERS || is_among(kind, REFUSING);
}

call blocked_call(ringq_kind kind, rq_side side, int64_t timeout_ns)
{
    ringq *q = new_queue(kind, 2);
    if (side == RQ_CONSUMERS) {
        return dequeue_call(q, timeout_ns);
    }
    fill(q, 1, 2);
    return enqueue_call(q, 3, timeout_ns);
}

void unblock(call *c)
{
    CHECK(!c->done);
    if (c->side == RQ_CONSUMERS) {
        CHECK_EQ(put(c->q, 3), RINGQ_OK);
    } else {
        CHECK_NEXT(c->q, 1);
    }
    CHECK_EQ(finish(c), RINGQ_OK);
    CHECK_EQ(c->item, 3);
    drain(c->q, 2, c->side == RQ_CONSUMERS ? 0 : 2);
    ringq_destroy(c->q);
}

static ringq_status make_call(call *c)
{
    uint64_t *items = c->items != NULL ? c->items : &c->item;
    if (c->batch == 0) {
        return c->side == RQ_PRODUCERS ? ringq_enqueue(c->q, items, c->timeout_ns)
                                       : ringq_dequeue(c->q, items, c->timeout_ns);
    }
    return c->side == RQ_PRODUCERS
               ? ringq_enqueue_batch(c->q, items, c->batch, &c->moved, c->timeout_ns)
               : ringq_dequeue_batch(c->q, items, c->batch, &c->moved, c->timeout_ns);
}

static long sleeps_so_far(void)
{
    struct rusage usage;
    CHECK_EQ(getrusage(RUSAGE_THREAD, &usage), 0);
    return usage.ru_nvcsw;
}

static void *run_call(void *arg)
{
    call *c = arg;
    long sleeps = sleeps_so_far();
    int64_t cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    int64_t began = now_ns();
    c->thread_id = gettid();
    c->status = c->make != NULL ? c->make(c) : make_call(c);
    c->elapsed_ns = now_ns() - began;
    c->cpu_ns = read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
    c->sleeps = sleeps_so_far() - sleeps;
    c->done = true;
    return NULL;
}

void start(call *c)
{
    c->thread = start_thread(run_call, c);
}

/* The kernel shows a thread as "ID (name) S ..." while it sleeps. */
static bool is_asleep(pid_t thread_id)
{
    char text[128];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread_id);
    FILE *file = fopen(text, "r");
    if (file == NULL) {
        return false;
    }
    bool asleep = fgets(text, sizeof text, file) != NULL && strstr(text, ") S ") != NULL;
    fclose(file);
    return asleep;
}

void start_asleep(call *c)
{
    start(c);
    while (!is_asleep(c->thread_id)) {
        CHECK(!c->done);
        nap_ns(MS / 5);
    }
}

ringq_status finish(call *c)
{
    finish_thread(c->thread);
    return c->status;
}
