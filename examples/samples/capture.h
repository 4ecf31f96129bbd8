#ifndef CAPTURE_H
#define CAPTURE_H

#include "ringq.h"

enum { SAMPLES_PER_FRAME = 240, FRAME_NS = 5000000 }; /* 48 kHz */

typedef struct frame {
    uint64_t number;
    int16_t samples[SAMPLES_PER_FRAME];
} frame;

typedef struct capture capture;

/* Starts a thread that writes this many frames to q, one every period_ns, and then closes
 * it. It stops early if q is closed. Returns NULL if there is no thread to be had. */
capture *capture_start(ringq *q, uint64_t frames, long period_ns);

/* Waits for the thread, which then no longer uses the queue. */
void capture_join(capture *c);

#endif
