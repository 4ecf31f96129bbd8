/* Runs a few threads one at a time, switching only at port_step, in every order that needs no more
 * than a given number of preemptions.
 *
 * A schedule is a list of choices of the thread to run: one at the start, at each port_step and at
 * each thread's end. The search is depth-first. A run repeats the last run's choices up to the one
 * that kit_next_schedule changed, and takes the default from there on.
 *
 * At a port_step the default is to go on, and any other choice is a preemption. But a call that has
 * made KIT_SPIN_STEPS steps in a row may be waiting for another thread, so there the default is the
 * next thread in rotation. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "kit.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Raise these with -D for a port with very long calls, or for a slow simulator. */
#ifndef KIT_SPIN_STEPS
#define KIT_SPIN_STEPS 50
#endif
#ifndef KIT_SCHEDULE_STEPS
#define KIT_SCHEDULE_STEPS 10000
#endif
#ifndef KIT_SCHEDULE_SECONDS
#define KIT_SCHEDULE_SECONDS 5
#endif

enum { MAX_LINES = 40, LINE_SIZE = 128 };

typedef struct thread {
    pthread_t id;
    pthread_cond_t has_turn;
    bool is_alive;
    char name[8];
    char call[40];
    unsigned steps; /* in this call */
} thread;

typedef struct choice {
    size_t taken; /* 0 is the default */
    size_t options;
} choice;

static _Thread_local thread *self; /* NULL in a thread that this file did not start */
static _Thread_local bool has_stepped;

/* The lock guards all that follows, and is never held inside the port. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t run_is_over = PTHREAD_COND_INITIALIZER;

static struct {
    unsigned preemptions;
    choice choices[KIT_SCHEDULE_STEPS + KIT_MAX_THREADS];
    size_t length;
    bool has_diverged;
} search;

static struct run {
    const kit_program *program;
    thread threads[KIT_MAX_THREADS];
    thread *running; /* NULL once the run is over */
    size_t alive;
    size_t chosen;
    unsigned preemptions, steps, steps_in_a_row;
    bool is_endless;
    char lines[MAX_LINES][LINE_SIZE];
    size_t line_count;
} run;

static void trace(const thread *t, const char *event, unsigned step)
{
    char line[LINE_SIZE];
    snprintf(line, sizeof line, step > 0 ? "%-4s %s %s %u" : "%-4s %s %s", t->name, t->call, event,
             step);
    if (run.line_count < MAX_LINES) {
        memcpy(run.lines[run.line_count], line, sizeof line);
    }
    run.line_count++;
}

static size_t choose(size_t options)
{
    choice *c = &search.choices[run.chosen++];
    if (run.chosen > search.length) {
        *c = (choice){0, options};
        search.length = run.chosen;
    } else if (c->options != options) {
        /* Keep the recorded choice, or the search might never end. */
        search.has_diverged = true;
    }
    return c->taken < options ? c->taken : 0;
}

/* Returns the nth live thread, counting from 0 at first and going round. */
static thread *nth_alive(size_t first, size_t n)
{
    for (size_t i = first;; i++) {
        thread *t = &run.threads[i % KIT_MAX_THREADS];
        if (t->is_alive && n-- == 0) {
            return t;
        }
    }
}

static void give_turn(thread *t)
{
    run.running = t;
    run.steps_in_a_row = 0;
    pthread_cond_signal(t != NULL ? &t->has_turn : &run_is_over);
}

static void wait_for_turn(void)
{
    while (run.running != self) {
        pthread_cond_wait(&self->has_turn, &lock);
    }
}

void port_step(void)
{
    has_stepped = true;
    if (self == NULL) {
        return;
    }
    pthread_mutex_lock(&lock);
    self->steps++;
    if (++run.steps > KIT_SCHEDULE_STEPS) {
        trace(self, "is still going at step", self->steps);
        run.is_endless = true;
        give_turn(NULL);
    } else if (run.alive > 1) {
        bool spins = ++run.steps_in_a_row > KIT_SPIN_STEPS;
        size_t taken = choose(run.preemptions < search.preemptions ? run.alive : 1);
        run.preemptions += taken > 0;
        thread *next = nth_alive((size_t)(self - run.threads) + spins, taken);
        if (next != self) {
            trace(self, taken > 0 ? "is preempted at step" : "spins, and yields at step",
                  self->steps);
            give_turn(next);
        }
    }
    wait_for_turn();
    pthread_mutex_unlock(&lock);
}

bool kit_has_stepped(void)
{
    return has_stepped;
}

void kit_forget_steps(void)
{
    has_stepped = false;
}

void kit_trace_call(const char *call)
{
    pthread_mutex_lock(&lock);
    snprintf(self->call, sizeof self->call, "%s", call);
    self->steps = run.steps_in_a_row = 0;
    pthread_mutex_unlock(&lock);
}

void kit_trace_result(const char *result)
{
    pthread_mutex_lock(&lock);
    trace(self, result, 0);
    pthread_mutex_unlock(&lock);
}

static void *run_thread(void *argument)
{
    self = argument;
    pthread_mutex_lock(&lock);
    wait_for_turn();
    pthread_mutex_unlock(&lock);

    run.program->work((size_t)(self - run.threads));

    pthread_mutex_lock(&lock);
    self->is_alive = false;
    if (--run.alive > 0) {
        give_turn(nth_alive(0, choose(run.alive)));
    } else {
        snprintf(self->name, sizeof self->name, "then");
        pthread_mutex_unlock(&lock);
        run.program->finish();
        pthread_mutex_lock(&lock);
        give_turn(NULL);
    }
    pthread_mutex_unlock(&lock);
    return NULL;
}

static void start_thread(size_t index)
{
    thread *t = &run.threads[index];
    t->is_alive = true;
    t->name[0] = (char)('A' + index);
    pthread_cond_init(&t->has_turn, NULL);
    int error = pthread_create(&t->id, NULL, run_thread, t);
    if (error != 0) {
        fprintf(stderr, "conformance: cannot start a thread: %s\n", strerror(error));
        exit(KIT_TROUBLE);
    }
}

bool kit_run_schedule(const kit_program *program)
{
    pthread_mutex_lock(&lock);
    run = (struct run){.program = program, .alive = program->threads};
    for (size_t i = 0; i < program->threads; i++) {
        start_thread(i);
    }
    give_turn(nth_alive(0, choose(run.alive)));

    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += KIT_SCHEDULE_SECONDS;
    for (int error = 0; run.running != NULL && error == 0;) {
        error = pthread_cond_timedwait(&run_is_over, &lock, &deadline);
    }
    /* Both failures keep the lock, so that no thread gets past another port_step. */
    if (run.running != NULL) {
        trace(run.running, "neither returns nor comes to step", run.running->steps + 1);
        kit_fail("hung: a call waited for %d seconds; call port_step() in each loop that waits, "
                 "and never while holding a lock that sleeps",
                 KIT_SCHEDULE_SECONDS);
        return false;
    }
    if (run.is_endless) {
        kit_fail("hung: the calls had not returned after %d steps, though every thread had turns",
                 KIT_SCHEDULE_STEPS);
        return false;
    }
    search.has_diverged |= run.chosen < search.length;
    pthread_mutex_unlock(&lock);
    for (size_t i = 0; i < program->threads; i++) {
        pthread_join(run.threads[i].id, NULL);
        pthread_cond_destroy(&run.threads[i].has_turn);
    }
    return true;
}

void kit_first_schedule(unsigned preemptions)
{
    search.preemptions = preemptions;
    search.length = 0;
    search.has_diverged = false;
}

bool kit_next_schedule(void)
{
    for (; search.length > 0; search.length--) {
        choice *last = &search.choices[search.length - 1];
        if (++last->taken < last->options) {
            return true;
        }
    }
    return false;
}

bool kit_has_diverged(void)
{
    return search.has_diverged;
}

void kit_print_schedule(void)
{
    for (size_t i = 0; i < run.line_count && i < MAX_LINES; i++) {
        printf("        %s\n", run.lines[i]);
    }
    if (run.line_count > MAX_LINES) {
        printf("        and %zu more lines\n", run.line_count - MAX_LINES);
    }
}
