/* The adapter for one algorithm that is lifted out of the library, and an example of how to call
 * it. lift.sh builds it for each kind: see docs/porting.md. */
#include "csrc/core/algorithm.h"
#include "status.h"

#include <stdlib.h>

#ifndef ALGORITHM
#define ALGORITHM rq_seq
#define PORT_KIND PORT_SEQ
#endif

/* No one sleeps here, so there is no one to wake. */
ringq_status rq_wake_sleepers(ringq *q, rq_side side)
{
    (void)q, (void)side;
    return RINGQ_OK;
}

ringq_status rq_after_refusal(ringq *q, rq_side side, ringq_status status)
{
    (void)q, (void)side;
    return status;
}

#ifdef CARRIES_MESSAGES
#include "csrc/core/messages.h"

/* An item goes as a message of 8 bytes, which takes one grain of the capacity. */
enum { ROOM_FOR_AN_ITEM = 16, ITEM_SIZE = 0, BEFORE_THE_BLOCK = sizeof(rq_local) };

static ringq_status put(ringq *q, const uint64_t *item)
{
    ringq_reservation room;
    ringq_status status = rq_messages_claim(q, &room, sizeof *item, false, RQ_BRIEF);
    if (status == RINGQ_OK) {
        memcpy(room.data, item, sizeof *item);
        rq_messages_fill(q, &room, sizeof *item);
    }
    return status;
}

static ringq_status get(ringq *q, uint64_t *item)
{
    size_t length = 0;
    return rq_messages_dequeue(q, item, sizeof *item, &length);
}
#else
#define DECLARE(name) extern const rq_algorithm name RQ_PRIVATE(name)
DECLARE(ALGORITHM);

enum { ROOM_FOR_AN_ITEM = 1, ITEM_SIZE = sizeof(uint64_t), BEFORE_THE_BLOCK = 0 };

static ringq_status put(ringq *q, const uint64_t *item)
{
    return ALGORITHM.enqueue(q, item, RQ_BRIEF);
}

static ringq_status get(ringq *q, uint64_t *item)
{
    return ALGORITHM.dequeue(q, item, RQ_BRIEF);
}
#endif

static void *create(port_kind kind, size_t capacity)
{
    (void)kind;
    rq_layout layout;
    if (capacity > SIZE_MAX / ROOM_FOR_AN_ITEM ||
        rq_plan(&layout, &ALGORITHM, capacity * ROOM_FOR_AN_ITEM, ITEM_SIZE) != NULL) {
        return NULL;
    }
    size_t size = BEFORE_THE_BLOCK + (size_t)layout.size;
    char *memory = aligned_alloc(RINGQ_ALIGN, size);
    if (memory == NULL) {
        return NULL;
    }
    ringq *q = (ringq *)((char *)memset(memory, 0, size) + BEFORE_THE_BLOCK);
    rq_format(q, &ALGORITHM, capacity * ROOM_FOR_AN_ITEM, ITEM_SIZE, 0);
    return q;
}

static void destroy(void *queue)
{
    free((char *)queue - BEFORE_THE_BLOCK);
}

static port_status enqueue(void *queue, uint64_t item)
{
    return convert(put(queue, &item));
}

static port_status dequeue(void *queue, uint64_t *item)
{
    return convert(get(queue, item));
}

static void close_queue(void *queue)
{
    rq_close(queue, &ALGORITHM);
}

static size_t len(void *queue)
{
    return rq_len(queue, &ALGORITHM);
}

static uint64_t dropped(void *queue)
{
    return rq_dropped(queue, &ALGORITHM);
}

#ifndef CARRIES_MESSAGES
static port_status count(rq_result result, size_t *moved)
{
    *moved = result > 0 ? (size_t)result : 0;
    return convert(rq_status(result));
}

static port_status enqueue_batch(void *queue, const uint64_t *items, size_t n, size_t *moved)
{
    return count(n > 0 ? ALGORITHM.enqueue_batch(queue, items, n, RQ_BRIEF) : 0, moved);
}

static port_status dequeue_batch(void *queue, uint64_t *items, size_t n, size_t *moved)
{
    return count(n > 0 ? ALGORITHM.dequeue_batch(queue, items, n, RQ_BRIEF) : 0, moved);
}
#endif

const port_adapter adapter = {
    .kinds = PORT_KIND,
    .create = create,
    .destroy = destroy,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .close = close_queue,
    .len = len,
    .dropped = dropped,
#ifndef CARRIES_MESSAGES
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
#endif
};
