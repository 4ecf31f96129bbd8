/* Queues in the caller's memory: other addresses, other processes. */
#include "pages.h"

#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

static ringq *init(void *mem, ringq_kind kind, size_t capacity)
{
    ringq *q = NULL;
    size_t size = ringq_size(kind, capacity, ITEM_SIZE);
    CHECK_EQ(ringq_init(&q, mem, size, kind, capacity, ITEM_SIZE), RINGQ_OK);
    CHECK(q == mem);
    return q;
}

static ringq *attach(void *mem)
{
    ringq *q = NULL;
    CHECK_EQ(ringq_attach(&q, mem, page_size(), ITEM_SIZE), RINGQ_OK);
    CHECK(q == mem);
    return q;
}

TEST_EACH(ALL, a_queue_needs_no_clean_memory_and_stays_within_its_size)
{
    unsigned char *mem = map_once(page_size());
    for (size_t capacity = 1; capacity <= 33; capacity++) {
        note("capacity %zu", capacity);
        memset(mem, 0xa5, page_size());
        ringq *q = init(mem, kind, capacity);
        for (int lap = 0; lap < 8; lap++) {
            fill(q, 1, capacity);
            drain(q, 1, capacity);
        }
        for (size_t i = ringq_size(kind, capacity, ITEM_SIZE); i < page_size(); i++) {
            CHECK_EQ(mem[i], 0xa5);
        }
    }
}

TEST_EACH(ALL, destroy_leaves_a_queue_in_the_callers_memory_alone)
{
    ringq *q = init(map_once(page_size()), kind, 2);
    fill(q, 1, 1);
    ringq_destroy(q);
    fill(q, 2, 1);
    drain(q, 1, 2);
}

TEST_EACH(ALL, a_block_still_works_after_it_is_moved)
{
    void *from = map_once(page_size());
    void *to = map_once(page_size());
    fill(init(from, kind, 3), 1, 2);
    memcpy(to, from, page_size());
    CHECK_EQ(munmap(from, page_size()), 0);
    ringq *q = attach(to);
    fill(q, 3, 1);
    drain(q, 1, 3);
}

TEST_EACH(ALL, items_and_wake_ups_pass_between_two_mappings)
{
    mappings both = map_twice(page_size());
    ringq *here = init(both.first, kind, 3);
    ringq *there = attach(both.second);
    for (uint64_t lap = 0; lap < 10; lap++) {
        fill(lap % 2 ? here : there, 3 * lap, 3);
        drain(lap % 2 ? there : here, 3 * lap, 3);
    }
    call waiter = dequeue_call(there, RINGQ_FOREVER);
    start_asleep(&waiter);
    fill(here, 7, 1);
    CHECK_EQ(finish(&waiter), RINGQ_OK);
    CHECK_EQ(waiter.item, 7);
    ringq_close(here);
    CHECK_EQ(take(there), RINGQ_CLOSED);
}

TEST_EACH(ALL, attach_writes_nothing)
{
    void *mem = map_once(page_size());
    ringq *q = init(mem, kind, 3);
    fill(q, 1, 2);
    ringq_close(q);
    CHECK_EQ(mprotect(mem, page_size(), PROT_READ), 0);
    CHECK_EQ(ringq_len(attach(mem)), 2);
}

TEST_EACH(ALL, items_wake_ups_and_close_pass_between_processes)
{
    mappings both = map_twice(page_size());
    ringq *q = init(both.first, kind, 3);
    uint64_t items = scaled(5000);
    pid_t child = start_process();
    if (child == 0) {
        q = attach(both.second);
        for (uint64_t item = 1; item <= items; item++) {
            CHECK_EQ(ringq_enqueue(q, &item, RINGQ_FOREVER), RINGQ_OK);
        }
        nap_ns(5 * MS); /* for the parent to fall asleep */
        ringq_close(q);
        _exit(0);
    }
    uint64_t received = 0;
    uint64_t last = 0;
    for (uint64_t item = 0; ringq_dequeue(q, &item, RINGQ_FOREVER) == RINGQ_OK; received++) {
        CHECK(item > last);
        last = item;
    }
    CHECK_EQ(finish_process(child), 0);
    CHECK_EQ(last, items);
    CHECK_EQ(received + ringq_dropped(q), items);
}

static void die_in_an_enqueue(ringq *q)
{
    pid_t child = start_process();
    if (child == 0) {
        call stalled = enqueue_call(q, 1, 0);
        start_stalled_at_copy(&stalled);
        raise(SIGKILL);
    }
    CHECK_EQ(finish_process(child), -SIGKILL);
}

/* All kinds share the one grace period. In the queue from ringq_create no producer can have
 * died, so its consumer must outwait that period. LFQ and SPSC strand nothing. */
TEST(close_ends_a_wait_behind_a_dead_producer_but_not_behind_a_slow_one)
{
    call waiters[LAST_KIND + 1];
    for (ringq_kind each = RINGQ_SEQ; each <= LAST_KIND; each++) {
        waiters[each] = dequeue_call(init(map_once(page_size()), each, 2), RINGQ_FOREVER);
        die_in_an_enqueue(waiters[each].q);
    }
    call slow = enqueue_call(new_queue(RINGQ_SEQ, 2), 7, 0);
    start_stalled_at_copy(&slow);
    ringq_close(slow.q);
    call patient = dequeue_call(slow.q, RINGQ_FOREVER);
    start_asleep(&patient);

    for (ringq_kind each = RINGQ_SEQ; each <= LAST_KIND; each++) {
        uint64_t item = 0;
        CHECK_EQ(ringq_dequeue(waiters[each].q, &item, MS), RINGQ_TIMEOUT);
        start_asleep(&waiters[each]);
        ringq_close(waiters[each].q);
    }
    for (ringq_kind each = RINGQ_SEQ; each <= LAST_KIND; each++) {
        note("kind %u", each);
        CHECK_EQ(finish(&waiters[each]),
                 is_among(each, LFQ | SPSC) ? RINGQ_CLOSED : RINGQ_STRANDED);
        CHECK(is_among(each, LFQ | SPSC) || waiters[each].elapsed_ns >= 500 * MS);
    }
    CHECK_EQ(resume(&slow), RINGQ_OK);
    CHECK_EQ(finish(&patient), RINGQ_OK);
    CHECK_EQ(patient.item, 7);
    ringq_destroy(slow.q);
}

enum { RACED_CAPACITY = 1000 };

typedef struct opener {
    void *mem;
    size_t size;
    atomic_bool refused;
} opener;

static void *attach_as_soon_as_possible(void *arg)
{
    opener *o = arg;
    ringq *q = NULL;
    for (unsigned tries = 1; ringq_attach(&q, o->mem, o->size, ITEM_SIZE) != RINGQ_OK; tries++) {
        const char *problem = ringq_check_block(o->mem, o->size, ITEM_SIZE);
        CHECK(problem == NULL || strstr(problem, "magic number") != NULL);
        o->refused = true;
        if (tries % 4096 == 0) {
            sched_yield();
        }
    }
    CHECK_EQ(ringq_cap(q), RACED_CAPACITY);
    fill(q, 1, RACED_CAPACITY);
    drain(q, 1, RACED_CAPACITY);
    return NULL;
}

TEST_EACH(ALL, an_attach_that_races_init_fails_or_sees_the_whole_queue)
{
    size_t size = ringq_size(kind, RACED_CAPACITY, ITEM_SIZE);
    for (size_t round = 0; round < scaled(50); round++) {
        opener o = {map_once(size), size, false};
        pthread_t thread = start_thread(attach_as_soon_as_possible, &o);
        while (!o.refused) {
            sched_yield();
        }
        init(o.mem, kind, RACED_CAPACITY);
        finish_thread(thread);
        CHECK_EQ(munmap(o.mem, size), 0);
    }
}
