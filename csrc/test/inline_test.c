/* ringq_inline.h: its own steps, and how they mix with the library's. */
#include "calls.h"

#include "ringq_inline.h"

typedef struct odd {
    unsigned char bytes[3];
} odd;

typedef struct wide {
    unsigned char bytes[41];
} wide;

typedef struct huge {
    unsigned char bytes[RINGQ_MOST_INLINED + 1];
} huge;

/* The generated calls for one type, with the kind as a variable. */
typedef struct typed_calls {
    size_t size;
    ringq_status (*enqueue)(ringq *q, const void *item, int64_t timeout_ns);
    ringq_status (*dequeue)(ringq *q, void *item, int64_t timeout_ns);
} typed_calls;

static ringq_kind tested;

#define DEFINE_CALLS(type)                                                                         \
    RINGQ_DEFINE(type##s, type, tested)                                                            \
    static ringq_status enqueue_##type(ringq *q, const void *item, int64_t timeout_ns)             \
    {                                                                                              \
        return timeout_ns == 0 ? type##s_try_enqueue(q, item)                                      \
                               : type##s_enqueue(q, item, timeout_ns);                             \
    }                                                                                              \
    static ringq_status dequeue_##type(ringq *q, void *item, int64_t timeout_ns)                   \
    {                                                                                              \
        return timeout_ns == 0 ? type##s_try_dequeue(q, item)                                      \
                               : type##s_dequeue(q, item, timeout_ns);                             \
    }                                                                                              \
    static const typed_calls type##_calls = {sizeof(type), enqueue_##type, dequeue_##type};

typedef uint64_t word;
DEFINE_CALLS(odd)
DEFINE_CALLS(word)
DEFINE_CALLS(wide)
DEFINE_CALLS(huge)

static ringq *new_unfenced_queue(ringq_kind kind, size_t capacity)
{
    ringq *q = NULL;
    tested = kind;
    CHECK_EQ(words_create(&q, capacity), RINGQ_OK);
    rq_drop_fence(q, RQ_PRODUCERS);
    rq_drop_fence(q, RQ_CONSUMERS);
    return q;
}

/* Makes a call that is inlined, or the library's, or a batch of the library's. */
static size_t move_somehow(ringq *q, const typed_calls *calls, rq_side side, uint64_t *random,
                           void *items)
{
    size_t way = random_below(random, 8);
    size_t moved = 0;
    if (way == 0) {
        side == RQ_PRODUCERS ? ringq_try_enqueue_batch(q, items, 2, &moved)
                             : ringq_try_dequeue_batch(q, items, 2, &moved);
        return moved;
    }
    if (side == RQ_PRODUCERS) {
        return (way == 1 ? ringq_try_enqueue(q, items) : calls->enqueue(q, items, 0)) == RINGQ_OK;
    }
    return (way == 1 ? ringq_try_dequeue(q, items) : calls->dequeue(q, items, 0)) == RINGQ_OK;
}

static void mix_calls(ringq_kind kind, const typed_calls *calls, size_t capacity)
{
    note("capacity %zu, item size %zu", capacity, calls->size);
    ringq *q = new_sized_queue_at(kind, capacity, calls->size, NEAR_WRAP);
    uint64_t random = capacity;
    size_t counts[2] = {0, 0};
    for (size_t turn = 0; turn < 2000; turn++) {
        rq_side side =
            random_below(&random, 8) < (turn / 50 % 2 ? 2U : 6U) ? RQ_PRODUCERS : RQ_CONSUMERS;
        if (turn % 97 == 0) { /* as a sleeper does, and then a stream */
            turn % 3 == 2 ? rq_restore_fence(q, side) : rq_drop_fence(q, side);
        }
        alignas(word) unsigned char items[2 * sizeof(huge)];
        for (size_t i = 0; i < 2 * calls->size; i++) {
            items[i] = (unsigned char)(side == RQ_PRODUCERS ? counts[side] * calls->size + i : 0);
        }
        size_t length = counts[RQ_PRODUCERS] - counts[RQ_CONSUMERS];
        size_t moved = move_somehow(q, calls, side, &random, items);
        CHECK_EQ(moved > 0, length != (side == RQ_PRODUCERS ? capacity : 0));
        for (size_t i = 0; side == RQ_CONSUMERS && i < 2 * calls->size; i++) {
            CHECK_EQ(items[i],
                     (unsigned char)(i < moved * calls->size ? counts[side] * calls->size + i : 0));
        }
        counts[side] += moved;
        CHECK_EQ(ringq_len(q), counts[RQ_PRODUCERS] - counts[RQ_CONSUMERS]);
    }
    ringq_destroy(q);
}

TEST_EACH(REFUSING, inlined_calls_mix_with_the_librarys_also_where_the_counters_wrap)
{
    const typed_calls *const types[] = {&odd_calls, &word_calls, &wide_calls, &huge_calls};
    const size_t capacities[] = {1, 2, 3, 8, 13};
    tested = kind;
    for (size_t i = 0; i < (kind == RINGQ_LFQ ? 2 : COUNT(types)); i++) {
        for (size_t j = 0; j < COUNT(capacities); j++) {
            mix_calls(kind, types[i], capacities[j]);
        }
    }
}

TEST_EACH(ALL, an_inlined_call_refuses_another_kind_or_size_and_bad_arguments)
{
    ringq *q = new_unfenced_queue(kind, 8);
    fill(q, 1, 4);
    CHECK_NEXT(q, 1);
    word item = 9;
    odd other = {{0}};
    CHECK_EQ(odds_try_enqueue(q, &other), RINGQ_INVALID);
    CHECK_EQ(odds_try_dequeue(q, &other), RINGQ_INVALID);
    CHECK_EQ(words_try_enqueue(NULL, &item), RINGQ_INVALID);
    CHECK_EQ(words_try_dequeue(NULL, &item), RINGQ_INVALID);
    CHECK_EQ(words_try_enqueue(q, NULL), RINGQ_INVALID);
    CHECK_EQ(words_try_dequeue(q, NULL), RINGQ_INVALID);
    CHECK_EQ(words_enqueue(q, &item, -2), RINGQ_INVALID);
    CHECK_EQ(words_dequeue(q, &item, -2), RINGQ_INVALID);
    for (tested = RINGQ_SEQ; tested <= RINGQ_MESSAGES; tested++) {
        CHECK(tested == kind || words_try_enqueue(q, &item) == RINGQ_INVALID);
        CHECK(tested == kind || words_dequeue(q, &item, HOUR) == RINGQ_INVALID);
    }
    CHECK_EQ(item, 9);
    drain(q, 2, 3);
    ringq_destroy(q);
}

/* Only the way to the library looks at the kind, so a wrong one shows which way a call took. */
static void check_is_inlined(ringq *q, bool is_inlined)
{
    word item = 0;
    q->kind = RINGQ_LFQ;
    CHECK_EQ(words_try_enqueue(q, &item), is_inlined ? RINGQ_OK : RINGQ_INVALID);
    CHECK_EQ(words_try_dequeue(q, &item), is_inlined ? RINGQ_OK : RINGQ_INVALID);
    q->kind = tested;
}

TEST_EACH(SEQ | SPSC, the_usual_step_is_inlined_only_while_the_library_writes_its_limits)
{
    ringq *q = new_unfenced_queue(kind, 16);
    fill(q, 1, 4);
    CHECK_NEXT(q, 1);
    check_is_inlined(q, kind == RINGQ_SEQ || rq_prepare_fence());
    q->seq_limit = q->tail_limit = q->head_limit = 0; /* as a library with other rules has them */
    check_is_inlined(q, false);
    ringq_destroy(q);
}

static ringq_status make_inlined(call *c)
{
    return c->side == RQ_PRODUCERS ? words_enqueue(c->q, &c->item, c->timeout_ns)
                                   : words_dequeue(c->q, &c->item, c->timeout_ns);
}

TEST_EACH(SEQ | SPSC, an_inlined_step_wakes_a_sleeper)
{
    ringq *q = new_unfenced_queue(kind, 8);
    fill(q, 0, 1);
    drain(q, 0, 1);
    call consumer = dequeue_call(q, RINGQ_FOREVER);
    consumer.make = make_inlined;
    start_asleep(&consumer);
    CHECK_EQ(words_try_enqueue(q, &(word){7}), RINGQ_OK);
    CHECK_EQ(finish(&consumer), RINGQ_OK);
    CHECK_EQ(consumer.item, 7);

    fill(q, 1, 8);
    CHECK_NEXT(q, 1);
    fill(q, 9, 1);
    call producer = enqueue_call(q, 10, RINGQ_FOREVER);
    producer.make = make_inlined;
    start_asleep(&producer);
    word item = 0;
    CHECK_EQ(words_try_dequeue(q, &item), RINGQ_OK);
    CHECK_EQ(finish(&producer), RINGQ_OK);
    drain(q, 3, 8);
    CHECK_EQ(words_dequeue(q, &item, MS), RINGQ_TIMEOUT);
    CHECK_EQ(item, 2);
    ringq_destroy(q);
}

static ringq_status count_until_closed(call *c)
{
    ringq_status status = RINGQ_OK;
    while ((status = make_inlined(c)) == RINGQ_OK) {
        c->item++;
    }
    return status;
}

TEST_EACH(SEQ | SPSC, an_inlined_enqueue_that_races_close_is_refused_or_delivered)
{
    for (uint64_t round = 0; round < scaled(1000); round++) {
        ringq *q = new_unfenced_queue(kind, round % 2 ? 4096 : 50);
        call producer = enqueue_call(q, 0, RINGQ_FOREVER);
        producer.make = count_until_closed;
        start(&producer);
        uint64_t delivered = 0;
        for (word item = 0; words_dequeue(q, &item, HOUR) == RINGQ_OK; delivered++) {
            CHECK_EQ(item, delivered);
            if (delivered == round % 300) {
                ringq_close(q);
            }
        }
        CHECK_EQ(finish(&producer), RINGQ_CLOSED);
        CHECK_EQ(delivered, producer.item);
        CHECK_EQ(words_try_enqueue(q, &delivered), RINGQ_CLOSED);
        CHECK_EQ(words_try_dequeue(q, &delivered), RINGQ_CLOSED);
        ringq_destroy(q);
    }
}
