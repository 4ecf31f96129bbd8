/* Copy this file beside the kit's sources and replace each body with a call to your queue.
 * As it stands it builds, and fails the checks. ringq.c here is a finished example. */
#include "adapter.h"

/* For example: return my_queue_new(capacity); */
static void *create(port_kind kind, size_t capacity)
{
    (void)kind;
    (void)capacity;
    return NULL;
}

/* For example: my_queue_free(queue); */
static void destroy(void *queue)
{
    (void)queue;
}

/* For example: return my_queue_push(queue, item) ? PORT_OK : PORT_FULL; */
static port_status enqueue(void *queue, uint64_t item)
{
    (void)queue;
    (void)item;
    return PORT_ERROR;
}

/* For example: return my_queue_pop(queue, item) ? PORT_OK : PORT_EMPTY; */
static port_status dequeue(void *queue, uint64_t *item)
{
    (void)queue;
    (void)item;
    return PORT_ERROR;
}

const port_adapter adapter = {
    .kinds = PORT_SEQ, /* the algorithms that you ported */
    .create = create,
    .destroy = destroy,
    .enqueue = enqueue,
    .dequeue = dequeue,
    /* Add those that your queue has: .close, .len, .dropped, .enqueue_batch, .dequeue_batch. */
};
