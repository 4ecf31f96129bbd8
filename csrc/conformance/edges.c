/* The edge cases, on one thread. Each only makes calls: the probe knows the right answers. */
#include "probe.h"

static probe subject;
static probe *const p = &subject;

static void refuses_bad_capacities(const kit_kind *kind)
{
    /* The last two overflow to a small size when multiplied by a slot's. */
    static const size_t capacities[] = {0, SIZE_MAX, SIZE_MAX / 2 + 1, SIZE_MAX / 8 + 2};
    for (size_t i = 0; i < COUNT_OF(capacities); i++) {
        void *port = adapter.create(kind->id, capacities[i]);
        if (port != NULL) {
            kit_fail("wrong answer: create accepted capacity %zu", capacities[i]);
            adapter.destroy(port);
        }
    }
}

/* Offers one item more than fits, and asks for one more than is there. */
static void fill_and_drain(const kit_kind *kind, size_t capacity, int laps)
{
    probe_open(p, kind, capacity);
    for (int lap = 0; lap < laps; lap++) {
        probe_repeat(p, ENQUEUE, capacity + 1);
        probe_repeat(p, DEQUEUE, capacity + 1);
    }
    probe_finish(p);
}

static void holds_one_item(const kit_kind *kind)
{
    fill_and_drain(kind, 1, 10);
}

static void has_exact_capacity(const kit_kind *kind)
{
    for (size_t capacity = 2; capacity <= 17; capacity++) {
        fill_and_drain(kind, capacity, 3);
    }
    fill_and_drain(kind, 124, 3);
    fill_and_drain(kind, 1000, 3);
}

static void carries_every_value(const kit_kind *kind)
{
    static const uint64_t items[] = {0, UINT64_MAX, UINT64_C(1) << 63, UINT64_C(1) << 32, 0, 0};
    probe_open(p, kind, COUNT_OF(items));
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        probe_enqueue(p, items[i]);
    }
    probe_finish(p);
}

/* Takes a port's 8-bit and 16-bit counters over their ends. */
static void survives_many_laps(const kit_kind *kind)
{
    for (size_t capacity = 3; capacity <= 4; capacity++) {
        probe_open(p, kind, capacity);
        probe_repeat(p, ENQUEUE, capacity - 1);
        for (long i = 0; i < 70000; i++) {
            probe_call(p, ENQUEUE, 1);
            probe_call(p, DEQUEUE, 1);
        }
        probe_finish(p);
    }
}

static void handles_overflow(const kit_kind *kind)
{
    probe_open(p, kind, 4);
    probe_repeat(p, ENQUEUE, 7);
    probe_repeat(p, DEQUEUE, 5);
    probe_repeat(p, ENQUEUE, 100);
    probe_finish(p);
}

static void moves_batches(const kit_kind *kind)
{
    enum { CAPACITY = 5 };
    for (size_t offset = 0; offset < CAPACITY; offset++) {
        for (size_t n = 0; n <= 2 * CAPACITY + 1; n++) {
            probe_open(p, kind, CAPACITY);
            probe_repeat(p, ENQUEUE, offset);
            probe_repeat(p, DEQUEUE, offset);
            probe_call(p, ENQUEUE_BATCH, n);
            probe_call(p, ENQUEUE_BATCH, n);
            probe_call(p, DEQUEUE_BATCH, n);
            probe_call(p, DEQUEUE_BATCH, n);
            probe_finish(p);
        }
    }
}

static void drains_after_close(const kit_kind *kind)
{
    enum { CAPACITY = 3 };
    for (size_t held = 0; held <= CAPACITY; held++) {
        probe_open(p, kind, CAPACITY);
        probe_repeat(p, ENQUEUE, held);
        probe_repeat(p, CLOSE, 2);
        probe_call(p, ENQUEUE, 1);
        probe_call(p, ENQUEUE_BATCH, 2);
        probe_call(p, ENQUEUE_BATCH, 0);
        probe_call(p, DEQUEUE, 1);
        probe_call(p, DEQUEUE_BATCH, CAPACITY);
        probe_call(p, DEQUEUE_BATCH, 0);
        probe_call(p, ENQUEUE, 1);
        probe_finish(p);
    }
}

static void answers_random_calls(const kit_kind *kind)
{
    static const kit_verb verbs[] = {ENQUEUE, DEQUEUE, ENQUEUE_BATCH, DEQUEUE_BATCH};
    uint64_t random = 1;
    for (uint32_t capacity = 1; capacity <= 33; capacity++) {
        probe_open(p, kind, capacity);
        for (int i = 0; i < 1000; i++) {
            kit_verb verb = verbs[kit_random(&random, COUNT_OF(verbs))];
            probe_call(p, verb, kit_random(&random, capacity + 3));
        }
        probe_finish(p);
    }
}

static void run(const kit_kind *kind, const char *name, void (*check)(const kit_kind *))
{
    kit_begin(kind, name);
    check(kind);
    kit_end();
}

void kit_check_edges(const kit_kind *kind)
{
    run(kind, "impossible capacities are refused", refuses_bad_capacities);
    run(kind, "capacity 1 holds one item", holds_one_item);
    run(kind, "the capacity is exact", has_exact_capacity);
    run(kind, "every value is an item", carries_every_value);
    run(kind, "order holds over many laps", survives_many_laps);
    run(kind,
        kind->id == PORT_OVERWRITE ? "a full queue drops its oldest item"
                                   : "a full queue refuses items",
        handles_overflow);
    run(kind, "a batch moves all that fits", moves_batches);
    run(kind, "random calls match a plain array", answers_random_calls);
    if (kit_can_call(kind, CLOSE)) {
        run(kind, "a closed queue drains", drains_after_close);
    } else {
        kit_skip(kind, "a closed queue drains", "close");
    }
    if (!kit_can_call(kind, LEN)) {
        kit_skip(kind, "the length is exact", "len");
    }
    if (!kit_can_call(kind, DROPPED)) {
        kit_skip(kind, "drops are counted", "dropped");
    }
}
