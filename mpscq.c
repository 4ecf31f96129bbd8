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
#include "csrc/core/algorithm.h"

enum { FREE = 0, FILLED = 1 };

/* In an earlier format, peers take the tail for exact. */
enum { ADDING_VERSION = 2 };

/* The item follows its state. */
RQ_INLINE rq_atomic64 *state_at(const ringq *q, uint64_t pos)
{
    return rq_state(q, rq_index(q, pos));
}

/* The shift also drops the tail's closed bit. */
RQ_INLINE int64_t count(uint64_t tail, uint64_t head)
{
    return rq_lead(tail, head) >> 1;
}

/* How many of want items fit after tail or, if none, why. It reads the consumer's line only if the
 * last head that a producer saw leaves too few places. */
RQ_INLINE rq_result fitting(ringq *q, uint64_t tail, int64_t want)
{
    if (RQ_UNLIKELY(tail & RQ_CLOSED_BIT)) {
        return -RINGQ_CLOSED;
    }
    /* Acquire: sees the slots cleared up to there; pairs with the store below. */
    uint64_t seen = atomic_load_explicit(&q->head_seen, memory_order_acquire);
    if (RQ_LIKELY(count(tail, seen) + want <= (int64_t)q->capacity)) {
        return want;
    }
    /* Acquire: sees the slots cleared up to there; pairs with the store in rq_store_head. */
    uint64_t head = atomic_load_explicit(&q->head, memory_order_acquire);
    if (head != seen) {
        /* Release: passes that sight on to other producers; pairs with the load above. */
        atomic_store_explicit(&q->head_seen, head, memory_order_release);
    }
    int64_t room = (int64_t)q->capacity - count(tail, head);
    return room <= 0 ? -RINGQ_FULL : room < want ? room : want;
}

/* The first half of the publication's enqueue: adds up to want to the count, and returns how many.
 * The first attempt is a CAS, which never overshoots. */
RQ_INLINE rq_result reserve(ringq *q, int64_t want, rq_patience patience)
{
    rq_result n = 0;
    for (bool has_lost = false;; has_lost = true) {
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
        n = fitting(q, tail, want);
        if (n > 0 && RQ_UNLIKELY(has_lost) && q->version >= ADDING_VERSION) {
            break;
        }
        if (n < 0 || rq_race(&q->tail, &tail, tail + (uint64_t)n * RQ_STEP)) {
            return n;
        }
        /* It backs off only once, so a try makes that a long pause. */
        rq_pause(patience == RQ_BRIEF ? 4 * RQ_BRIEF : patience);
    }
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_tail_for_waiter. */
    uint64_t tail =
        atomic_fetch_add_explicit(&q->tail, (uint64_t)n * RQ_STEP, memory_order_seq_cst);
    rq_result kept = fitting(q, tail, n);
    uint64_t excess = (uint64_t)(kept > 0 ? n - kept : n);
    if (excess > 0) {
        atomic_fetch_sub_explicit(&q->tail, excess * RQ_STEP, memory_order_relaxed);
    }
    return kept;
}

/* The second half: returns the first of n reserved slots. The ticket is the publication's head. */
RQ_INLINE uint64_t take_tickets(ringq *q, rq_result n)
{
    /* Acq_rel: tickets need not go in the order of reserving, so it may be an earlier ticket's
     * holder that saw this slot cleared; pairs with itself. */
    return atomic_fetch_add_explicit(&q->ticket, (uint64_t)n * RQ_STEP, memory_order_acq_rel);
}

static ringq_status enqueue(ringq *q, const void *item, rq_patience patience)
{
    rq_result reserved = reserve(q, 1, patience);
    if (RQ_UNLIKELY(reserved < 0)) {
        return rq_finish(q, RQ_PRODUCERS, rq_status(reserved));
    }
    rq_atomic64 *state = state_at(q, take_tickets(q, 1));
    rq_put(q, state + 1, item);
    rq_publish(state, FILLED);
    rq_look_ahead(state);
    return rq_finish(q, RQ_PRODUCERS, RINGQ_OK);
}

/* The publication's exchange with NULL. The item stays the consumer's until the head moves on. */
RQ_INLINE bool clear_if_filled(rq_atomic64 *state)
{
    if (RQ_UNLIKELY(rq_read_state(state) != FILLED)) {
        return false;
    }
    atomic_store_explicit(state, FREE, memory_order_relaxed);
    return true;
}

static ringq_status dequeue(ringq *q, void *item, rq_patience patience)
{
    (void)patience; /* the consumer has no rival */
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    rq_atomic64 *state = state_at(q, head);
    if (!clear_if_filled(state)) {
        return rq_finish(q, RQ_CONSUMERS, rq_empty_or_closed(q, head));
    }
    rq_get(q, state + 1, item);
    rq_store_head(q, head + RQ_STEP); /* which also takes one from the count */
    rq_look_ahead(state);
    return rq_finish(q, RQ_CONSUMERS, RINGQ_OK);
}

/* Batches take the same steps, for a run of slots. */
RQ_INLINE rq_run run_at(const ringq *q, uint64_t pos, uint64_t n, uint64_t value)
{
    return (rq_run){.index = (uint32_t)rq_index(q, pos),
                    .count = (uint32_t)n,
                    .value = value,
                    .slots = (uint32_t)(rq_one_lap(q) / RQ_STEP)};
}

RQ_INLINE ringq_status claim_free(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    rq_result n = reserve(q, (int64_t)(want < q->capacity ? want : q->capacity), patience);
    if (n > 0) {
        *run = run_at(q, take_tickets(q, n), (uint64_t)n, FILLED);
    }
    return rq_status(n);
}

RQ_INLINE ringq_status claim_filled(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    (void)patience;
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    uint64_t n = 0;
    while (n < want && clear_if_filled(state_at(q, head + n * RQ_STEP))) {
        n++;
    }
    if (n == 0) {
        return rq_empty_or_closed(q, head);
    }
    *run = run_at(q, head, n, head + RQ_STEP);
    run->step = RQ_STEP;
    run->moves_head = 1;
    return RINGQ_OK;
}

static rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    return rq_move_run(q, RQ_PRODUCERS, claim_free, items, want, patience);
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    return rq_move_run(q, RQ_CONSUMERS, claim_filled, items, want, patience);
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
    /* Acquire: likewise for the head; pairs with the store in fitting. */
    uint64_t seen = atomic_load_explicit(&q->head_seen, memory_order_acquire);
    /* Each stalled or dead producer may have yet to take back a whole batch. */
    uint64_t most_reserved = q->capacity * (q->version >= ADDING_VERSION ? RQ_MOST_THREADS : 1);
    return ((head | ticket | seen) & RQ_CLOSED_BIT) == 0 &&
           tail - head <= most_reserved * RQ_STEP && ticket - head <= tail - head &&
           ticket - head <= q->capacity * RQ_STEP && rq_lead(head, seen) >= 0;
}

const rq_algorithm rq_mpsc RQ_PRIVATE(rq_mpsc) = {
    .kind = RINGQ_MPSC,
    .version = ADDING_VERSION,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .can_enqueue = can_enqueue,
    .can_dequeue = rq_has_claims,
    .is_held_up = is_held_up,
    .lay_out = lay_out,
    .init = init,
    .length = length,
    .is_sound = is_sound,
};
