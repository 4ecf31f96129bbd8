//go:build ignore

/* How a waiting call spins, yields, naps and sleeps. wait.h has the protocol. */
#include "wait.h"

#include "fence.h"
#include "messages.h"
#include "system.h"

enum {
    SPIN_NS = 16000,      /* all the spinning before a sleep: about what a sleep costs */
    LEAST_GAP_NS = 250,   /* between two looks while spinning */
    MOST_GAP_NS = 4000,   /* long enough for the other side to get many cache lines ahead */
    GAP_NS_PER_SLOT = 4,  /* but not so long that it runs out of slots */
    MOST_MISSES = 8,      /* after which one wait in 2^8 spins */
    PATIENCE = 8,         /* stalls before napping */
    FIRST_NAP_NS = 62500, /* doubles MOST_NAP_DOUBLINGS times, to 16 ms */
    MOST_NAP_DOUBLINGS = 8
};

/* A pace word is | waits to go without spinning | spins in a row that missed |.
 * Threads may overwrite each other's updates, as it is only a hint. */
enum { MISS_BITS = 4, MISS_MASK = (1 << MISS_BITS) - 1, SKIP_MASK = (1 << MOST_MISSES) - 1 };

static rq_atomic32 *pace_of(const rq_waiter *waiter)
{
    return waiter->side == RQ_PRODUCERS ? &waiter->q->producer_pace : &waiter->q->consumer_pace;
}

static bool can_go_on(const ringq *q, const rq_algorithm *algorithm, rq_side side)
{
    return side == RQ_PRODUCERS ? algorithm->can_enqueue(q) : algorithm->can_dequeue(q);
}

bool rq_is_ready(const ringq *q, rq_side side)
{
    return can_go_on(q, rq_algorithm_of(q), side);
}

bool rq_is_ready_by_fence(ringq *q, rq_side side)
{
    /* The call that puts the bit back wakes only the consumers. */
    if (side == RQ_PRODUCERS && rq_may_hide_close(q)) {
        return true;
    }
    if (rq_fence_flags(q, rq_other(side)) & RQ_DROPPED) {
        if (rq_is_ready(q, side)) {
            return true;
        }
        rq_restore_fence(q, rq_other(side));
    }
    return rq_is_ready(q, side);
}

bool rq_is_stalled(const ringq *q, rq_side side)
{
    const rq_algorithm *algorithm = rq_algorithm_of(q);
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    if (tail & RQ_CLOSED_BIT) {
        return false; /* the try may give RINGQ_CLOSED or RINGQ_STRANDED */
    }
    bool (*is_held)(const ringq *, uint64_t) =
        side == RQ_PRODUCERS ? algorithm->is_room_held : algorithm->is_held_up;
    return is_held != NULL && is_held(q, tail);
}

static bool is_ready(const rq_waiter *waiter)
{
    return waiter->size != 0 ? rq_messages_can_claim(waiter->q, waiter->size)
                             : can_go_on(waiter->q, waiter->algorithm, waiter->side);
}

rq_waiter rq_begin_wait(ringq *q, const rq_algorithm *algorithm, rq_side side, int64_t timeout_ns)
{
    rq_waiter waiter = {.q = q, .algorithm = algorithm, .side = side, .deadline = RINGQ_FOREVER};
    if (timeout_ns != RINGQ_FOREVER) {
        int64_t now = rq_now();
        waiter.deadline = timeout_ns < INT64_MAX - now ? now + timeout_ns : INT64_MAX;
    }
    return waiter;
}

static uint32_t gap_ns(const ringq *q)
{
    uint64_t gap = q->capacity * GAP_NS_PER_SLOT;
    return gap < LEAST_GAP_NS ? LEAST_GAP_NS : gap > MOST_GAP_NS ? MOST_GAP_NS : (uint32_t)gap;
}

/* Spins until a try is worth making, unless spinning has not paid of late: in
 * sparse traffic, or when the other side needs this processor. */
static bool spin(rq_waiter *waiter)
{
    if (waiter->spun_ns >= SPIN_NS) {
        return false;
    }
    rq_atomic32 *word = pace_of(waiter);
    uint32_t pace = atomic_load_explicit(word, memory_order_relaxed);
    if ((pace >> MISS_BITS) & SKIP_MASK) {
        atomic_store_explicit(word, pace - (1U << MISS_BITS), memory_order_relaxed);
        waiter->spun_ns = SPIN_NS;
        return false;
    }
    while (waiter->spun_ns < SPIN_NS) {
        uint32_t gap = gap_ns(waiter->q);
        rq_pause(gap);
        waiter->spun_ns += gap;
        if (is_ready(waiter)) {
            atomic_store_explicit(word, 0, memory_order_relaxed);
            return true;
        }
    }
    uint32_t misses = pace & MISS_MASK;
    misses = misses < MOST_MISSES ? misses : MOST_MISSES;
    uint32_t skips = (1U << misses) - 1;
    atomic_store_explicit(word, skips << MISS_BITS | (misses + 1), memory_order_relaxed);
    return false;
}

uint32_t rq_announce(ringq *q, rq_side side)
{
    /* Seq_cst: comes before the waiter's look at the counters; pairs with the load in
     * rq_has_sleepers. */
    uint32_t seen = atomic_fetch_or_explicit(&q->sleepers[side], RQ_ASLEEP, memory_order_seq_cst);
    rq_restore_fence(q, rq_other(side));
    return seen | RQ_ASLEEP;
}

static int64_t nap_ns(uint32_t stalls, int64_t time_left)
{
    int64_t nap = (int64_t)FIRST_NAP_NS << (stalls - PATIENCE);
    return time_left != RINGQ_FOREVER && time_left < nap ? time_left : nap;
}

/* 0 once the time is up. */
static int64_t time_left_for(const rq_waiter *waiter)
{
    if (waiter->deadline == RINGQ_FOREVER) {
        return RINGQ_FOREVER;
    }
    int64_t time_left = waiter->deadline - rq_now();
    return time_left > 0 ? time_left : 0;
}

bool rq_wait_for_slot(rq_waiter *waiter)
{
    int64_t time_left = time_left_for(waiter);
    if (time_left == 0) {
        return false;
    }
    if (waiter->stalls < PATIENCE) {
        rq_pause(RQ_PATIENT);
    } else {
        rq_atomic32 *word = &waiter->q->sleepers[waiter->side];
        rq_word_sleep(word, atomic_load_explicit(word, memory_order_relaxed),
                      nap_ns(waiter->stalls, time_left));
    }
    if (waiter->stalls < PATIENCE + MOST_NAP_DOUBLINGS) {
        waiter->stalls++;
    }
    return true;
}

void rq_sleep(rq_waiter *waiter, uint32_t announced, bool is_stalled, int64_t time_left)
{
    rq_atomic32 *word = &waiter->q->sleepers[waiter->side];
    if (!is_stalled) {
        waiter->stalls = 0;
        rq_wake_forgotten(waiter->q, rq_other(waiter->side));
        if (waiter->algorithm == &rq_messages && waiter->side == RQ_PRODUCERS) {
            rq_wake(waiter->q, RQ_CONSUMERS); /* a dead producer may have taken the room just now */
        }
        rq_word_sleep(word, announced, time_left);
        return;
    }
    waiter->stalls = waiter->stalls > PATIENCE ? waiter->stalls : PATIENCE;
    rq_word_sleep(word, announced, nap_ns(waiter->stalls, time_left));
    /* Only if no one woke it, or two nappers would keep each other awake. */
    if (atomic_load_explicit(word, memory_order_relaxed) == announced) {
        rq_wake_forgotten(waiter->q, rq_other(waiter->side));
    }
    if (waiter->stalls < PATIENCE + MOST_NAP_DOUBLINGS) {
        waiter->stalls++;
    }
}

bool rq_wait(rq_waiter *waiter)
{
    int64_t time_left = time_left_for(waiter);
    if (time_left == 0) {
        return false;
    }
    if (spin(waiter)) {
        return true;
    }
    if (waiter->stalls < PATIENCE && is_ready(waiter)) {
        if (waiter->stalls++ > 0) {
            rq_yield(); /* the thread that holds the slot may need this processor */
        }
        return true;
    }
    if (waiter->may_sleep_behind && rq_sleep_behind(waiter, time_left)) {
        return true;
    }
    uint32_t announced = rq_announce(waiter->q, waiter->side);
    bool is_stalled = is_ready(waiter);
    if (!is_stalled || waiter->stalls >= PATIENCE) {
        rq_sleep(waiter, announced, is_stalled, time_left);
    }
    return true;
}
