/* All that the conformance kit knows about the queue it checks. Define `adapter`
 * in one file, starting from adapters/template.c. See docs/conformance.md. */
#ifndef ADAPTER_H
#define ADAPTER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The kind sets how many threads the kit puts on each side, and what progress it expects. Each is a
 * bit. */
typedef enum {
    PORT_SEQ = 1,        /* many producers, many consumers */
    PORT_LFQ = 2,        /* many, many */
    PORT_MPSC = 4,       /* many, one */
    PORT_FFQ = 8,        /* one, many */
    PORT_FFQM = 16,      /* many, many */
    PORT_OVERWRITE = 32, /* one, one; when full it drops the oldest item */
    PORT_SPSC = 64       /* one, one */
} port_kind;

typedef enum {
    PORT_OK,
    PORT_FULL,
    PORT_EMPTY,
    PORT_CLOSED, /* enqueue: closed; dequeue: closed and drained */
    PORT_ERROR   /* anything else; always fails the check */
} port_status;

/* No call may wait. Every uint64_t is an item, 0 included. */
typedef struct port_adapter {
    /* The kinds that create can make, joined with |. */
    unsigned kinds;

    /* Returns an empty queue for exactly capacity items, or NULL if it cannot. */
    void *(*create)(port_kind kind, size_t capacity);
    void (*destroy)(void *queue);
    port_status (*enqueue)(void *queue, uint64_t item);
    port_status (*dequeue)(void *queue, uint64_t *item);

    /* Optional. For each one left NULL, the kit says what it did not check. */
    void (*close)(void *queue);
    size_t (*len)(void *queue);
    uint64_t (*dropped)(void *queue); /* called for PORT_OVERWRITE only */

    /* Optional; the kit falls back on single calls. Each moves as many of n items as it can,
     * sets *moved, and returns PORT_OK unless none moved. An n of 0 is PORT_OK. */
    port_status (*enqueue_batch)(void *queue, const uint64_t *items, size_t n, size_t *moved);
    port_status (*dequeue_batch)(void *queue, uint64_t *items, size_t n, size_t *moved);

    /* Optional, for PORT_SEQ, and called only by scripts. If the queue is full and open, it first
     * moves the oldest item to *evicted, and sets *has_evicted to 1. */
    port_status (*force_enqueue)(void *queue, uint64_t item, uint64_t *evicted, int *has_evicted);
} port_adapter;

extern const port_adapter adapter;

/* Optional, and defined by the kit. Call it before each access to memory that threads share: each
 * atomic operation, and each copy of an item. The kit then switches threads at these calls, to try
 * their orders one by one. In its other checks the call returns at once.
 *
 * A loop that waits for another thread must call it each time round. Do not call it while holding a
 * lock that sleeps, such as a mutex. */
void port_step(void);

#ifdef __cplusplus
}
#endif

#endif
