/* The C side of the sharing tests. Every item is a uint64_t. */
#ifndef PEER_H
#define PEER_H

#include <stdbool.h>

#include "ringq.h"

typedef struct peer_outcome {
    size_t moved;
    ringq_status status;
} peer_outcome;

/* On a new thread, moves n items or stops at the first call that fails. It takes turns
 * between single, batch and in-place calls. */
peer_outcome peer_move(ringq *q, bool producing, uint64_t *items, size_t n, int64_t timeout_ns);

/* Whether a waiter on this side has announced that it sleeps. */
bool peer_has_sleeper(const ringq *q, bool producing);

enum { PEER_MOST_TAKEN = 1 << 14 };

/* What a child process has done, in memory that outlives it. */
typedef struct peer_ledger {
    uint64_t acknowledged; /* enqueues that returned RINGQ_OK */
    uint64_t taken;        /* items written down below */
    bool enqueuing;
    bool dequeuing; /* from before the call until the item is written down */
    uint64_t items[PEER_MOST_TAKEN];
} peer_ledger;

/* Runs a child that enqueues first, first + 1 and so on, and dequeues, until a timer kills
 * it after life_ns. Returns its process ID, or -1. */
int peer_run_traffic(ringq *q, volatile peer_ledger *ledger, uint64_t first, long life_ns);

/* Forks a child that is killed inside a batch of two, as it copies the second item. A
 * producer's first item is first. Returns its process ID, or -1. */
int peer_fork_half_batch(ringq *q, bool producing, uint64_t first);

/* Forks a child that waits for one item, and is killed when its parent is. Returns its
 * process ID, or -1. */
int peer_fork_waiter(ringq *q, int64_t timeout_ns);

#endif
