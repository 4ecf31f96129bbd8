/* Counts the fences in a call, one instruction at a time. */
#include "pages.h"
#include "trace.h"

#include <sys/ptrace.h>

#ifdef __x86_64__

static uint64_t items[4];
static size_t fences;

/* Counts the lock prefix, xchg with memory, and mfence. */
static void count_fence(ringq *q, pid_t child)
{
    (void)q;
    uint64_t code = (uint64_t)ptrace(PTRACE_PEEKTEXT, child, next_instruction(child), NULL);
    code >>= (code & 0xf0) == 0x40 ? 8 : 0; /* a REX prefix */
    bool is_xchg = (code & 0xfe) == 0x86 && (code & 0xc000) != 0xc000;
    fences += (code & 0xff) == 0xf0 || is_xchg || (code & 0xffffff) == 0xf0ae0f;
}

static size_t fences_in(ringq *q, void (*run)(ringq *))
{
    fences = 0;
    step_through(q, run, count_fence);
    return fences;
}

static void enqueue_a_few(ringq *q)
{
    must_enqueue(q, items, 1);
    must_enqueue(q, items, 3);
}

static void dequeue_a_few(ringq *q)
{
    must_dequeue(q, items, 1);
    must_dequeue(q, items, 3);
}

static void stream(ringq *q)
{
    for (size_t i = 0; i <= RQ_FENCED_RUN; i++) {
        must_enqueue(q, items, 1);
        must_dequeue(q, items, 1);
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
    must_enqueue(q, items, 1); /* for the sleeper */
    must_dequeue(q, items, 1);
    CHECK_EQ(fences_in(q, enqueue_a_few), 2);
    stream(q);
    CHECK_EQ(fences_in(q, enqueue_a_few), while_streaming);

    must_enqueue(q, items, 4);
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
