/* The adapter for this library's queues: the reference that a port is compared with. */
#include "status.h"

/* With INLINED defined, the one-item calls are those of ringq_inline.h. */
#ifdef INLINED
#include "ringq_inline.h"
#define ringq_try_enqueue(q, item)                                                                 \
    ringq_inline_enqueue(q, ringq_kind_of(q), item, sizeof *(item), 0)
#define ringq_try_dequeue(q, item)                                                                 \
    ringq_inline_dequeue(q, ringq_kind_of(q), item, sizeof *(item), 0)
#endif

static void *create(port_kind kind, size_t capacity)
{
    ringq_kind own = (ringq_kind)(RINGQ_SEQ + __builtin_ctz(kind)); /* they have one order */
    ringq *queue = NULL;
    return ringq_create(&queue, own, capacity, sizeof(uint64_t)) == RINGQ_OK ? queue : NULL;
}

static void destroy(void *queue)
{
    ringq_destroy(queue);
}

static port_status enqueue(void *queue, uint64_t item)
{
    return convert(ringq_try_enqueue(queue, &item));
}

static port_status force_enqueue(void *queue, uint64_t item, uint64_t *evicted, int *has_evicted)
{
    return convert(ringq_force_enqueue(queue, &item, evicted, has_evicted, 0));
}

static port_status dequeue(void *queue, uint64_t *item)
{
    return convert(ringq_try_dequeue(queue, item));
}

static void close_queue(void *queue)
{
    ringq_close(queue);
}

static size_t len(void *queue)
{
    return ringq_len(queue);
}

static uint64_t dropped(void *queue)
{
    return ringq_dropped(queue);
}

static port_status enqueue_batch(void *queue, const uint64_t *items, size_t n, size_t *moved)
{
    return convert(ringq_try_enqueue_batch(queue, items, n, moved));
}

static port_status dequeue_batch(void *queue, uint64_t *items, size_t n, size_t *moved)
{
    return convert(ringq_try_dequeue_batch(queue, items, n, moved));
}

const port_adapter adapter = {
    .kinds = 2 * PORT_SPSC - 1, /* all */
    .create = create,
    .destroy = destroy,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .close = close_queue,
    .len = len,
    .dropped = dropped,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .force_enqueue = force_enqueue,
};
