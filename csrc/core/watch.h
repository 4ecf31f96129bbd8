/* A watch: a descriptor that is readable once a try is worth making. Its thread sleeps on the queue
 * as any waiter does, so the other side need not know of it.
 *
 *     the owner, after a failed try        the thread
 *         lower the descriptor                 load resets
 *         add to resets                        sleep until the queue is ready
 *                                              raise the descriptor
 *                                              sleep until resets has changed
 *
 * Whenever a reset has undone a raise, the thread sees the new count and looks again. While the
 * descriptor is raised no one is announced, so a busy stream makes no system call. */
#ifndef RINGQ_WATCH_H
#define RINGQ_WATCH_H

#include "wait.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Its atomic fields start as zero. watch_thread.c has the thread and the descriptor. */
typedef struct rq_watch {
    ringq *q;
    rq_side side;
    void (*set_descriptor)(struct rq_watch *watch, bool is_raised); /* each raise is a new edge */
    rq_atomic32 resets;
    rq_atomic32 is_stopped;
    rq_atomic64 room_wanted; /* Messages: in bytes */
} rq_watch;

/* The thread's whole work, from before the first reset until rq_stop_watch. */
void rq_run_watch(rq_watch *watch) RQ_PRIVATE(rq_run_watch);

void rq_reset_watch(rq_watch *watch) RQ_PRIVATE(rq_reset_watch);
void rq_watch_for_room(rq_watch *watch, size_t size) RQ_PRIVATE(rq_watch_for_room);
void rq_stop_watch(rq_watch *watch) RQ_PRIVATE(rq_stop_watch);

#ifdef __cplusplus
}
#endif

#endif
