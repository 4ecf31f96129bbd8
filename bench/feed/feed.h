/* A producer in C that feeds 8-byte items to Go, by each of the ways that are compared. */
#ifndef BENCH_FEED_H
#define BENCH_FEED_H

#include "ringq.h"

typedef enum { FEED_QUEUE, FEED_CALLBACK, FEED_PIPE, FEED_BUFFERED_PIPE } feed_way;

typedef struct {
    feed_way way;
    ringq *queue;      /* for FEED_QUEUE */
    uintptr_t channel; /* for FEED_CALLBACK: a cgo.Handle */
    int fd;            /* for the pipes */
    int64_t length_ns;
    int64_t gap_ns; /* 0: counts at full speed; else sleeps this long, then sends feed_now() */

    uint64_t count, sum; /* of the items sent */
    int failed;
} feed;

/* Feeds on a new thread, and waits for it. */
void feed_on_thread(feed *f);

/* Returns the monotonic clock, which all processes share, in nanoseconds. */
int64_t feed_now(void);

void feed_nothing(void);

#endif
