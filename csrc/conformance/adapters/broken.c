/* Queues that the kit must fail: a locked ring, with the one fault that the environment
 * variable FAULT names. With no fault it passes as seq, so the fault alone explains a
 * failure. As lfq it fails for its lock.
 *
 *   loses        accepts every 100th item and does not store it
 *   reorders     puts every 100th item ahead of the one before it
 *   overwrites   at capacity 1, takes a full slot for a free one, as the printed seqqueue does
 *   repeats      gives every 100th item out twice */
#include "adapter.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { PERIOD = 100, MAX_CAPACITY = 1 << 24 };

typedef struct ring {
    pthread_mutex_t lock;
    const char *fault;
    size_t capacity, head, tail, chances;
    uint64_t slots[];
} ring;

static bool has_fault(const ring *r, const char *fault)
{
    return r->fault != NULL && strcmp(r->fault, fault) == 0;
}

static bool strikes(ring *r, const char *fault)
{
    return has_fault(r, fault) && ++r->chances % PERIOD == 0;
}

static uint64_t *slot(ring *r, size_t position)
{
    return &r->slots[position % r->capacity];
}

static void *create(port_kind kind, size_t capacity)
{
    (void)kind;
    if (capacity < 1 || capacity > MAX_CAPACITY) {
        return NULL;
    }
    ring *r = calloc(1, sizeof *r + capacity * sizeof r->slots[0]);
    if (r != NULL) {
        pthread_mutex_init(&r->lock, NULL);
        r->fault = getenv("FAULT");
        r->capacity = capacity;
    }
    return r;
}

static void destroy(void *queue)
{
    ring *r = queue;
    pthread_mutex_destroy(&r->lock);
    free(r);
}

static port_status enqueue_locked(ring *r, uint64_t item)
{
    if (r->tail - r->head == r->capacity) {
        if (r->capacity > 1 || !has_fault(r, "overwrites")) {
            return PORT_FULL;
        }
        r->head++;
    }
    if (r->tail != r->head && strikes(r, "reorders")) {
        *slot(r, r->tail) = *slot(r, r->tail - 1);
        *slot(r, r->tail++ - 1) = item;
    } else if (!strikes(r, "loses")) {
        *slot(r, r->tail++) = item;
    }
    return PORT_OK;
}

static port_status enqueue(void *queue, uint64_t item)
{
    ring *r = queue;
    pthread_mutex_lock(&r->lock);
    port_status status = enqueue_locked(r, item);
    pthread_mutex_unlock(&r->lock);
    return status;
}

static port_status dequeue(void *queue, uint64_t *item)
{
    ring *r = queue;
    pthread_mutex_lock(&r->lock);
    bool is_empty = r->head == r->tail;
    if (!is_empty) {
        *item = *slot(r, r->head);
        r->head += strikes(r, "repeats") ? 0 : 1;
    }
    pthread_mutex_unlock(&r->lock);
    return is_empty ? PORT_EMPTY : PORT_OK;
}

static size_t len(void *queue)
{
    ring *r = queue;
    pthread_mutex_lock(&r->lock);
    size_t length = r->tail - r->head;
    pthread_mutex_unlock(&r->lock);
    return length;
}

const port_adapter adapter = {
    .kinds = PORT_SEQ | PORT_LFQ,
    .create = create,
    .destroy = destroy,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .len = len,
};
