/* RINGQ_MESSAGES on one thread: arguments, sizes, order and room. */
#include "pages.h"
#include "samples.h"
#include "scratch.h"

#include <stdlib.h>

static void check_message_calls_refuse(ringq *q)
{
    char byte = 0;
    const void *data = NULL;
    size_t length = 0;
    ringq_reservation reservation = {.data = &byte};
    CHECK_EQ(ringq_message_max(q), 0);
    CHECK_EQ(ringq_message_enqueue(q, &byte, 1, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_message_commit(q, &reservation, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_INVALID);
    CHECK_EQ(ringq_message_prepare(q, &reservation, 1, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_message_dequeue(q, &byte, 1, &length, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_message_peek(q, &data, &length, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
}

TEST_EACH(ALL, the_message_calls_refuse_other_kinds)
{
    ringq *q = new_queue(kind, 2);
    fill(q, 1, 1);
    check_message_calls_refuse(q);
    drain(q, 1, 1);
    ringq_destroy(q);
}

TEST(the_fixed_size_calls_refuse_messages)
{
    ringq *q = new_messages(64);
    CHECK_EQ(send_sample(q, 1, 8, 0), RINGQ_OK);
    uint64_t items[2] = {0};
    for (size_t n = 1; n <= COUNT(items); n++) {
        size_t moved[] = {1, 1, 1, 1};
        CHECK_EQ(ringq_try_enqueue_batch(q, items, n, &moved[0]), RINGQ_INVALID);
        CHECK_EQ(ringq_try_dequeue_batch(q, items, n, &moved[1]), RINGQ_INVALID);
        CHECK_EQ(ringq_enqueue_batch(q, items, n, &moved[2], HOUR), RINGQ_INVALID);
        CHECK_EQ(ringq_dequeue_batch(q, items, n, &moved[3], HOUR), RINGQ_INVALID);
        CHECK_EQ(moved[0] + moved[1] + moved[2] + moved[3], 0);
    }
    void *const places[] = {items, NULL};
    for (size_t i = 0; i < COUNT(places); i++) {
        CHECK_EQ(ringq_try_enqueue(q, places[i]), RINGQ_INVALID);
        CHECK_EQ(ringq_try_dequeue(q, places[i]), RINGQ_INVALID);
        CHECK_EQ(ringq_enqueue(q, places[i], RINGQ_FOREVER), RINGQ_INVALID);
        CHECK_EQ(ringq_dequeue(q, places[i], RINGQ_FOREVER), RINGQ_INVALID);
    }
    void *place = NULL;
    CHECK_EQ(ringq_enqueue_prepare(q, &place), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_prepare_wait(q, &place, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_enqueue_commit(q), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_prepare(q, &place, HOUR), RINGQ_INVALID);
    CHECK_EQ(ringq_dequeue_commit(q), RINGQ_INVALID);
    expect_sample(q, 1, 8);
    check_all_room_is_free(q);
    ringq_destroy(q);
}

TEST(the_message_calls_refuse_bad_arguments_and_change_nothing)
{
    check_message_calls_refuse(NULL);
    ringq *q = new_messages(64);
    CHECK_EQ(send_sample(q, 1, 1, 0), RINGQ_OK);
    char byte = 0;
    const void *data = NULL;
    size_t length = 0;
    ringq_reservation reservation = {0};
    CHECK_EQ(ringq_message_enqueue(q, NULL, 1, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_prepare(q, NULL, 1, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_commit(q, NULL, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_commit(q, &reservation, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_abort(q, NULL), RINGQ_INVALID);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_INVALID);
    CHECK_EQ(ringq_message_dequeue(q, NULL, 1, &length, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_dequeue(q, &byte, 1, NULL, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_peek(q, NULL, &length, 0), RINGQ_INVALID);
    CHECK_EQ(ringq_message_peek(q, &data, NULL, 0), RINGQ_INVALID);
    const int64_t timeouts[] = {-2, INT64_MIN};
    for (size_t i = 0; i < COUNT(timeouts); i++) {
        CHECK_EQ(ringq_message_enqueue(q, &byte, 1, timeouts[i]), RINGQ_INVALID);
        CHECK_EQ(ringq_message_prepare(q, &reservation, 1, timeouts[i]), RINGQ_INVALID);
        CHECK_EQ(ringq_message_dequeue(q, &byte, 1, &length, timeouts[i]), RINGQ_INVALID);
        CHECK_EQ(ringq_message_peek(q, &data, &length, timeouts[i]), RINGQ_INVALID);
    }
    expect_sample(q, 1, 1);
    check_all_room_is_free(q);
    ringq_destroy(q);
}

TEST(messages_need_a_capacity_within_the_limits_and_no_item_size)
{
    ringq *q = NULL;
    CHECK_EQ(ringq_create(&q, RINGQ_MESSAGES, 64, 1), RINGQ_INVALID);
    CHECK_SAYS(ringq_check_args(RINGQ_MESSAGES, 64, 1), "item size must be 0");
    CHECK_SAYS(ringq_check_args(RINGQ_MESSAGES, 0, 0), "2^30");
    CHECK_SAYS(ringq_check_args(RINGQ_MESSAGES, RQ_MAX_CAPACITY + 1, 0), "2^30");
    CHECK(ringq_check_args(RINGQ_MESSAGES, RQ_MAX_CAPACITY, 0) == NULL);
}

TEST(init_and_attach_refuse_messages)
{
    enter_scratch();
    size_t size = ringq_size(RINGQ_MESSAGES, 64, 0);
    char *mem = map_once(size);
    ringq *q = (ringq *)mem;
    CHECK_EQ(ringq_init(&q, mem, size, RINGQ_MESSAGES, 64, 0), RINGQ_INVALID);
    CHECK(q == NULL);
    for (size_t i = 0; i < size; i++) {
        CHECK_EQ(mem[i], 0);
    }
    ringq *file = create_file(RINGQ_MESSAGES, 64, 0);
    q = memcpy(mem, file, size);
    CHECK_EQ(ringq_attach(&q, mem, size, 0), RINGQ_INVALID);
    CHECK(q == NULL);
    CHECK_SAYS(ringq_check_block(mem, size, 0), "ringq_open_file");
    ringq_release_file(file);
}

TEST(a_queue_tells_its_kind_its_item_size_and_whether_it_is_closed)
{
    for (ringq_kind each = RINGQ_SEQ; each <= RINGQ_MESSAGES; each++) {
        size_t item_size = each == RINGQ_MESSAGES ? 0 : 3;
        ringq *q = new_sized_queue(each, 5, item_size);
        CHECK_EQ(ringq_kind_of(q), each);
        CHECK_EQ(ringq_item_size(q), item_size);
        CHECK_EQ(ringq_cap(q), 5);
        CHECK_EQ(item_size == 0 ? send_sample(q, 1, 1, 0) : put(q, 1), RINGQ_OK);
        CHECK_EQ(ringq_is_closed(q), 0);
        ringq_close(q);
        CHECK_EQ(ringq_is_closed(q), 1);
        CHECK_EQ(ringq_len(q), 1);
        ringq_destroy(q);
    }
    CHECK_EQ(ringq_kind_of(NULL), 0);
    CHECK_EQ(ringq_item_size(NULL), 0);
    CHECK_EQ(ringq_is_closed(NULL), 0);
}

TEST(the_message_and_file_statuses_name_their_causes)
{
    CHECK_SAYS(ringq_strerror(RINGQ_TOO_LARGE), "too large");
    CHECK_SAYS(ringq_strerror(RINGQ_BUSY), "consumer");
    CHECK_SAYS(ringq_strerror(RINGQ_DAMAGED), "damaged");
    CHECK_SAYS(ringq_strerror(RINGQ_SYSTEM), "system");
    CHECK_SAYS(ringq_strerror(RINGQ_UNSUPPORTED), "not supported");
}

static void pass_sample(ringq *q, uint64_t number, size_t length)
{
    CHECK_EQ(send_sample(q, number, length, 0), RINGQ_OK);
    CHECK_EQ(ringq_len(q), 1);
    expect_sample(q, number, length);
}

/* Passes one-grain messages until the next would lie at this offset in the ring. */
static void move_head_to(ringq *q, size_t offset)
{
    size_t ring = (count_descriptors(q) - 2) * GRAIN_SIZE;
    for (size_t next = SIZE_MAX; next != offset;) {
        ringq_reservation reservation = reserve_sample(q, 0, 0);
        size_t at = (size_t)((char *)reservation.data - (char *)q) - q->layout.item_offset;
        next = (at + GRAIN_SIZE) % ring;
        CHECK_EQ(ringq_message_commit(q, &reservation, 0), RINGQ_OK);
        expect_sample(q, 0, 0);
    }
}

static void check_limit(ringq *q)
{
    size_t most = ringq_message_max(q);
    CHECK(4 * most >= ringq_cap(q) && most <= ringq_cap(q));
    const size_t sizes[] = {most + 1, (size_t)UINT32_MAX + 1, SIZE_MAX};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        ringq_reservation reservation = {.data = q};
        CHECK_EQ(ringq_message_enqueue(q, "", sizes[i], RINGQ_FOREVER), RINGQ_TOO_LARGE);
        CHECK_EQ(ringq_message_prepare(q, &reservation, sizes[i], RINGQ_FOREVER), RINGQ_TOO_LARGE);
        CHECK(reservation.data == NULL);
    }
}

TEST(an_empty_queue_takes_any_allowed_message_wherever_its_head_is)
{
    const size_t large[] = {255, 256, 1000, 2047, 4096, 4112};
    for (size_t i = 0; i < 70 + COUNT(large); i++) {
        size_t capacity = i < 70 ? i + 1 : large[i - 70];
        ringq *q = new_messages(capacity);
        size_t most = ringq_message_max(q);
        for (size_t offset = 0; offset == 0 || offset + GRAIN_SIZE <= capacity;
             offset += GRAIN_SIZE) {
            note("capacity %zu, head at %zu", capacity, offset);
            for (size_t length = i < 70 ? 0 : most; length <= most; length++) {
                move_head_to(q, offset);
                pass_sample(q, offset + length, length);
            }
            move_head_to(q, offset);
            check_all_room_is_free(q);
        }
        check_limit(q);
        fill_with_samples(q);
        check_limit(q);
        ringq_destroy(q);
    }
}

/* Above 256 MiB a grain is larger. Only the ends of each message are touched. */
TEST(a_large_queue_takes_its_longest_message_lap_after_lap)
{
    const size_t capacities[] = {(1 << 20) + 1, scaled((1 << 28) + 48)};
    for (size_t i = 0; i < COUNT(capacities); i++) {
        note("capacity %zu", capacities[i]);
        ringq *q = new_messages(capacities[i]);
        check_limit(q);
        size_t most = ringq_message_max(q);
        for (size_t lap = 0; lap < 70; lap++) {
            pass_sample(q, lap, lap);
            size_t length = lap % 3 == 2 ? most / 2 : most - lap;
            ringq_reservation reservation;
            CHECK_EQ(ringq_message_prepare(q, &reservation, most, 0), RINGQ_OK);
            char *place = reservation.data;
            CHECK(place > (char *)q && place + most <= (char *)q + q->layout.size);
            write_sample(place + length - 64, lap, 64);
            CHECK_EQ(ringq_message_commit(q, &reservation, length), RINGQ_OK);
            const void *data = NULL;
            size_t got = 0;
            CHECK_EQ(ringq_message_peek(q, &data, &got, 0), RINGQ_OK);
            CHECK(data == place && got == length && is_sample(place + length - 64, lap, 64));
            CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
        }
        ringq_destroy(q);
    }
}

TEST(a_buffer_that_is_too_small_loses_nothing_and_is_told_the_length)
{
    ringq *q = new_messages(256);
    CHECK_EQ(send_sample(q, 1, 40, 0), RINGQ_OK);
    CHECK_EQ(ringq_message_enqueue(q, NULL, 0, 0), RINGQ_OK);
    char buffer[41] = {0};
    size_t length = 0;
    for (size_t size = 0; size < 40; size++) {
        CHECK_EQ(ringq_message_dequeue(q, size > 0 ? buffer : NULL, size, &length, HOUR),
                 RINGQ_TOO_LARGE);
        CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
        CHECK(length == 40 && buffer[0] == 0 && ringq_len(q) == 2);
    }
    CHECK_EQ(ringq_message_dequeue(q, buffer, 40, &length, 0), RINGQ_OK);
    CHECK(length == 40 && is_sample(buffer, 1, 40) && buffer[40] == 0);
    CHECK_EQ(ringq_message_dequeue(q, NULL, 0, &length, 0), RINGQ_OK);
    CHECK_EQ(length, 0);
    CHECK_EQ(ringq_message_dequeue(q, buffer, 40, &length, 0), RINGQ_EMPTY);
    ringq_destroy(q);
}

TEST(a_peeked_message_keeps_its_place_until_it_is_popped_once)
{
    ringq *q = new_messages(64);
    CHECK_EQ(fill_with_samples(q), 4);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
    const void *first = NULL;
    const void *again = NULL;
    size_t length = 0;
    CHECK_EQ(ringq_message_peek(q, &first, &length, 0), RINGQ_OK);
    CHECK_EQ(ringq_message_peek(q, &again, &length, 0), RINGQ_OK);
    CHECK(first == again && ringq_len(q) == 4);
    CHECK_EQ(send_sample(q, 5, 1, 0), RINGQ_FULL);
    CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);

    char byte = 0;
    CHECK_EQ(ringq_message_peek(q, &first, &length, 0), RINGQ_OK);
    CHECK_EQ(ringq_message_dequeue(q, &byte, 1, &length, 0), RINGQ_OK);
    CHECK_EQ(byte, 2);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
    expect_sample(q, 3, 1);
    ringq_destroy(q);
}

/* From 1023 unused bytes on, the length lies among them. */
TEST(a_commit_may_be_shorter_than_its_reservation_by_any_amount)
{
    ringq *q = new_messages(2400);
    const size_t sizes[] = {0, 17, 1008, 1022, 1023, 1024, 1025, 1200};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (size_t length = 0; length <= sizes[i]; length++) {
            note("%zu bytes of %zu", length, sizes[i]);
            ringq_reservation reservation = reserve_sample(q, length, sizes[i]);
            CHECK_EQ(ringq_message_commit(q, &reservation, length), RINGQ_OK);
            expect_sample(q, length, length);
        }
    }
    check_all_room_is_free(q);
    ringq_destroy(q);
}

TEST(a_reservation_ends_once_and_only_on_its_own_queue)
{
    ringq *q = new_messages(64);
    ringq *other = new_messages(64);
    reserve_sample(other, 1, 10);
    for (int commits = 0; commits <= 1; commits++) {
        ringq_reservation reservation = reserve_sample(q, 1, 10);
        ringq_reservation copy = reservation;
        CHECK_EQ(ringq_message_commit(q, &reservation, 11), RINGQ_INVALID);
        CHECK_EQ(ringq_message_commit(other, &reservation, 10), RINGQ_INVALID);
        CHECK_EQ(ringq_message_abort(other, &reservation), RINGQ_INVALID);
        CHECK_EQ(memcmp(&reservation, &copy, sizeof copy), 0);
        CHECK_EQ(commits ? ringq_message_commit(q, &reservation, 10)
                         : ringq_message_abort(q, &reservation),
                 RINGQ_OK);
        CHECK(reservation.data == NULL);
        CHECK_EQ(ringq_message_commit(q, &reservation, 0), RINGQ_INVALID);
        CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_INVALID);
        CHECK_EQ(ringq_message_commit(q, &copy, 0), RINGQ_INVALID);
        CHECK_EQ(ringq_message_abort(q, &copy), RINGQ_INVALID);
    }
    expect_sample(q, 1, 10);
    check_all_room_is_free(q);
    ringq_destroy(other);
    ringq_destroy(q);
}

TEST(an_aborted_reservation_is_no_message_and_no_drop_and_is_free_once_passed)
{
    ringq *q = new_messages(64);
    ringq_reservation reservation = reserve_sample(q, 0, 32);
    CHECK_EQ(fill_with_samples(q), 2);
    CHECK_EQ(skip_message(q, 0), RINGQ_EMPTY);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_OK);
    CHECK_EQ(ringq_len(q), 2);
    CHECK_EQ(send_sample(q, 3, 1, 0), RINGQ_FULL);
    expect_sample(q, 1, 1);
    expect_sample(q, 2, 1);
    CHECK_EQ(ringq_dropped(q), 0);
    check_all_room_is_free(q);
    ringq_destroy(q);
}

TEST(close_refuses_new_messages_but_not_the_commit_of_a_reservation)
{
    for (size_t capacity = 16; capacity <= 64; capacity += 16) {
        ringq *q = new_messages(capacity);
        ringq_reservation reservation = reserve_sample(q, 9, 9);
        size_t behind = fill_with_samples(q);
        ringq_close(q);
        ringq_close(q);
        ringq_reservation refused;
        CHECK_EQ(send_sample(q, 0, 0, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(ringq_message_prepare(q, &refused, 0, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(skip_message(q, 0), RINGQ_EMPTY);
        CHECK_EQ(ringq_message_commit(q, &reservation, 9), RINGQ_OK);
        CHECK_EQ(ringq_len(q), 1 + behind);
        expect_sample(q, 9, 9);
        for (size_t number = 1; number <= behind; number++) {
            expect_sample(q, number, 1);
        }
        CHECK_EQ(skip_message(q, RINGQ_FOREVER), RINGQ_CLOSED);
        CHECK_EQ(send_sample(q, 0, 0, 0), RINGQ_CLOSED);
        CHECK_EQ(ringq_len(q), 0);
        ringq_destroy(q);
    }
}

/* What a queue should hold, oldest first. An entry's number is its place in that order. */
enum { MOST_ENTRIES = 256 };

typedef struct entry {
    ringq_reservation reservation;
    size_t length;
    bool is_aborted;
} entry;

typedef struct model {
    ringq *q;
    entry entries[MOST_ENTRIES];
    size_t head;
    size_t tail;
    size_t messages;
    uint64_t random;
} model;

static void model_prepare(model *m)
{
    entry *e = &m->entries[m->tail % MOST_ENTRIES];
    size_t size = random_below(&m->random, ringq_message_max(m->q) + 1);
    size >>= random_below(&m->random, 6);
    ringq_status status = ringq_message_prepare(m->q, &e->reservation, size, 0);
    if (status != RINGQ_OK) {
        CHECK(status == RINGQ_FULL && m->head != m->tail);
        return;
    }
    write_sample(e->reservation.data, m->tail++, size);
    m->messages++;
}

static void model_end_one(model *m)
{
    entry *e = &m->entries[(m->head + random_below(&m->random, 3)) % MOST_ENTRIES];
    if (e->reservation.data != NULL) {
        e->length = random_below(&m->random, e->reservation.size + 1);
        e->is_aborted = random_below(&m->random, 4) == 0;
        m->messages -= e->is_aborted;
        CHECK_EQ(e->is_aborted ? ringq_message_abort(m->q, &e->reservation)
                               : ringq_message_commit(m->q, &e->reservation, e->length),
                 RINGQ_OK);
    }
}

static void model_dequeue(model *m)
{
    for (; m->head != m->tail; m->head++) {
        entry *e = &m->entries[m->head % MOST_ENTRIES];
        if (e->reservation.data != NULL) {
            break;
        }
        if (!e->is_aborted) {
            expect_sample(m->q, m->head++, e->length);
            m->messages--;
            return;
        }
    }
    CHECK_EQ(skip_message(m->q, 0), RINGQ_EMPTY);
}

static void follow_model(size_t capacity, uint64_t start)
{
    note("capacity %zu from %#llx", capacity, (unsigned long long)start);
    size_t size = ringq_size(RINGQ_MESSAGES, capacity, 0);
    rq_local *local = aligned_alloc(RINGQ_ALIGN, sizeof *local + size);
    CHECK(local != NULL);
    memset(local, 0, sizeof *local);
    model m = {.random = start + capacity};
    CHECK_EQ(rq_init_at(&m.q, local + 1, size, &rq_messages, capacity, 0, start), RINGQ_OK);
    void (*const moves[])(model *) = {model_prepare, model_end_one, model_dequeue};
    for (size_t i = 0; i < 1000 + scaled(10000) || m.head != m.tail; i++) {
        size_t first = i < 1000 + scaled(10000) ? 0 : 1;
        moves[first + random_below(&m.random, COUNT(moves) - first)](&m);
        CHECK_EQ(ringq_len(m.q), m.messages);
    }
    CHECK(m.q->head - start > 2 * rq_one_lap(m.q));
    CHECK_EQ(ringq_dropped(m.q), 0);
    check_all_room_is_free(m.q);
    free(local);
}

TEST(next_pops_the_message_that_is_shown_and_shows_the_one_after)
{
    ringq *q = new_messages(500);
    uint64_t random = 1;
    uint64_t sent = 0;
    const void *data = NULL;
    size_t length = 0;
    for (uint64_t shown = 0; shown < 2000; shown++) {
        for (size_t n = random_below(&random, 4); n > 0 || sent == shown; n -= n > 0) {
            if (send_sample(q, sent, sent % 70, 0) == RINGQ_OK) {
                sent++;
            }
        }
        CHECK_EQ(ringq_message_next(q, &data, &length, shown % 2 ? HOUR : 0), RINGQ_OK);
        CHECK(length == shown % 70 && is_sample(data, shown, length));
        CHECK_EQ(ringq_len(q), sent - shown);
        CHECK_EQ(ringq_message_next(q, NULL, &length, 0), RINGQ_INVALID);
        CHECK_EQ(ringq_message_next(q, &data, &length, -2), RINGQ_INVALID);
        CHECK_EQ(ringq_len(q), sent - shown);
        CHECK(shown % 11 != 0 || ringq_message_pop(q) == RINGQ_OK);
    }
    while (ringq_message_next(q, &data, &length, 0) == RINGQ_OK) {
    }
    CHECK(data == NULL && length == 0);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
    CHECK_EQ(ringq_message_next(q, &data, &length, MS), RINGQ_TIMEOUT);
    check_all_room_is_free(q);
    ringq_close(q);
    CHECK_EQ(ringq_message_next(q, &data, &length, HOUR), RINGQ_CLOSED);
    ringq_destroy(q);
}

TEST(random_calls_keep_order_and_length_also_where_positions_wrap)
{
    const size_t capacities[] = {1, 32, 50, 64, 1000, 3000};
    const uint64_t starts[] = {0, UINT32_MAX, INT64_MAX, UINT64_MAX - (1 << 16), UINT64_MAX};
    for (size_t i = 0; i < COUNT(capacities); i++) {
        for (size_t j = 0; j < COUNT(starts); j++) {
            follow_model(capacities[i], starts[j]);
        }
    }
}
