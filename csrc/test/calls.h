/* Threads, clocks, and calls that run in the background. */
#ifndef CALLS_H
#define CALLS_H

#include "queues.h"

#include <pthread.h>

/* One call on a thread of its own. */
typedef struct call {
    ringq *q;
    int64_t timeout_ns;
    uint64_t item;                       /* what a call for one item enqueues or has dequeued, */
    uint64_t *items;                     /* unless this names another place */
    size_t batch;                        /* the number of items; 0 for a one-item call */
    ringq_status (*make)(struct call *); /* if set, this is called instead */
    rq_side side;

    /* Valid once it has finished. */
    ringq_status status;
    size_t moved;
    int64_t elapsed_ns;
    int64_t cpu_ns;
    long sleeps;

    pthread_t thread;
    _Atomic pid_t thread_id;
    atomic_bool done;
} call;

call enqueue_call(ringq *q, uint64_t item, int64_t timeout_ns);
call dequeue_call(ringq *q, int64_t timeout_ns);

/* A call that must wait, on a new queue that holds 1 and 2 for a producer, whose item is 3,
 * and nothing for a consumer. */
call blocked_call(ringq_kind kind, rq_side side, int64_t timeout_ns);

/* Lets such a call through, checks what it moved, and destroys its queue. */
void unblock(call *c);

/* Whether a call on this side can have to wait. */
bool can_block(ringq_kind kind, rq_side side);

void start(call *c);

/* Starts the call and returns once its thread sleeps. The call must not end first. */
void start_asleep(call *c);

ringq_status finish(call *c);

pthread_t start_thread(void *(*run)(void *), void *arg);
void finish_thread(pthread_t thread);

/* Nanoseconds on the monotonic clock. */
int64_t now_ns(void);

void nap_ns(int64_t ns);

/* Keeps the processor busy, to shift one side of a race. */
void dawdle_ns(int64_t ns);

#endif
