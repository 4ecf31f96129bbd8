//go:build cgo && (amd64 || arm64) && unix

/* A thread that Go knows nothing about. */
#include <pthread.h>
#include <stdlib.h>

#include "csrc/core/wait.h"
#include "peer.h"
#include "ringq_inline.h"

enum { SINGLE, BATCH, IN_PLACE, INLINED, WAYS };
enum { LARGEST_BATCH = 7 };

typedef struct job {
    ringq *q;
    bool producing;
    uint64_t *items;
    size_t n;
    int64_t timeout_ns;
    peer_outcome outcome;
} job;

static ringq_status move_in_place(const job *j, uint64_t *item)
{
    void *place = NULL;
    ringq_status status = j->producing ? ringq_enqueue_prepare(j->q, &place)
                                       : ringq_dequeue_prepare(j->q, &place, j->timeout_ns);
    if (status != RINGQ_OK) {
        return status;
    }
    if (j->producing) {
        *(uint64_t *)place = *item;
        return ringq_enqueue_commit(j->q);
    }
    *item = *(uint64_t *)place;
    return ringq_dequeue_commit(j->q);
}

static peer_outcome move(const job *j, unsigned way, uint64_t *items, size_t n)
{
    peer_outcome step = {0, RINGQ_OK};
    if (way == BATCH) {
        n = n < LARGEST_BATCH ? n : LARGEST_BATCH;
        step.status = j->producing
                          ? ringq_enqueue_batch(j->q, items, n, &step.moved, j->timeout_ns)
                          : ringq_dequeue_batch(j->q, items, n, &step.moved, j->timeout_ns);
        return step;
    }
    if (way == IN_PLACE && j->q->kind == RINGQ_OVERWRITE) {
        step.status = move_in_place(j, items);
    } else if (way == INLINED) {
        ringq_kind kind = ringq_kind_of(j->q);
        step.status = j->producing
                          ? ringq_inline_enqueue(j->q, kind, items, sizeof *items, j->timeout_ns)
                          : ringq_inline_dequeue(j->q, kind, items, sizeof *items, j->timeout_ns);
    } else {
        step.status = j->producing ? ringq_enqueue(j->q, items, j->timeout_ns)
                                   : ringq_dequeue(j->q, items, j->timeout_ns);
    }
    step.moved = step.status == RINGQ_OK;
    return step;
}

static void *run(void *argument)
{
    job *j = argument;
    peer_outcome *total = &j->outcome;
    for (unsigned turn = 0; total->moved < j->n && total->status == RINGQ_OK; turn++) {
        peer_outcome step = move(j, turn % WAYS, j->items + total->moved, j->n - total->moved);
        total->moved += step.moved;
        total->status = step.status;
    }
    return NULL;
}

peer_outcome peer_move(ringq *q, bool producing, uint64_t *items, size_t n, int64_t timeout_ns)
{
    job j = {q, producing, items, n, timeout_ns, {0, RINGQ_OK}};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, &j) != 0 || pthread_join(thread, NULL) != 0) {
        abort();
    }
    return j.outcome;
}

bool peer_has_sleeper(const ringq *q, bool producing)
{
    return atomic_load(&q->sleepers[producing ? RQ_PRODUCERS : RQ_CONSUMERS]) & RQ_ASLEEP;
}
