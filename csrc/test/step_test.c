/* What a death at each instruction of a call leaves, for the kinds of a fixed size. Neither an
 * emulator nor a sanitizer allows that. */
#include "pages.h"
#include "trace.h"

#include <stdlib.h>

/* Item n is a run of the byte n. */
enum { CAPACITY = 5, MOST_SIZE = 300, FIRST = 1, HELD = 4 };

static unsigned char items[CAPACITY * MOST_SIZE];

static void send(ringq *q, size_t first, size_t n)
{
    for (size_t i = 0; i < n * q->item_size; i++) {
        items[i] = (unsigned char)(first + i / q->item_size);
    }
    must_enqueue(q, items, n);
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
    must_dequeue(q, items, 1);
    must_dequeue(q, items, 2);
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
    must_dequeue(q, items, CAPACITY);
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
        must_dequeue(q, items, 3);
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

/* The promises of docs/dead-peers.md, for every kind. */

/* The last item of the child's calls that have begun, and of those that have returned. */
typedef struct ledger {
    volatile size_t begun;
    volatile size_t returned;
} ledger;

enum { HEIRS_FIRST = 100, LAPS = 4 };

static ledger *calls;
static rq_side dying_side;

/* It announces a sleeper on the other side before each call. */
static void move_up_to(ringq *q, size_t last)
{
    size_t n = last - calls->returned;
    rq_announce(q, rq_other(dying_side));
    calls->begun = last;
    dying_side == RQ_PRODUCERS ? send(q, last - n + 1, n) : must_dequeue(q, items, n);
    calls->returned = last;
}

static void move_a_lap(ringq *q)
{
    move_up_to(q, 1);
    move_up_to(q, CAPACITY - 1);
    move_up_to(q, CAPACITY);
    if (q->kind == RINGQ_OVERWRITE && dying_side == RQ_PRODUCERS) {
        move_up_to(q, CAPACITY + 2);
    }
}

/* What the child would leave if it died now, with the grace already over. */
static ringq *remains(const ringq *dying)
{
    static alignas(RINGQ_ALIGN) char copy[1024];
    size_t size = dying->layout.size;
    CHECK(size <= sizeof copy);
    ringq *q = NULL;
    CHECK_EQ(ringq_attach(&q, memcpy(copy, dying, size), size, dying->item_size), RINGQ_OK);
    CHECK(q != NULL);
    q->stranded_at = 1;
    return q;
}

static ringq_status offer(ringq *q, size_t item)
{
    return ringq_try_enqueue(q, memset(items, (int)item, q->item_size));
}

/* Items that came whole and one after another, and the answer that followed them. */
typedef struct haul {
    size_t first;
    size_t n;
    ringq_status end;
} haul;

static haul take_all(ringq *q)
{
    haul got = {0, 0, RINGQ_OK};
    while ((got.end = ringq_try_dequeue(q, items)) == RINGQ_OK) {
        got.first = got.n == 0 ? items[0] : got.first;
        for (size_t i = 0; i < q->item_size; i++) {
            CHECK_EQ(items[i], got.first + got.n);
        }
        got.n++;
    }
    return got;
}

/* Fills and drains the queue lap after lap, and closes it. It returns the fewest items that a
 * lap delivered. If any went missing, the last answer must say so. */
static size_t carry_on(ringq *q)
{
    size_t sent = 0;
    size_t received = 0;
    size_t fewest = CAPACITY;
    for (int lap = 0; lap < LAPS; lap++) {
        for (size_t i = 0; i < CAPACITY; i++) {
            sent += offer(q, HEIRS_FIRST + sent) == RINGQ_OK;
        }
        haul got = take_all(q);
        CHECK(got.n == 0 || got.first == HEIRS_FIRST + received);
        received += got.n;
        fewest = got.n < fewest ? got.n : fewest;
    }
    ringq_close(q);
    ringq_status end = take_all(q).end;
    bool may_strand = is_among(q->kind, dying_side == RQ_PRODUCERS ? SEQ | MPSC | FFQM : MPSC);
    CHECK(end == RINGQ_CLOSED ? received == sent : end == RINGQ_STRANDED && may_strand);
    return fewest;
}

static void check_that_a_call_wakes_the_sleeper(ringq *q)
{
    rq_side other = rq_other(dying_side);
    dying_side == RQ_PRODUCERS ? offer(q, HEIRS_FIRST) : ringq_try_dequeue(q, items);
    CHECK(!(q->sleepers[other] & RQ_WAKE_FLAGS) || !rq_is_ready(q, other));
}

static void outlive_a_producer(ringq *dying)
{
    ringq *q = remains(dying);
    ringq_close(q);
    haul got = take_all(q);
    size_t last = got.n == 0 ? 0 : got.first + got.n - 1;
    CHECK(calls->returned <= last && last <= calls->begun);
    CHECK(got.n == 0 || got.first == 1 || got.first + CAPACITY <= calls->begun + 1);
    bool may_strand = !is_among(q->kind, LFQ | SPSC) && calls->returned < calls->begun;
    CHECK(got.end == RINGQ_CLOSED ? ringq_len(q) == 0 : got.end == RINGQ_STRANDED && may_strand);
    if (q->kind == RINGQ_OVERWRITE) {
        return;
    }

    check_that_a_call_wakes_the_sleeper(remains(dying));
    q = remains(dying);
    CHECK_EQ(take_all(q).n, got.n);
    bool recovers = is_among(q->kind, LFQ | SPSC | FFQ) || calls->returned == calls->begun;
    if (recovers) {
        CHECK_EQ(offer(q, HEIRS_FIRST), RINGQ_OK);
        CHECK_EQ(take_all(q).first, HEIRS_FIRST);
    }
    CHECK(carry_on(q) == CAPACITY || !recovers);
}

static void outlive_a_consumer(ringq *dying)
{
    ringq *q = remains(dying);
    size_t in_hand = calls->begun - calls->returned;
    if (q->kind == RINGQ_OVERWRITE && in_hand > 0) {
        for (size_t i = 0; i < (size_t)LAPS * CAPACITY; i++) {
            CHECK_EQ(offer(q, HEIRS_FIRST + i), RINGQ_OK);
        }
        CHECK(ringq_check_block(q, q->layout.size, q->item_size) == NULL);
        return;
    }
    check_that_a_call_wakes_the_sleeper(q);

    q = remains(dying);
    haul got = take_all(q);
    CHECK(got.n == 0 || got.first + got.n - 1 == CAPACITY);
    CHECK(got.n <= CAPACITY - calls->returned);
    bool is_stuck = q->kind == RINGQ_MPSC && in_hand > 0 && ringq_len(q) > 0;
    if (is_stuck) {
        ringq_close(q);
        CHECK_EQ(take_all(q).end, RINGQ_STRANDED);
        return;
    }
    CHECK(got.n >= CAPACITY - calls->begun);
    size_t lost = is_among(q->kind, LFQ | SPSC) ? 0 : in_hand;
    CHECK(carry_on(q) >= CAPACITY - lost || (q->kind == RINGQ_SEQ && in_hand > 0));
}

static void outlive(ringq *dying, pid_t child)
{
    (void)child;
    note("side %u, items up to %zu returned and %zu begun", dying_side, calls->returned,
         calls->begun);
    dying_side == RQ_PRODUCERS ? outlive_a_producer(dying) : outlive_a_consumer(dying);
}

/* A queue in shared memory, whose next lap goes round the end of the ring. */
static ringq *new_mortal_queue(ringq_kind kind)
{
    ringq *q = NULL;
    size_t size = kind == RINGQ_LFQ ? 8 : 24;
    CHECK_EQ(ringq_init(&q, map_once(page_size()), page_size(), kind, CAPACITY, size), RINGQ_OK);
    send(q, 0, 3);
    must_dequeue(q, items, 3);
    return q;
}

TEST_EACH(ALL, a_death_at_any_instruction_does_no_more_harm_than_is_documented)
{
    ringq *q = new_mortal_queue(kind);
    calls = map_once(sizeof *calls);
    dying_side = RQ_PRODUCERS;
    step_through(q, move_a_lap, outlive);
    CHECK(calls->returned >= CAPACITY);

    q = new_mortal_queue(kind);
    send(q, 1, CAPACITY);
    calls = map_once(sizeof *calls);
    dying_side = RQ_CONSUMERS;
    step_through(q, move_a_lap, outlive);
    CHECK_EQ(calls->returned, CAPACITY);
}

static void close_again(ringq *dying, pid_t child)
{
    (void)child;
    ringq *q = remains(dying);
    ringq_close(q);
    CHECK_EQ((q->sleepers[RQ_PRODUCERS] | q->sleepers[RQ_CONSUMERS]) & RQ_WAKE_FLAGS, 0);
    CHECK_EQ(offer(q, HEIRS_FIRST), RINGQ_CLOSED);
    haul got = take_all(q);
    CHECK_EQ(got.n, 2);
    CHECK_EQ(got.end, RINGQ_CLOSED);
}

TEST_EACH(ALL, a_second_close_finishes_one_that_died_at_any_instruction)
{
    ringq *q = new_mortal_queue(kind);
    send(q, 1, 2);
    rq_announce(q, RQ_PRODUCERS);
    rq_announce(q, RQ_CONSUMERS);
    step_through(q, ringq_close, close_again);
    CHECK(ringq_is_closed(q));
}
