//go:build cgo && (amd64 || arm64)

/* MPSC: reserve a place in a count, take a slot by fetch-and-add, and let the one
 * consumer clear it. Many producers, one consumer.
 *
 * After Daniel Bittman's MPSCQ. See docs/algorithms/mpsc.md. The Go twin is
 * pure/mpscq.go.
 *
 *     FREE  --a producer with its ticket-->  FILLED  --the consumer-->  FREE
 *
 * The count is kept as tail - head, so that each side writes only its own cache
 * line. It alone enforces the capacity. The slots number a power of two, so the
 * counters simply add and every index is in use.
 *
 * A producer that has lost one race for the tail adds to it without asking, as published,
 * and takes back what did not fit. So only the ticket counts accepted items exactly.
 *
 * Invariants:
 *   - head <= ticket <= tail, and ticket <= head + capacity.
 *   - So a ticket's slot has been cleared, and its holder owns it until it is FILLED.
 *
 * Progress: both sides are wait-free, but for producers on a block of format version 1. One that
 * stalls with a ticket makes the queue look empty at that slot until it goes on, and one that
 * has yet to take back what it added makes it look fuller. */
#include "ringq_algorithm.h"

enum { FREE = 0, FILLED = 1 };

/* In an earlier format, peers take the tail for exact. */
enum { ADDING_VERSION = 2 };

static rq_atomic64 *state_at(const ringq *q, uint64_t pos)
{
    return (rq_atomic64 *)rq_state(q, rq_index(q, pos));
}

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    (void)capacity;
    return rq_interleave(layout, (layout->mask + 1) / RQ_STEP, sizeof(uint64_t), item_size);
}

static void init(ringq *q, uint64_t start)
{
    atomic_store_explicit(&q->head_seen, start, memory_order_relaxed);
    atomic_store_explicit(&q->ticket, start, memory_order_relaxed);
}

static int64_t count(uint64_t tail, uint64_t head)
{
    return rq_lead(tail & ~RQ_CLOSED_BIT, head) / (int64_t)RQ_STEP;
}

/* The places left after tail. It reads the consumer's line only if the last head
 * that a producer saw leaves fewer than want. */
RQ_INLINE int64_t room_after(ringq *q, uint64_t tail, size_t want)
{
    /* Acquire: sees the slots cleared up to there; pairs with the store below. */
    uint64_t seen = atomic_load_explicit(&q->head_seen, memory_order_acquire);
    int64_t room = (int64_t)q->capacity - count(tail, seen);
    if (room > 0 && (uint64_t)room >= want) {
        return room;
    }
    /* Acquire: sees the slots cleared up to there; pairs with the store in dequeue_batch. */
    uint64_t head = atomic_load_explicit(&q->head, memory_order_acquire);
    if (head != seen) {
        /* Release: passes that sight on to other producers; pairs with the load above. */
        atomic_store_explicit(&q->head_seen, head, memory_order_release);
    }
    return (int64_t)q->capacity - count(tail, head);
}

/* How many of want items fit after tail or, if none, why. */
RQ_INLINE rq_result fitting(ringq *q, uint64_t tail, size_t want)
{
    if (tail & RQ_CLOSED_BIT) {
        return RQ_CLOSED;
    }
    int64_t room = room_after(q, tail, want);
    return room <= 0 ? RQ_FULL : (uint64_t)room < want ? room : (rq_result)want;
}

RQ_INLINE bool move_tail(ringq *q, uint64_t tail, uint64_t n)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_tail_for_waiter. */
    return atomic_compare_exchange_strong_explicit(&q->tail, &tail, tail + n * RQ_STEP,
                                                   memory_order_seq_cst, memory_order_relaxed);
}

/* The publication's reservation, which no rival can fail. */
static rq_result add_and_take_back(ringq *q, uint64_t n)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_tail_for_waiter. */
    uint64_t tail = atomic_fetch_add_explicit(&q->tail, n * RQ_STEP, memory_order_seq_cst);
    rq_result kept = fitting(q, tail, (size_t)n);
    uint64_t excess = kept > 0 ? n - (uint64_t)kept : n;
    if (excess > 0) {
        atomic_fetch_sub_explicit(&q->tail, excess * RQ_STEP, memory_order_relaxed);
    }
    return kept;
}

/* The rest of reserve, for a call that has lost a race. */
RQ_NOINLINE rq_result reserve_again(ringq *q, size_t want, rq_patience patience)
{
    for (unsigned losses = 0;;) {
        rq_back_off_far(patience, &losses);
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
        rq_result n = fitting(q, tail, want);
        if (n < 0) {
            return n;
        }
        if (q->version >= ADDING_VERSION) {
            return add_and_take_back(q, (uint64_t)n < q->capacity ? (uint64_t)n : q->capacity);
        }
        if (move_tail(q, tail, (uint64_t)n)) {
            return n;
        }
    }
}

/* Adds up to want to the count, and returns how many. */
RQ_INLINE rq_result reserve(ringq *q, size_t want, rq_patience patience)
{
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    rq_result n = fitting(q, tail, want);
    return n < 0 || RQ_LIKELY(move_tail(q, tail, (uint64_t)n)) ? n
                                                               : reserve_again(q, want, patience);
}

/* Returns the first of n reserved slots. */
RQ_INLINE uint64_t take_tickets(ringq *q, rq_result n)
{
    /* Acq_rel: tickets need not go in the order of reserving, so it may be an earlier ticket's
     * holder that saw this slot cleared; pairs with itself. */
    return atomic_fetch_add_explicit(&q->ticket, (uint64_t)n * RQ_STEP, memory_order_acq_rel);
}

RQ_INLINE void fill(ringq *q, uint64_t pos, const void *items, size_t i)
{
    rq_atomic64 *state = state_at(q, pos);
    rq_put(q, state + 1, items, i);
    /* Release: publishes the item; pairs with the load in take_slot. */
    atomic_store_explicit(state, FILLED, memory_order_release);
    rq_look_ahead(q, state);
}

RQ_INLINE rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    rq_result n = reserve(q, want, patience);
    if (n < 0) {
        return n;
    }
    uint64_t pos = take_tickets(q, n);
    for (rq_result i = 0; i < n; i++, pos += RQ_STEP) {
        fill(q, pos, items, (size_t)i);
    }
    return n;
}

/* Clears the slot at pos if it is filled. Its item is the consumer's until the head moves on. */
RQ_INLINE bool take_slot(ringq *q, uint64_t pos)
{
    /* Acquire: sees the item; pairs with the store in fill. */
    if (atomic_load_explicit(state_at(q, pos), memory_order_acquire) != FILLED) {
        return false;
    }
    atomic_store_explicit(state_at(q, pos), FREE, memory_order_relaxed);
    rq_look_ahead(q, state_at(q, pos));
    return true;
}

RQ_INLINE rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    (void)patience; /* the consumer has no rival */
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    size_t n = 0;
    for (; n < want && take_slot(q, head); n++, head += RQ_STEP) {
        rq_get(q, state_at(q, head) + 1, items, n);
    }
    if (n == 0) {
        return rq_empty_or_closed(q, head);
    }
    /* Seq_cst: publishes the cleared slots, and comes before the look for sleepers; pairs with
     * the loads in room_after and rq_head_for_waiter. */
    atomic_store_explicit(&q->head, head, memory_order_seq_cst);
    return (rq_result)n;
}

static rq_result enqueue(ringq *q, const void *item, rq_patience patience)
{
    return enqueue_batch(q, item, 1, patience);
}

static rq_result dequeue(ringq *q, void *item, rq_patience patience)
{
    return dequeue_batch(q, item, 1, patience);
}

static rq_result lend_free(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    rq_result n = reserve(q, want, patience);
    uint64_t pos = n > 0 ? take_tickets(q, n) : 0;
    for (rq_result i = 0; i < n; i++, pos += RQ_STEP) {
        loans[i] = rq_lend(q, rq_index(q, pos), state_at(q, pos), FILLED);
        rq_look_ahead(q, state_at(q, pos));
    }
    return n;
}

static rq_result lend_filled(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    (void)patience;
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    size_t n = 0;
    for (; n < want && take_slot(q, head); n++, head += RQ_STEP) {
        loans[n] = rq_lend(q, rq_index(q, head), &q->head, head + RQ_STEP);
    }
    if (n == 0) {
        return rq_empty_or_closed(q, head);
    }
    loans[n - 1].is_claim = 1;
    return (rq_result)n;
}

static int64_t length(const ringq *q, uint64_t tail, uint64_t head)
{
    (void)tail;
    return count(atomic_load_explicit(&q->ticket, memory_order_relaxed), head);
}

/* It goes by the ticket, as taking back wakes no one. */
static bool can_enqueue(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    return (tail & RQ_CLOSED_BIT) || length(q, tail, rq_head_for_waiter(q)) < (int64_t)q->capacity;
}

static bool is_held_up(const ringq *q, uint64_t tail)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    return rq_lead(tail, head) > 0 &&
           atomic_load_explicit(state_at(q, head), memory_order_relaxed) != FILLED;
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    tail &= ~RQ_CLOSED_BIT;
    /* Acquire: the caller's second look then sees the tail that allowed this ticket; pairs with
     * the fetch-and-add in take_tickets. */
    uint64_t ticket = atomic_load_explicit(&q->ticket, memory_order_acquire);
    /* Acquire: likewise for the head; pairs with the store in room_after. */
    uint64_t seen = atomic_load_explicit(&q->head_seen, memory_order_acquire);
    /* Each stalled or dead producer may have yet to take back a whole batch. */
    uint64_t most_reserved = q->capacity * (q->version >= ADDING_VERSION ? RQ_MOST_THREADS : 1);
    return ((head | ticket | seen) & RQ_CLOSED_BIT) == 0 &&
           tail - head <= most_reserved * RQ_STEP && ticket - head <= tail - head &&
           ticket - head <= q->capacity * RQ_STEP && rq_lead(head, seen) >= 0;
}

const rq_algorithm rq_mpsc RQ_PRIVATE(rq_mpsc) = {
    .kind = RINGQ_MPSC,
    .lay_out = lay_out,
    .init = init,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .lend_free = lend_free,
    .lend_filled = lend_filled,
    .can_enqueue = can_enqueue,
    .can_dequeue = rq_has_claims,
    .is_held_up = is_held_up,
    .length = length,
    .is_sound = is_sound,
    .version = ADDING_VERSION,
};
