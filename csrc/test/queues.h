/* Shorthand for tests on queues whose items are numbers. */
#ifndef QUEUES_H
#define QUEUES_H

#include "harness.h"

#include "csrc/core/check.h"
#include "csrc/core/fence.h"
#include "csrc/core/messages.h"
#include "csrc/core/pair.h"
#include "csrc/core/storage.h"
#include "csrc/core/system.h"
#include "csrc/core/wait.h"

#define ITEM_SIZE sizeof(uint64_t)
#define MS INT64_C(1000000)

/* A timeout that no test reaches. */
#define HOUR (3600000 * MS)

/* A start from which the counters soon pass 2^64. */
#define NEAR_WRAP (UINT64_MAX - 63)

/* Dequeues, and checks the item. */
#define CHECK_NEXT(q, want)                                                                        \
    do {                                                                                           \
        uint64_t next_item = 0;                                                                    \
        CHECK_EQ(ringq_try_dequeue(q, &next_item), RINGQ_OK);                                      \
        CHECK_EQ(next_item, want);                                                                 \
    } while (0)

ringq *new_sized_queue(ringq_kind kind, size_t capacity, size_t item_size);
ringq *new_queue(ringq_kind kind, size_t capacity);

/* A queue whose counters begin at start. */
ringq *new_sized_queue_at(ringq_kind kind, size_t capacity, size_t item_size, uint64_t start);
ringq *new_queue_at(ringq_kind kind, size_t capacity, uint64_t start);

/* A try that enqueues item. */
ringq_status put(ringq *q, uint64_t item);

/* A try that dequeues and forgets an item. */
ringq_status take(ringq *q);

/* Enqueues first, first + 1 and so on, n items in all. */
void fill(ringq *q, uint64_t first, size_t n);

/* Checks that just those items are in the queue, and dequeues them. */
void drain(ringq *q, uint64_t first, size_t n);

/* The next number below limit in the sequence that *state holds. */
size_t random_below(uint64_t *state, size_t limit);

/* One try that moves all n items: the call for one item if n is 1, and else a batch. */
void must_enqueue(ringq *q, const void *items, size_t n);
void must_dequeue(ringq *q, void *items, size_t n);

#endif
