/* One thread and no waiting: capacity, order, items, batches and wraps. */
#include "queues.h"

#include <inttypes.h>
#include <stdlib.h>

TEST_EACH(REFUSING, capacity_one_refuses_a_second_item)
{
    ringq *q = new_queue(kind, 1);
    for (uint64_t lap = 0; lap < 10; lap++) {
        CHECK_EQ(put(q, lap), RINGQ_OK);
        CHECK_EQ(put(q, 99), RINGQ_FULL);
        drain(q, lap, 1);
    }
    CHECK_EQ(ringq_dropped(q), 0);
    ringq_destroy(q);
}

static void fill_and_drain_three_times(ringq_kind kind, size_t capacity)
{
    note("capacity %zu", capacity);
    ringq *q = new_queue(kind, capacity);
    CHECK_EQ(ringq_cap(q), capacity);
    uint64_t drops = kind == RINGQ_OVERWRITE;
    for (uint64_t round = 0; round < 3; round++) {
        uint64_t first = round * 10000;
        fill(q, first, capacity);
        CHECK_EQ(ringq_dropped(q), round * drops);
        CHECK_EQ(put(q, first + capacity), drops ? RINGQ_OK : RINGQ_FULL);
        CHECK_EQ(ringq_dropped(q), (round + 1) * drops);
        drain(q, first + drops, capacity);
    }
    ringq_destroy(q);
}

TEST_EACH(ALL, capacity_is_exact)
{
    for (size_t capacity = 1; capacity <= 17; capacity++) {
        fill_and_drain_three_times(kind, capacity);
    }
    fill_and_drain_three_times(kind, 124);
    fill_and_drain_three_times(kind, 1000);
}

TEST_EACH(ALL, every_value_is_an_item)
{
    const uint64_t values[] = {0, 1, UINT64_MAX, UINT64_C(1) << 63, 0};
    ringq *q = new_queue(kind, 2);
    for (size_t i = 0; i < COUNT(values); i++) {
        CHECK_EQ(put(q, values[i]), RINGQ_OK);
        drain(q, values[i], 1);
    }
    ringq_destroy(q);
}

TEST_EACH(ALL, items_of_no_size_are_counted_and_need_no_address)
{
    ringq *q = new_sized_queue(kind, 3, 0);
    size_t moved = 0;
    CHECK_EQ(ringq_try_enqueue(q, NULL), RINGQ_OK);
    CHECK_EQ(ringq_try_enqueue_batch(q, NULL, 2, &moved), RINGQ_OK);
    CHECK_EQ(ringq_len(q), 3);
    CHECK_EQ(ringq_try_enqueue(q, NULL), kind == RINGQ_OVERWRITE ? RINGQ_OK : RINGQ_FULL);
    CHECK_EQ(ringq_try_dequeue(q, NULL), RINGQ_OK);
    CHECK_EQ(ringq_try_dequeue_batch(q, NULL, SIZE_MAX, &moved), RINGQ_OK);
    CHECK_EQ(moved, 2);
    CHECK_EQ(ringq_try_dequeue(q, NULL), RINGQ_EMPTY);
    ringq_destroy(q);
}

/* The items lie at odd addresses, and the bytes around the output must stay as they were. */
static void pass_three_items(ringq *q, size_t size, uint64_t *seed)
{
    size_t bytes = 3 * size;
    unsigned char *in = malloc(bytes + 1);
    unsigned char *out = calloc(bytes + 2, 1);
    CHECK(in != NULL && out != NULL);
    for (size_t i = 0; i <= bytes; i++) {
        in[i] = (unsigned char)(1 + random_below(seed, 255));
    }
    size_t moved = 0;
    CHECK_EQ(ringq_try_enqueue(q, in + 1), RINGQ_OK);
    CHECK_EQ(ringq_try_enqueue_batch(q, in + 1 + size, 2, &moved), RINGQ_OK);
    CHECK_EQ(ringq_try_dequeue_batch(q, out + 1, 2, &moved), RINGQ_OK);
    CHECK_EQ(out[1 + 2 * size], 0);
    CHECK_EQ(ringq_try_dequeue(q, out + 1 + 2 * size), RINGQ_OK);
    CHECK(memcmp(in + 1, out + 1, bytes) == 0 && out[0] == 0 && out[bytes + 1] == 0);
    free(in);
    free(out);
}

TEST_EACH(ALL, items_of_any_size_keep_every_byte)
{
    const size_t sizes[] = {1, 2, 3, 4, 7, 8, 9, 15, 16, 17, 24, 64, 100, 4097};
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT(sizes) && (kind != RINGQ_LFQ || sizes[i] <= 8); i++) {
        note("item size %zu", sizes[i]);
        ringq *q = new_sized_queue(kind, 4, sizes[i]);
        for (int round = 0; round < 4; round++) {
            pass_three_items(q, sizes[i], &seed);
        }
        ringq_destroy(q);
    }
}

TEST_EACH(ALL, an_empty_batch_moves_nothing_and_is_no_error)
{
    ringq *q = new_queue(kind, 1);
    for (uint64_t held = 0; held <= 1; held++) {
        fill(q, 7, held);
        size_t moved[] = {9, 9, 9, 9};
        CHECK_EQ(ringq_try_enqueue_batch(q, NULL, 0, &moved[0]), RINGQ_OK);
        CHECK_EQ(ringq_try_dequeue_batch(q, NULL, 0, &moved[1]), RINGQ_OK);
        CHECK_EQ(ringq_enqueue_batch(q, NULL, 0, &moved[2], RINGQ_FOREVER), RINGQ_OK);
        CHECK_EQ(ringq_dequeue_batch(q, NULL, 0, &moved[3], RINGQ_FOREVER), RINGQ_OK);
        CHECK_EQ(moved[0] + moved[1] + moved[2] + moved[3], 0);
        drain(q, 7, held);
    }
    ringq_destroy(q);
}

enum { MOST_BATCH = 200 };

/* What a queue should hold: the numbers from oldest to just before next. */
typedef struct model {
    uint64_t oldest;
    uint64_t next;
    uint64_t dropped;
} model;

static void enqueue_like_model(ringq *q, model *m, size_t n)
{
    uint64_t items[MOST_BATCH];
    for (size_t i = 0; i < n; i++) {
        items[i] = m->next + i;
    }
    size_t room = ringq_cap(q) - (m->next - m->oldest);
    size_t want = n < room || q->kind == RINGQ_OVERWRITE ? n : room;
    size_t moved = SIZE_MAX;
    CHECK_EQ(ringq_try_enqueue_batch(q, items, n, &moved), want > 0 ? RINGQ_OK : RINGQ_FULL);
    CHECK_EQ(moved, want);
    size_t drops = want > room ? want - room : 0;
    m->next += want;
    m->oldest += drops;
    m->dropped += drops;
}

static void dequeue_like_model(ringq *q, model *m, size_t n)
{
    uint64_t items[MOST_BATCH + 1] = {0};
    size_t want = n < m->next - m->oldest ? n : m->next - m->oldest;
    size_t moved = SIZE_MAX;
    CHECK_EQ(ringq_try_dequeue_batch(q, items, n, &moved), want > 0 ? RINGQ_OK : RINGQ_EMPTY);
    CHECK_EQ(moved, want);
    for (size_t i = 0; i < want; i++) {
        CHECK_EQ(items[i], m->oldest++);
    }
    CHECK_EQ(items[want], 0);
}

/* Makes random calls, half of them for one item, then closes and drains the queue. */
static void follow_model(ringq *q, size_t steps, uint64_t seed)
{
    model m = {1, 1, 0};
    for (size_t step = 0; step < steps; step++) {
        size_t n = random_below(&seed, 2) ? 1 : 1 + random_below(&seed, 2 * ringq_cap(q));
        if (random_below(&seed, 2)) {
            enqueue_like_model(q, &m, n);
        } else {
            dequeue_like_model(q, &m, n);
        }
        CHECK_EQ(ringq_len(q), m.next - m.oldest);
        CHECK_EQ(ringq_dropped(q), m.dropped);
        CHECK(ringq_check_block(q, q->layout.size, ITEM_SIZE) == NULL);
    }
    ringq_close(q);
    drain(q, m.oldest, m.next - m.oldest);
}

TEST_EACH(ALL, random_tries_and_batches_give_exact_answers)
{
    const size_t capacities[] = {1, 2, 3, 4, 5, 8, 13, MOST_BATCH / 2};
    for (size_t i = 0; i < COUNT(capacities); i++) {
        note("capacity %zu", capacities[i]);
        ringq *q = new_queue(kind, capacities[i]);
        follow_model(q, 2000, i);
        ringq_destroy(q);
    }
}

/* A position counts in twos, so Overwrite's 32-bit count of removals ends at 2^33. */
TEST_EACH(ALL, counters_wrap_harmlessly)
{
    const unsigned powers[] = {31, 32, 33, 63, 64};
    for (size_t i = 0; i < COUNT(powers); i++) {
        uint64_t edge = UINT64_C(2) << (powers[i] - 1);
        for (uint64_t seed = 0; seed < 20; seed++) {
            size_t capacity = 3 + seed % 2;
            note("2^%u, capacity %zu, seed %" PRIu64, powers[i], capacity, seed);
            ringq *q = new_queue_at(kind, capacity, edge - 16);
            CHECK(rq_lead(q->tail, edge) < 0);
            follow_model(q, 150, seed);
            CHECK(rq_lead(q->tail, edge) > 16);
            ringq_destroy(q);
        }
    }
}
