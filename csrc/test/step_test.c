/* Calls that run in a child process, one instruction at a time. Neither an emulator nor a
 * sanitizer allows that. */
#include "pages.h"
#include "trace.h"

#include "ringq_fence.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <unistd.h>

typedef void work(ringq *q);

/* Runs work in a child, and calls look before each of its instructions. */
static void step_through(ringq *q, work *run, void (*look)(ringq *, pid_t))
{
    pid_t child = start_traced();
    if (child == 0) {
        mark(AT_EDGE);
        run(q);
        mark(AT_EDGE);
        _exit(0);
    }
    do {
        look(q, child);
    } while (step(child) == STEPPED);
    CHECK_EQ(kill(child, SIGKILL), 0);
    CHECK_EQ(finish_process(child), -SIGKILL);
}

/* Item n is a run of the byte n. */
enum { CAPACITY = 5, MOST_SIZE = 300, FIRST = 1, HELD = 4 };

static unsigned char items[CAPACITY * MOST_SIZE];

static void send(ringq *q, size_t first, size_t n)
{
    for (size_t i = 0; i < n * q->item_size; i++) {
        items[i] = (unsigned char)(first + i / q->item_size);
    }
    size_t moved = 1;
    CHECK_EQ(n == 1 ? ringq_try_enqueue(q, items) : ringq_try_enqueue_batch(q, items, n, &moved),
             RINGQ_OK);
    CHECK_EQ(moved, n);
}

static void receive(ringq *q, size_t n)
{
    size_t moved = 1;
    CHECK_EQ(n == 1 ? ringq_try_dequeue(q, items) : ringq_try_dequeue_batch(q, items, n, &moved),
             RINGQ_OK);
    CHECK_EQ(moved, n);
}

/* The batch of each side goes round the end of the ring. */
static void produce(ringq *q)
{
    send(q, FIRST, 1);
    send(q, FIRST + 1, 2);
    void *place = NULL;
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_OK);
    memset(place, FIRST + 3, q->item_size);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_OK);
}

static void consume(ringq *q)
{
    receive(q, 1);
    receive(q, 2);
    void *place = NULL;
    CHECK_EQ(ringq_dequeue_prepare(q, &place, 0), RINGQ_OK);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_OK);
}

static bool is_producer_dying;
static unsigned lengths_seen; /* a bit for each */

/* What the child would leave if it were killed now is just the block as it stands. */
static void take_over(ringq *dying, pid_t child)
{
    (void)child;
    size_t size = dying->layout.size;
    void *copy = memcpy(aligned_alloc(RINGQ_ALIGN, size), dying, size);
    ringq *q = NULL;
    CHECK_EQ(ringq_attach(&q, copy, size, dying->item_size), RINGQ_OK);
    size_t left = ringq_len(q);
    lengths_seen |= 1U << left;
    size_t oldest = is_producer_dying ? FIRST : FIRST + HELD - left;
    send(q, oldest + left, CAPACITY - left);
    ringq_close(q);
    receive(q, CAPACITY);
    for (size_t i = 0; i < CAPACITY * q->item_size; i++) {
        CHECK_EQ(items[i], oldest + i / q->item_size);
    }
    CHECK_EQ(ringq_try_dequeue(q, items), RINGQ_CLOSED);
    free(copy);
}

TEST_EACH(SPSC, either_side_can_die_at_any_instruction_and_be_replaced)
{
    const size_t sizes[] = {0, 1, 8, 24, MOST_SIZE};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        note("items of %zu bytes", sizes[i]);
        ringq *q = NULL;
        CHECK_EQ(ringq_init(&q, map_once(page_size()), page_size(), kind, CAPACITY, sizes[i]),
                 RINGQ_OK);
        send(q, 0, 3);
        receive(q, 3);
        is_producer_dying = true;
        lengths_seen = 0;
        step_through(q, produce, take_over);
        CHECK_EQ(lengths_seen, 1 << 0 | 1 << 1 | 1 << 3 | 1 << HELD);
        is_producer_dying = false;
        lengths_seen = 0;
        step_through(q, consume, take_over);
        CHECK_EQ(lengths_seen, 1 << HELD | 1 << 3 | 1 << 1 | 1 << 0);
    }
}

#ifdef __x86_64__

static size_t fences;

/* Counts the lock prefix, xchg with memory, and mfence. */
static void count_fence(ringq *q, pid_t child)
{
    (void)q;
    struct user_regs_struct registers;
    CHECK_EQ(ptrace(PTRACE_GETREGS, child, NULL, &registers), 0);
    uint64_t code = (uint64_t)ptrace(PTRACE_PEEKTEXT, child, registers.rip, NULL);
    code >>= (code & 0xf0) == 0x40 ? 8 : 0; /* a REX prefix */
    bool is_xchg = (code & 0xfe) == 0x86 && (code & 0xc000) != 0xc000;
    fences += (code & 0xff) == 0xf0 || is_xchg || (code & 0xffffff) == 0xf0ae0f;
}

static size_t fences_in(ringq *q, work *run)
{
    fences = 0;
    step_through(q, run, count_fence);
    return fences;
}

static void enqueue_a_few(ringq *q)
{
    send(q, 0, 1);
    send(q, 0, 3);
}

static void dequeue_a_few(ringq *q)
{
    receive(q, 1);
    receive(q, 3);
}

static void stream(ringq *q)
{
    for (size_t i = 0; i <= (size_t)RQ_MOST_REST * RQ_FENCED_RUN; i++) {
        send(q, 0, 1);
        receive(q, 1);
    }
}

TEST_EACH(FFQ | SPSC, a_single_side_goes_without_fences_while_it_streams_in_private_memory)
{
    size_t while_streaming = rq_prepare_fence() ? 0 : 2;
    ringq *q = new_queue(kind, 16);
    stream(q);
    CHECK_EQ(fences_in(q, enqueue_a_few), while_streaming);

    uint64_t item = 0;
    CHECK_EQ(ringq_dequeue(q, &item, 5 * MS), RINGQ_TIMEOUT);
    send(q, 0, 1); /* for the sleeper */
    receive(q, 1);
    CHECK_EQ(fences_in(q, enqueue_a_few), 2);
    stream(q);
    CHECK_EQ(fences_in(q, enqueue_a_few), while_streaming);

    send(q, 0, 4);
    CHECK_EQ(fences_in(q, dequeue_a_few), kind == RINGQ_SPSC ? while_streaming : 2);
    ringq_destroy(q);
}

TEST_EACH(FFQ | SPSC, memory_that_another_process_could_map_keeps_its_fences)
{
    ringq *created = new_queue(kind, 16);
    stream(created);
    size_t size = created->layout.size;
    ringq *copy = NULL;
    CHECK_EQ(ringq_attach(&copy, memcpy(map_once(size), created, size), size, ITEM_SIZE), RINGQ_OK);
    ringq *own = NULL;
    CHECK_EQ(ringq_init(&own, map_once(size), size, kind, 16, ITEM_SIZE), RINGQ_OK);
    stream(own);
    CHECK_EQ(fences_in(copy, enqueue_a_few), 2);
    CHECK_EQ(fences_in(own, enqueue_a_few), 2);
    ringq_destroy(created);
}

#endif
