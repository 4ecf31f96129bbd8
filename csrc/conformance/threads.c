/* The threaded checks: every accepted item comes out exactly once, and each consumer sees each
 * producer's items in order. Producer p sends p * per_producer and the numbers after it.
 *
 * The kit's own atomics are relaxed while items flow, so that they lend the queue no ordering. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "kit.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Multiplies the number of items. Raise it with -D for a long soak. */
#ifndef KIT_SCALE
#define KIT_SCALE 1
#endif

enum { MANY = 3, MAX_BATCH = 8, SPINS = 200, ITEMS_PER_NOTE = 256 };

typedef struct trial {
    kit_queue queue;
    size_t capacity;
    size_t producers;
    size_t per_producer;
    bool closes; /* producer 0 closes the queue halfway */
    size_t accepted[MANY];
    atomic_bool *delivered; /* by item */
    atomic_bool producers_done;
} trial;

typedef struct worker {
    trial *trial;
    size_t index;
    pthread_t thread;
    uint64_t random;
    unsigned misses;
    size_t moved;
    uint64_t least[MANY]; /* a consumer's lowest acceptable item from each producer */
} worker;

/* Sleeps rather than yields: on a busy machine a yield gives away a whole time slice. */
static void pause_after_miss(worker *w)
{
    if (++w->misses % SPINS == 0) {
        nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL);
    }
}

static void count_item(worker *w)
{
    if (++w->moved % ITEMS_PER_NOTE == 0) {
        kit_note_progress();
    }
}

/* Half of the calls are single, and half are batches. */
static size_t pick_size(worker *w)
{
    return kit_random(&w->random, 2) ? 1 : 1 + kit_random(&w->random, MAX_BATCH);
}

static void check_length(const trial *t)
{
    if (kit_can_call(t->queue.kind, LEN)) {
        uint64_t length = kit_call(t->queue, LEN, NULL, 0).number;
        if (length > t->capacity) {
            kit_fail("wrong answer: len gave %" PRIu64 " at capacity %zu", length, t->capacity);
        }
    }
}

static void *produce(void *argument)
{
    worker *w = argument;
    trial *t = w->trial;
    while (w->moved < t->per_producer && !kit_has_failed()) {
        if (t->closes && w->index == 0 && w->moved >= t->per_producer / 2) {
            kit_call(t->queue, CLOSE, NULL, 0);
            break;
        }
        uint64_t items[MAX_BATCH];
        size_t n = pick_size(w);
        n = n < t->per_producer - w->moved ? n : t->per_producer - w->moved;
        for (size_t i = 0; i < n; i++) {
            items[i] = w->index * t->per_producer + w->moved + i;
        }
        kit_answer answer = kit_call(t->queue, n == 1 ? ENQUEUE : ENQUEUE_BATCH, items, n);
        for (size_t i = 0; i < answer.number; i++) {
            count_item(w);
        }
        if (answer.status == PORT_CLOSED && t->closes) {
            break;
        }
        if (answer.status == PORT_FULL && t->queue.kind->id != PORT_OVERWRITE) {
            check_length(t);
            pause_after_miss(w);
        } else if (answer.status != PORT_OK) {
            kit_fail("wrong answer: enqueue gave %s", kit_status_name(answer.status));
        }
    }
    t->accepted[w->index] = w->moved;
    return NULL;
}

static void receive(worker *w, uint64_t item)
{
    trial *t = w->trial;
    uint64_t producer = item / t->per_producer;
    if (producer >= t->producers) {
        kit_fail("surplus: item %" PRIu64 " was never enqueued (capacity %zu)", item, t->capacity);
    } else if (atomic_exchange_explicit(&t->delivered[item], true, memory_order_relaxed)) {
        kit_fail("surplus: item %" PRIu64 " came out twice (capacity %zu)", item, t->capacity);
    } else if (item < w->least[producer]) {
        kit_fail("reordered: item %" PRIu64 " came out before item %" PRIu64 " (capacity %zu)",
                 w->least[producer] - 1, item, t->capacity);
    } else {
        w->least[producer] = item + 1;
    }
    count_item(w);
}

static void *consume(void *argument)
{
    worker *w = argument;
    trial *t = w->trial;
    while (!kit_has_failed()) {
        bool is_last_look =
            !t->closes && atomic_load_explicit(&t->producers_done, memory_order_relaxed);
        uint64_t items[MAX_BATCH];
        size_t n = pick_size(w);
        kit_answer answer = kit_call(t->queue, n == 1 ? DEQUEUE : DEQUEUE_BATCH, items, n);
        for (size_t i = 0; i < answer.number; i++) {
            receive(w, items[i]);
        }
        if (answer.status == PORT_EMPTY ? is_last_look
                                        : answer.status == PORT_CLOSED && t->closes) {
            break;
        }
        if (answer.status == PORT_EMPTY) {
            check_length(t);
            pause_after_miss(w);
        } else if (answer.status != PORT_OK) {
            kit_fail("wrong answer: dequeue gave %s", kit_status_name(answer.status));
        }
    }
    return NULL;
}

static void start(worker *workers, size_t count, trial *t, void *(*work)(void *))
{
    static uint64_t seed;
    for (size_t i = 0; i < count; i++) {
        workers[i] = (worker){.trial = t, .index = i, .random = ++seed};
        int error = pthread_create(&workers[i].thread, NULL, work, &workers[i]);
        if (error != 0) {
            fprintf(stderr, "conformance: cannot start a thread: %s\n", strerror(error));
            exit(KIT_TROUBLE);
        }
    }
}

static void join(const worker *workers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
    }
}

/* Overwrite may drop any item but the last, and must count those that it does. */
static void check_deliveries(const trial *t)
{
    uint64_t missing = 0;
    for (size_t item = 0; item < t->producers * t->per_producer; item++) {
        size_t accepted = t->accepted[item / t->per_producer];
        size_t position = item % t->per_producer;
        bool delivered = atomic_load_explicit(&t->delivered[item], memory_order_relaxed);
        bool may_drop = t->queue.kind->id == PORT_OVERWRITE && position + 1 < accepted;
        if (delivered && position >= accepted) {
            kit_fail("surplus: item %zu was refused, but came out (capacity %zu)", item,
                     t->capacity);
        } else if (!delivered && may_drop) {
            missing++;
        } else if (!delivered && position < accepted) {
            kit_fail("lost: item %zu never came out%s (capacity %zu)", item,
                     t->closes ? " before \"closed\"" : "", t->capacity);
        }
    }
    if (kit_can_call(t->queue.kind, DROPPED)) {
        uint64_t dropped = kit_call(t->queue, DROPPED, NULL, 0).number;
        if (dropped != missing) {
            kit_fail("%s: %" PRIu64 " items never came out, but dropped gave %" PRIu64
                     " (capacity %zu)",
                     dropped < missing ? "lost" : "wrong answer", missing, dropped, t->capacity);
        }
    }
}

static void run_trial(const kit_kind *kind, size_t capacity, size_t items, bool closes)
{
    trial t = {.queue = kit_create(kind, capacity), .capacity = capacity, .closes = closes};
    if (t.queue.port == NULL) {
        return;
    }
    t.producers = kind->many_producers ? MANY : 1;
    t.per_producer = items / t.producers;
    t.delivered = kit_allocate(items, sizeof t.delivered[0]);
    size_t consumer_count = kind->many_consumers ? MANY : 1;

    worker producers[MANY];
    worker consumers[MANY];
    kit_note_progress();
    start(consumers, consumer_count, &t, consume);
    start(producers, t.producers, &t, produce);
    join(producers, t.producers);
    atomic_store_explicit(&t.producers_done, true, memory_order_relaxed);
    join(consumers, consumer_count);
    if (!closes) {
        consume(&consumers[0]); /* only now, with no call in flight, is "empty" exact */
    }
    check_deliveries(&t);
    free(t.delivered);
    adapter.destroy(t.queue.port);
}

void kit_check_threads(const kit_kind *kind)
{
    /* A small ring makes threads take turns, which is slow, so it gets fewer items. */
    static const struct {
        size_t capacity, items;
    } trials[] = {{1, 3000}, {2, 6000}, {7, 15000}, {64, 60000}, {1000, 300000}};

    kit_begin(kind, "threads get each item once, in order");
    for (size_t i = 0; i < COUNT_OF(trials) && !kit_has_failed(); i++) {
        run_trial(kind, trials[i].capacity, trials[i].items * KIT_SCALE, false);
    }
    kit_end();

    const char *closing = "closing under traffic loses nothing";
    if (!kit_can_call(kind, CLOSE)) {
        kit_skip(kind, closing, "close");
        return;
    }
    kit_begin(kind, closing);
    for (size_t i = 0; i < (size_t)40 * KIT_SCALE && !kit_has_failed(); i++) {
        run_trial(kind, 1 + i % 16, 600, true);
    }
    kit_end();
}
