//go:build cgo && (amd64 || arm64) && unix

/* Stands in for a sound card's thread. It never blocks on the queue or calls into Go. */
#include "capture.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

struct capture {
    pthread_t thread;
    ringq *q;
    uint64_t frames;
    struct timespec period;
};

/* A square wave that grows louder from frame to frame. */
static void record(frame *f, uint64_t number)
{
    int level = (int)(number % 32 + 1) * 1000;
    f->number = number;
    for (int i = 0; i < SAMPLES_PER_FRAME; i++) {
        f->samples[i] = (int16_t)(i / 24 % 2 == 0 ? level : -level);
    }
}

static void *run(void *argument)
{
    capture *c = argument;
    for (uint64_t number = 0; number < c->frames; number++) {
        void *place = NULL;
        if (ringq_enqueue_prepare(c->q, &place) != RINGQ_OK) {
            break;
        }
        record(place, number);
        if (ringq_enqueue_commit(c->q) != RINGQ_OK) {
            break;
        }
        if (c->period.tv_nsec > 0) {
            nanosleep(&c->period, NULL);
        }
    }
    ringq_close(c->q);
    return NULL;
}

capture *capture_start(ringq *q, uint64_t frames, long period_ns)
{
    capture *c = malloc(sizeof *c);
    if (c == NULL) {
        return NULL;
    }
    *c = (capture){.q = q, .frames = frames, .period = {.tv_nsec = period_ns}};
    if (pthread_create(&c->thread, NULL, run, c) != 0) {
        free(c);
        return NULL;
    }
    return c;
}

void capture_join(capture *c)
{
    pthread_join(c->thread, NULL);
    free(c);
}
