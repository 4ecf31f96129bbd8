/* A queue beside a plain array that says what each call must answer. The first wrong answer
 * fails the running check, and later calls do nothing. */
#ifndef PROBE_H
#define PROBE_H

#include "kit.h"

enum { PROBE_MAX_ITEMS = 1100 }; /* in a queue, and in a batch */

typedef struct probe {
    kit_queue queue;
    size_t capacity;
    uint64_t calls;
    uint64_t last_item;

    /* The model. */
    uint64_t held[PROBE_MAX_ITEMS];
    size_t length;
    uint64_t dropped;
    bool closed;
} probe;

void probe_open(probe *p, const kit_kind *kind, size_t capacity);

/* Makes one call, on n items if it is a batch. Enqueued items count up from 1. */
void probe_call(probe *p, kit_verb verb, size_t n);

/* Makes the same single call several times. */
void probe_repeat(probe *p, kit_verb verb, size_t times);

/* Enqueues an item of the caller's choice. */
void probe_enqueue(probe *p, uint64_t item);

/* Checks what is left in the queue, and destroys it. */
void probe_finish(probe *p);

#endif
