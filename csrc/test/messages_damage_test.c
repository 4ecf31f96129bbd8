/* A block of RINGQ_MESSAGES that is overwritten while it is open. It lies between guard pages. */
#include "pages.h"
#include "samples.h"

#include <sys/mman.h>

enum { CAPACITY = 2400, LONG_RESERVATION = 1100, GUARD_SIZE = 1 << 30, BRIEF_NS = 1000 };

static char *block_end;
static size_t block_size;

static void map_guarded_block(void)
{
    block_size = ringq_size(RINGQ_MESSAGES, CAPACITY, 0);
    size_t usable = rq_round_up(sizeof(rq_local) + block_size, page_size());
    char *start = mmap(NULL, usable + 2 * (size_t)GUARD_SIZE, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(start != MAP_FAILED);
    CHECK_EQ(mprotect(start + GUARD_SIZE, usable, PROT_READ | PROT_WRITE), 0);
    block_end = start + GUARD_SIZE + usable;
}

static ringq *new_guarded_queue(void)
{
    ringq *q = (ringq *)(block_end - block_size);
    memset(rq_local_of(q), 0, sizeof(rq_local));
    CHECK_EQ(rq_init_at(&q, q, block_size, &rq_messages, CAPACITY, 0, 0), RINGQ_OK);
    return q;
}

/* Every sort of descriptor, round the end of the ring. Returns the reservation that stays open. */
static ringq_reservation populate(ringq *q)
{
    for (int i = 0; i < 2; i++) {
        CHECK_EQ(send_sample(q, 0, LONG_RESERVATION, 0), RINGQ_OK);
        expect_sample(q, 0, LONG_RESERVATION);
    }
    CHECK_EQ(send_sample(q, 1, 100, 0), RINGQ_OK);
    ringq_reservation reservation = reserve_sample(q, 2, LONG_RESERVATION);
    CHECK_EQ(ringq_message_commit(q, &reservation, 5), RINGQ_OK);
    reservation = reserve_sample(q, 3, 20);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_OK);
    CHECK_EQ(send_sample(q, 4, 0, 0), RINGQ_OK);
    return reserve_sample(q, 5, 40);
}

static void check_is_in_the_ring(const void *place, size_t length)
{
    const char *ring = block_end - block_size + sizeof(ringq) + (CAPACITY / GRAIN_SIZE + 2) * 8;
    CHECK(length <= CAPACITY / 2);
    CHECK((const char *)place >= ring && (const char *)place + length <= block_end);
}

static void dequeue_all(ringq *q, int64_t timeout_ns)
{
    const void *data = NULL;
    size_t length = 0;
    for (size_t n = 0; ringq_message_peek(q, &data, &length, timeout_ns) == RINGQ_OK; n++) {
        CHECK(n <= CAPACITY / GRAIN_SIZE + 2);
        check_is_in_the_ring(data, length);
        char buffer[CAPACITY / 2];
        if (length % 2 == 0) {
            CHECK_EQ(ringq_message_dequeue(q, buffer, sizeof buffer, &length, 0), RINGQ_OK);
        } else if (ringq_message_next(q, &data, &length, 0) == RINGQ_OK) {
            check_is_in_the_ring(data, length);
        }
    }
}

/* Any answer will do, so long as each call ends and stays inside the block. */
static void make_every_call(ringq *q, ringq_reservation *open, int64_t timeout_ns)
{
    CHECK(ringq_len(q) <= ringq_cap(q));
    rq_is_ready(q, RQ_PRODUCERS);
    rq_is_ready(q, RQ_CONSUMERS);
    ringq_dropped(q);
    ringq_is_closed(q);
    ringq_message_commit(q, open, 1);
    const size_t sizes[] = {0, 100, CAPACITY / 2, CAPACITY / 2};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        ringq_reservation reservation = {0};
        if (ringq_message_prepare(q, &reservation, sizes[i], timeout_ns) == RINGQ_OK) {
            check_is_in_the_ring(reservation.data, sizes[i]);
            CHECK_EQ(i == 1 ? ringq_message_abort(q, &reservation)
                            : ringq_message_commit(q, &reservation, 0),
                     RINGQ_OK);
        }
        if (i > 0) {
            dequeue_all(q, timeout_ns);
        }
    }
    ringq_close(q);
    dequeue_all(q, 0);
}

enum { DAMAGES = 64 + 8 };

static uint64_t damaged(uint64_t word, size_t how, uint64_t *random)
{
    uint64_t noise =
        (uint64_t)random_below(random, UINT32_MAX) << 32 | random_below(random, 1 << 30);
    const uint64_t others[DAMAGES - 64] = {
        0, UINT64_MAX, INT64_MAX, ~word, word + 4096, word - 4096, noise, word ^ noise % (1 << 21)};
    return how < 64 ? word ^ UINT64_C(1) << how : others[how - 64];
}

/* The kind is no length or offset: the calls that serve all kinds trust it once a queue is open. */
TEST(damage_to_any_word_never_leads_outside_a_block_of_messages)
{
    map_guarded_block();
    ringq *q = new_guarded_queue();
    ringq_reservation open = populate(q);
    static char sound[2 * CAPACITY];
    CHECK(sizeof(rq_local) + block_size <= sizeof sound);
    memcpy(sound, rq_local_of(q), sizeof(rq_local) + block_size);
    size_t words = sizeof(ringq) / sizeof(uint64_t) + count_descriptors(q);
    uint64_t random = 1;
    size_t stride = DAMAGES / scaled(DAMAGES);
    for (size_t i = 0; i < words; i++) {
        for (size_t how = i % stride; how < DAMAGES; how += stride) {
            note("word %zu, damage %zu", i, how);
            memcpy(rq_local_of(q), sound, sizeof(rq_local) + block_size);
            rq_atomic64 *word = (rq_atomic64 *)q + i;
            *word = damaged(*word, how, &random);
            if (q->kind != RINGQ_MESSAGES) {
                CHECK(send_sample(q, 1, 1, 0) == RINGQ_INVALID &&
                      skip_message(q, 0) == RINGQ_INVALID);
                q->kind = RINGQ_MESSAGES;
            }
            ringq_reservation reservation = open;
            make_every_call(q, &reservation, how % 24 == 23 ? BRIEF_NS : 0);
        }
    }
}

TEST(damage_to_many_words_never_leads_outside_a_block_of_messages)
{
    map_guarded_block();
    uint64_t random = 1;
    for (size_t round = 0; round < scaled(5000); round++) {
        note("round %zu", round);
        ringq *q = new_guarded_queue();
        ringq_reservation open = populate(q);
        rq_atomic64 *const counters[] = {&q->head,     &q->head_index, &q->tail,   &q->head_seen,
                                         &q->last_gap, &q->wanted,     &q->orphans};
        for (size_t n = 2 + round % 8; n > 0; n--) {
            size_t i = random_below(&random, COUNT(counters) + 10);
            rq_atomic64 *word =
                i < COUNT(counters) ? counters[i] : descriptors_of(q) + i - COUNT(counters);
            size_t how = random_below(&random, 32);
            *word = damaged(*word, how < 24 ? how : how + 40, &random);
        }
        make_every_call(q, &open, round % 16 == 15 ? BRIEF_NS : 0);
    }
}

static void check_consumer_sees_damage(ringq *q)
{
    char buffer[CAPACITY];
    size_t length = 0;
    CHECK_EQ(skip_message(q, RINGQ_FOREVER), RINGQ_DAMAGED);
    CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
    CHECK_EQ(ringq_message_dequeue(q, buffer, sizeof buffer, &length, 0), RINGQ_DAMAGED);
    CHECK_EQ(length, 0);
}

TEST(an_impossible_length_or_offset_gives_an_error)
{
    enum { UNUSED_BYTE = 1 << 2, GRAIN = 1 << 12 }; /* as steps of a descriptor */
    map_guarded_block();
    const uint64_t additions[] = {17 * UNUSED_BYTE,
                                  1023 * UNUSED_BYTE,
                                  (uint64_t)-GRAIN,
                                  CAPACITY / 2 / GRAIN_SIZE * GRAIN,
                                  CAPACITY / GRAIN_SIZE * GRAIN,
                                  UINT64_C(1) << 40};
    for (size_t i = 0; i < COUNT(additions); i++) {
        note("addition %zu", i);
        ringq *q = new_guarded_queue();
        CHECK_EQ(send_sample(q, 1, GRAIN_SIZE, 0), RINGQ_OK);
        descriptors_of(q)[1] += additions[i];
        check_consumer_sees_damage(q);
    }

    const uint32_t trailers[] = {LONG_RESERVATION, CAPACITY, UINT32_MAX};
    for (size_t i = 0; i < COUNT(trailers); i++) {
        note("trailer %zu", i);
        ringq *q = new_guarded_queue();
        ringq_reservation reservation = reserve_sample(q, 1, LONG_RESERVATION);
        char *end = (char *)reservation.data + rq_round_up(LONG_RESERVATION, GRAIN_SIZE);
        CHECK_EQ(ringq_message_commit(q, &reservation, 1), RINGQ_OK);
        memcpy(end - sizeof trailers[i], &trailers[i], sizeof trailers[i]);
        check_consumer_sees_damage(q);
    }

    note("the head");
    ringq *q = new_guarded_queue();
    q->head_index = count_descriptors(q);
    check_consumer_sees_damage(q);
    q = new_guarded_queue();
    q->head = q->head_seen = UINT64_C(1) << 40;
    check_consumer_sees_damage(q);
    CHECK_EQ(send_sample(q, 1, 1, RINGQ_FOREVER), RINGQ_DAMAGED);

    note("the tail");
    q = new_guarded_queue();
    descriptors_of(q)[0] += (CAPACITY / GRAIN_SIZE + 1) * GRAIN;
    CHECK_EQ(send_sample(q, 1, 1, RINGQ_FOREVER), RINGQ_DAMAGED);
    memset(descriptors_of(q), 0, count_descriptors(q) * sizeof(uint64_t));
    CHECK_EQ(send_sample(q, 1, 1, RINGQ_FOREVER), RINGQ_DAMAGED);
}

TEST(a_kind_that_is_overwritten_while_the_queue_is_open_crashes_no_call)
{
    map_guarded_block();
    const uint32_t kinds[] = {0, RINGQ_MESSAGES + 1, UINT32_MAX};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        ringq *q = new_guarded_queue();
        populate(q);
        q->kind = kinds[i];
        ringq_close(q);
        CHECK(ringq_len(q) == 0 && ringq_dropped(q) == 0 && !ringq_is_closed(q));
        CHECK_EQ(send_sample(q, 1, 1, 0), RINGQ_INVALID);
    }
}
