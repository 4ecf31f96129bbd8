/* Many threads that mix every form of call: exactly once, and in order. */
#include "calls.h"

#include <stdlib.h>

enum { MOST_THREADS = 32, MOST_BATCH = 8, NEVER = -1 };

/* An item points to one of these. They are plain memory, so ThreadSanitizer reports a queue
 * that does not order the producer's write before the consumer's read. */
typedef struct parcel {
    uint32_t producer;
    uint32_t deliveries;
} parcel;

typedef struct traffic {
    size_t producers; /* and consumers, if the kind allows so many */
    size_t consumers;
    size_t capacity;
    size_t items;     /* for each producer */
    int64_t close_at; /* the first producer closes the queue after so many items, or NEVER */
} traffic;

typedef struct worker {
    ringq *q;
    const traffic *plan;
    uint32_t id;
    uint64_t seed;
    parcel *parcels; /* a producer's */
    size_t moved;
    pthread_t thread;
} worker;

/* A try, a wait that often times out, or one that never does. */
static int64_t any_timeout(worker *w)
{
    const int64_t timeouts[] = {0, 0, MS / 100, HOUR, RINGQ_FOREVER};
    return timeouts[random_below(&w->seed, COUNT(timeouts))];
}

static size_t any_batch(worker *w)
{
    return random_below(&w->seed, 2) ? 1 : 1 + random_below(&w->seed, MOST_BATCH);
}

/* What anyone may ask of a queue under traffic. */
static void observe(const ringq *q)
{
    CHECK(ringq_len(q) <= ringq_cap(q));
    CHECK(ringq_check_block(q, q->layout.size, sizeof(parcel *)) == NULL);
}

static void *produce(void *arg)
{
    worker *w = arg;
    ringq_status status = RINGQ_OK;
    while (w->moved < w->plan->items && status != RINGQ_CLOSED) {
        if (w->id == 0 && w->moved >= (size_t)w->plan->close_at) {
            ringq_close(w->q);
        }
        parcel *items[MOST_BATCH];
        size_t n = 0;
        for (size_t want = any_batch(w); n < want && w->moved + n < w->plan->items; n++) {
            items[n] = &w->parcels[w->moved + n];
            items[n]->producer = w->id;
        }
        size_t moved = 0;
        int64_t timeout_ns = any_timeout(w);
        status = ringq_enqueue_batch(w->q, items, n, &moved, timeout_ns);
        CHECK(status == RINGQ_OK || status == RINGQ_CLOSED ||
              status == (timeout_ns == 0 ? RINGQ_FULL : RINGQ_TIMEOUT));
        w->moved += moved;
        observe(w->q);
    }
    return NULL;
}

static void *consume(void *arg)
{
    worker *w = arg;
    const parcel *last[MOST_THREADS] = {NULL};
    for (ringq_status status = RINGQ_OK; status != RINGQ_CLOSED;) {
        parcel *items[MOST_BATCH] = {NULL};
        size_t moved = 0;
        status = ringq_dequeue_batch(w->q, items, any_batch(w), &moved, any_timeout(w));
        CHECK_EQ(status == RINGQ_OK, moved > 0);
        for (size_t i = 0; i < moved; i++) {
            parcel *p = items[i];
            CHECK(p != NULL && p->producer < MOST_THREADS);
            CHECK((uintptr_t)p > (uintptr_t)last[p->producer]);
            last[p->producer] = p;
            p->deliveries++;
        }
        w->moved += moved;
        observe(w->q);
    }
    return NULL;
}

static void start_workers(worker *workers, size_t n, ringq *q, const traffic *plan,
                          void *(*run)(void *))
{
    static uint64_t seed;
    for (uint32_t id = 0; id < n; id++) {
        workers[id] = (worker){.q = q, .plan = plan, .id = id, .seed = seed++};
        if (run == produce) {
            workers[id].parcels = calloc(plan->items, sizeof(parcel));
            CHECK(workers[id].parcels != NULL);
        }
        workers[id].thread = start_thread(run, &workers[id]);
    }
}

/* Returns how many items they moved. */
static size_t finish_workers(worker *workers, size_t n)
{
    size_t moved = 0;
    for (size_t id = 0; id < n; id++) {
        finish_thread(workers[id].thread);
        moved += workers[id].moved;
    }
    return moved;
}

/* Checks that no item came twice and no refused one came, and returns how many came. */
static size_t count_delivered(const worker *producer)
{
    size_t delivered = 0;
    for (size_t i = 0; i < producer->plan->items; i++) {
        CHECK(producer->parcels[i].deliveries <= (i < producer->moved ? 1U : 0U));
        delivered += producer->parcels[i].deliveries;
    }
    return delivered;
}

static void run_traffic(ringq_kind kind, traffic plan)
{
    plan.producers = is_among(kind, MANY_PRODUCERS) ? plan.producers : 1;
    plan.consumers = is_among(kind, MANY_CONSUMERS) ? plan.consumers : 1;
    note("%zu x %zu, capacity %zu", plan.producers, plan.consumers, plan.capacity);
    ringq *q = new_queue_at(kind, plan.capacity, NEAR_WRAP);
    worker producers[MOST_THREADS];
    worker consumers[MOST_THREADS];
    start_workers(consumers, plan.consumers, q, &plan, consume);
    start_workers(producers, plan.producers, q, &plan, produce);
    size_t accepted = finish_workers(producers, plan.producers);
    ringq_close(q);
    size_t received = finish_workers(consumers, plan.consumers);

    size_t delivered = 0;
    for (size_t id = 0; id < plan.producers; id++) {
        delivered += count_delivered(&producers[id]);
        free(producers[id].parcels);
    }
    CHECK_EQ(delivered, received);
    CHECK_EQ(received + ringq_dropped(q), accepted);
    CHECK(plan.close_at != NEVER || accepted == plan.producers * plan.items);
    drain(q, 0, 0);
    ringq_destroy(q);
}

TEST_EACH(ALL, items_arrive_exactly_once_and_in_order)
{
    for (size_t capacity = 1; capacity <= 3; capacity++) {
        run_traffic(kind, (traffic){1, 1, capacity, scaled(2000), NEVER});
        run_traffic(kind, (traffic){3, 3, capacity, scaled(1000), NEVER});
    }
    run_traffic(kind, (traffic){1, 1, 64, scaled(100000), NEVER});
    run_traffic(kind, (traffic){4, 4, 100, scaled(25000), NEVER});
}

TEST_EACH(ALL, more_threads_than_cores_all_finish)
{
    run_traffic(kind, (traffic){MOST_THREADS, MOST_THREADS, 64, scaled(800), NEVER});
}

TEST_EACH(ALL, an_enqueue_that_races_close_is_refused_or_delivered)
{
    for (size_t round = 0; round < scaled(60); round++) {
        size_t capacity = round % 3 ? 1 + round % 4 : 256;
        run_traffic(kind, (traffic){4, 1 + round % 2, capacity, 2000, (int64_t)(10 + round)});
    }
}

typedef struct relay {
    ringq *q;
    pthread_mutex_t turn;
    uint64_t next;
} relay;

enum { RELAY_ITEMS = 5000 };

static void *enqueue_in_turn(void *arg)
{
    relay *r = arg;
    for (size_t i = 0; i < scaled(RELAY_ITEMS); i++) {
        pthread_mutex_lock(&r->turn);
        CHECK_EQ(ringq_enqueue(r->q, &r->next, RINGQ_FOREVER), RINGQ_OK);
        r->next++;
        pthread_mutex_unlock(&r->turn);
    }
    return NULL;
}

TEST_EACH(REFUSING, an_enqueue_that_ended_first_is_dequeued_first_whatever_its_thread)
{
    relay r = {new_queue(kind, 7), PTHREAD_MUTEX_INITIALIZER, 0};
    pthread_t threads[] = {start_thread(enqueue_in_turn, &r), start_thread(enqueue_in_turn, &r)};
    for (uint64_t want = 0; want < COUNT(threads) * scaled(RELAY_ITEMS); want++) {
        uint64_t item = 0;
        CHECK_EQ(ringq_dequeue(r.q, &item, RINGQ_FOREVER), RINGQ_OK);
        CHECK_EQ(item, want);
    }
    finish_thread(threads[0]);
    finish_thread(threads[1]);
    ringq_destroy(r.q);
}

enum { CONTENDED_TRIES = 50000 };

static void *only_enqueue(void *q)
{
    fill(q, 0, scaled(CONTENDED_TRIES));
    return NULL;
}

static void *only_dequeue(void *q)
{
    for (size_t i = 0; i < scaled(CONTENDED_TRIES); i++) {
        CHECK_EQ(take(q), RINGQ_OK);
    }
    return NULL;
}

static void run_side(ringq *q, void *(*run)(void *), bool at_once)
{
    pthread_t thread = start_thread(run, q);
    if (at_once) {
        run(q);
    }
    finish_thread(thread);
    if (!at_once) {
        run(q);
    }
}

/* There is a place, and then an item, for every try. FFQM's producers never share a cell here,
 * so they skip none. */
TEST_EACH(MANY_PRODUCERS | MANY_CONSUMERS, a_try_never_fails_for_losing_a_race)
{
    ringq *q = new_queue(kind, 2 * scaled(CONTENDED_TRIES));
    run_side(q, only_enqueue, is_among(kind, MANY_PRODUCERS));
    CHECK_EQ(ringq_len(q), ringq_cap(q));
    run_side(q, only_dequeue, is_among(kind, MANY_CONSUMERS));
    drain(q, 0, 0);
    ringq_destroy(q);
}
