/* lfq.h and mpscq.h. lfq_checksum.c runs the former under threads. */
#include "calls.h"
#include "lfq.h"
#include "mpscq.h"

/* Without RINGQ_PUBLISHED_NAMES, the article's names are the program's to use. */
enum { queue_t, queue_create, queue_enqueue, queue_dequeue };

static const size_t bad_capacities[] = {0, ((size_t)1 << 30) + 1, SIZE_MAX};

TEST(lfq_holds_exactly_its_depth_and_refuses_null)
{
    char objects[4];
    lfq_t q = lfq_create(3);
    for (int lap = 0; lap < 3; lap++) {
        CHECK_EQ(lfq_enqueue(q, NULL), 0);
        for (size_t i = 0; i < 4; i++) {
            CHECK_EQ(lfq_enqueue(q, &objects[i]), i < 3 ? 1 : 0);
        }
        for (size_t i = 0; i < 4; i++) {
            CHECK(lfq_dequeue(q) == (i < 3 ? &objects[i] : NULL));
        }
    }
    lfq_destroy(q);
}

TEST(a_bad_capacity_gives_null_in_lfq_and_mpscq)
{
    struct mpscq own;
    for (size_t i = 0; i < COUNT(bad_capacities); i++) {
        CHECK(lfq_create(bad_capacities[i]) == NULL);
        CHECK(mpscq_create(NULL, bad_capacities[i]) == NULL);
        CHECK(mpscq_create(&own, bad_capacities[i]) == NULL);
    }
    lfq_destroy(NULL);
    mpscq_destroy(NULL);
}

static void use_and_destroy(struct mpscq *q, size_t capacity)
{
    char objects[8];
    CHECK(q != NULL);
    CHECK_EQ(mpscq_capacity(q), capacity);
    CHECK(!mpscq_enqueue(q, NULL));
    for (size_t i = 0; i <= capacity; i++) {
        CHECK_EQ(mpscq_count(q), i);
        CHECK_EQ(mpscq_enqueue(q, &objects[i]), i < capacity);
    }
    for (size_t i = 0; i <= capacity; i++) {
        CHECK_EQ(mpscq_count(q), capacity - i);
        CHECK(mpscq_dequeue(q) == (i < capacity ? &objects[i] : NULL));
    }
    mpscq_destroy(q);
}

TEST(mpscq_works_in_a_new_struct_or_the_callers_own)
{
    struct mpscq own;
    for (size_t capacity = 1; capacity <= 7; capacity++) {
        use_and_destroy(mpscq_create(NULL, capacity), capacity);
        memset(&own, 0xff, sizeof own);
        CHECK(mpscq_create(&own, capacity) == &own);
        use_and_destroy(&own, capacity);
    }
}

enum { SENDERS = 3, LETTERS = 2000 };

static struct mpscq mailbox;
static char letters[SENDERS][LETTERS];

static void *send_letters(void *own)
{
    for (size_t i = 0; i < LETTERS; i++) {
        while (!mpscq_enqueue(&mailbox, (char *)own + i)) {
            nap_ns(1);
        }
    }
    return NULL;
}

TEST(mpscq_keeps_each_producers_order)
{
    CHECK(mpscq_create(&mailbox, 100) != NULL);
    pthread_t threads[SENDERS];
    for (size_t i = 0; i < SENDERS; i++) {
        threads[i] = start_thread(send_letters, letters[i]);
    }
    size_t next[SENDERS] = {0};
    for (size_t received = 0; received < sizeof letters;) {
        const char *letter = mpscq_dequeue(&mailbox);
        if (letter == NULL) {
            nap_ns(1);
            continue;
        }
        size_t number = (uintptr_t)letter - (uintptr_t)letters;
        CHECK(number < sizeof letters);
        CHECK_EQ(number % LETTERS, next[number / LETTERS]++);
        received++;
    }
    for (size_t i = 0; i < SENDERS; i++) {
        finish_thread(threads[i]);
    }
    mpscq_destroy(&mailbox);
}
