/* The progress that a kind claims: what other threads can do while one is stopped inside a call.
 *
 * One thread enqueues and dequeues in turn, and a signal stops it wherever it happens to be. The
 * main thread then uses each side that takes many threads, or that the stopped one is not in. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "kit.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* How often the thread is stopped. Set it to 0 with -D where signals cannot do that. */
#ifndef KIT_STOPS
#define KIT_STOPS 400
#endif

/* After how many naps of 0.1 ms the thread goes on by itself, as the main one must be waiting for
 * it. */
#ifndef KIT_STOP_NAPS
#define KIT_STOP_NAPS 50000
#endif

enum { CAPACITY = 8, CALLS = 3 * CAPACITY };

static atomic_int stopped_in; /* ENQUEUE or DEQUEUE */
static atomic_uint rounds;
static atomic_bool is_stopped, has_gone_on, is_over;

static void nap(void)
{
    const struct timespec span = {.tv_nsec = 100000};
    nanosleep(&span, NULL);
}

static void stop_here(int signal_number)
{
    (void)signal_number;
    int saved = errno;
    is_stopped = true;
    for (long naps = 0; is_stopped && naps < KIT_STOP_NAPS; naps++) {
        nap();
    }
    if (is_stopped) {
        has_gone_on = true;
    }
    errno = saved;
}

static port_status call(kit_queue queue, kit_verb verb)
{
    uint64_t item = 1;
    return kit_call(queue, verb, &item, 1).status;
}

static void *take_turns(void *queue)
{
    for (unsigned round = 1; !atomic_load_explicit(&is_over, memory_order_relaxed); round++) {
        for (int verb = ENQUEUE; verb <= DEQUEUE; verb++) {
            atomic_store_explicit(&stopped_in, verb, memory_order_release);
            call(*(kit_queue *)queue, (kit_verb)verb);
        }
        atomic_store_explicit(&rounds, round, memory_order_relaxed);
    }
    return NULL;
}

/* Returns whether the calls that the kind promises to get through did so. */
static bool go_round(kit_queue queue, kit_verb stopped)
{
    const kit_kind *kind = queue.kind;
    bool enqueues = kind->many_producers || stopped != ENQUEUE;
    bool dequeues = kind->many_consumers || stopped != DEQUEUE;
    for (int i = 0; dequeues && i < CALLS && !has_gone_on; i++) {
        call(queue, DEQUEUE);
    }
    bool has_moved = true;
    for (int i = 0; enqueues && i < CALLS && !has_gone_on; i++) {
        has_moved &= call(queue, ENQUEUE) == PORT_OK;
        has_moved &= !dequeues || has_gone_on || call(queue, DEQUEUE) == PORT_OK;
    }
    bool passes_consumers = kind->progress == kit_passes;
    return has_moved || !(kind->id == PORT_LFQ || (passes_consumers && stopped == DEQUEUE));
}

static void stop_and_go_round(kit_queue queue, pthread_t thread)
{
    for (unsigned seen = rounds; rounds - seen < 2;) {
        nap();
    }
    pthread_kill(thread, SIGUSR1);
    while (!is_stopped) {
        nap();
    }
    kit_verb stopped = (kit_verb)stopped_in;
    bool has_moved = go_round(queue, stopped);
    is_stopped = false;
    if (has_gone_on) {
        kit_fail("blocked: a call waited for a thread that was stopped in its %s",
                 kit_verb_names[stopped]);
    } else if (!has_moved) {
        kit_fail("held up: items could not pass a thread that was stopped in its %s",
                 kit_verb_names[stopped]);
    }
}

static void check_stops(kit_queue queue)
{
    struct sigaction action = {.sa_handler = stop_here, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    has_gone_on = is_over = false;
    pthread_t thread;
    if (pthread_create(&thread, NULL, take_turns, &queue) != 0) {
        kit_fail("no thread: pthread_create failed");
        return;
    }
    for (int stops = 0; stops < KIT_STOPS && !kit_has_failed(); stops++) {
        stop_and_go_round(queue, thread);
        kit_note_progress();
    }
    is_over = true;
    pthread_join(thread, NULL);
}

void kit_check_progress(const kit_kind *kind)
{
    if (kind->progress == NULL || KIT_STOPS == 0) {
        printf("note  %s: progress is not checked, as %s\n", kind->name,
               kind->progress == NULL ? "the algorithm claims none" : "KIT_STOPS is 0");
        return;
    }
    kit_begin(kind, kind->progress);
    kit_queue queue = kit_create(kind, CAPACITY);
    if (queue.port != NULL) {
        check_stops(queue);
        adapter.destroy(queue.port);
    }
    kit_end();
    if (kind->unchecked != NULL) {
        printf("note  %s: the kit cannot check %s\n", kind->name, kind->unchecked);
    }
}
