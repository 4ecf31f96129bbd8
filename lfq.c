//go:build cgo && (amd64 || arm64)

/* LFQ: a <value, version> pair in each slot, swapped by one 128-bit CAS. Many
 * producers, many consumers.
 *
 * After "Fixed size lockfree queue" (2010), which follows Shann, Huang and Cheng.
 * The labels e56 to e82 and d84 to d110 are that article's lines. See docs/algorithms/lfq.md.
 * The Go twin is pure/lfq.go.
 *
 * The version moves on with each of a slot's two updates a lap, so it tells both
 * whether the slot is occupied and which position it serves:
 *
 *     <0, pos + FREE>  --enqueue-->  <item, pos + FILLED>  --dequeue-->  <0, pos + one lap + FREE>
 *            `--closed and drained-->  <SEALED, pos + FREE>
 *
 * Invariants:
 *   - A call takes effect at its CAS on the slot. No one ever owns a slot.
 *   - A counter follows that CAS and lags by at most one. Whoever sees it lag helps.
 *   - A producer that saw the queue open can still fill the slot at the tail. So a
 *     consumer seals that slot before it reports the queue closed.
 *
 * Progress: lock-free. A stalled or dead thread stops no one, and every answer of a
 * one-item call, full and empty too, is linearizable. */
#include "csrc/core/algorithm.h"
#include "csrc/core/pair.h"

enum { FREE = 0, FILLED = 1, SEALED = 1 };

/* first is the value and second the version. */
RQ_INLINE rq_pair *slot_at(const ringq *q, uint64_t pos)
{
    return (rq_pair *)((char *)q + sizeof(ringq)) + rq_index(q, pos);
}

/* Zero if pos's slot is in this state, negative if not yet, positive if no longer. */
RQ_INLINE int64_t version_lead(const ringq *q, uint64_t pos, uint64_t state)
{
    /* Seq_cst: sees each update that took effect earlier, or missed a waiter's announcement;
     * pairs with rq_pair_cas in put and take. */
    uint64_t version = atomic_load_explicit(&slot_at(q, pos)->second, memory_order_seq_cst);
    return rq_lead(version, pos + state);
}

RQ_INLINE uint64_t read_counter(const rq_atomic64 *counter)
{
    /* Acquire: sees the slot updates that the counter has passed; pairs with the CAS in advance. */
    return atomic_load_explicit(counter, memory_order_acquire);
}

/* Moves a counter from pos to next, unless someone has. It keeps a closed bit. */
RQ_INLINE void advance(rq_atomic64 *counter, uint64_t pos, uint64_t next)
{
    uint64_t seen = pos;
    /* Release: publishes the update at pos; pairs with the load in read_counter. */
    while (RQ_UNLIKELY(!atomic_compare_exchange_strong_explicit(
               counter, &seen, next, memory_order_release, memory_order_relaxed)) &&
           seen == (pos | RQ_CLOSED_BIT)) {
        next |= RQ_CLOSED_BIT;
    }
}

/* The remainder tells the compiler that a copy stays within a value. */
RQ_INLINE void copy_value(const ringq *q, void *to, const void *from)
{
    if (RQ_LIKELY(q->item_size == sizeof(uint64_t))) {
        rq_copy(to, from, sizeof(uint64_t));
    } else {
        rq_copy(to, from, q->item_size % sizeof(uint64_t));
    }
}

/* The article's queue_enqueue. The version names its position, so one look at it stands for the
 * checks of e63 to e67. */
RQ_INLINE ringq_status put(ringq *q, const void *item, rq_patience patience)
{
    uint64_t value = 0;
    copy_value(q, &value, item); /* e73 */
    for (;; patience = rq_back_off(patience)) {
        uint64_t tail = read_counter(&q->tail); /* e61 */
        if (RQ_UNLIKELY(tail & RQ_CLOSED_BIT)) {
            return RINGQ_CLOSED;
        }
        rq_pair *slot = slot_at(q, tail);
        uint64_t next = rq_next(q, tail);
        int64_t lead = version_lead(q, tail, FREE); /* e62 */
        if (RQ_UNLIKELY(lead != 0)) {
            if (lead < 0) {
                return RINGQ_FULL; /* e68 */
            }
            advance(&q->tail, tail, next); /* e80: help the producer that filled it */
            continue;
        }
        /* The slot may have come free only after a close, which no order of calls would explain. */
        if (RQ_UNLIKELY(atomic_load_explicit(&q->tail, memory_order_relaxed) & RQ_CLOSED_BIT)) {
            return RINGQ_CLOSED;
        }
        /* Seq_cst: publishes the item, and is the claim that comes before the look for sleepers;
         * pairs with the load in version_lead. */
        if (RQ_LIKELY(rq_pair_cas(slot, 0, tail + FREE, value, tail + FILLED))) { /* e75 */
            advance(&q->tail, tail, next);                                        /* e76 */
            rq_look_ahead(slot);
            return RINGQ_OK;
        }
    }
}

/* Makes sure that the free slot at head is never filled. False if it has been. */
RQ_INLINE bool seal(ringq *q, uint64_t head)
{
    rq_pair *slot = slot_at(q, head);
    uint64_t value = atomic_load_explicit(&slot->first, memory_order_relaxed);
    /* Seq_cst, as every rq_pair_cas is: whoever sees the seal sees the close; pairs with the load
     * in is_sealed. The model passes with release: the one instruction serves all callers. */
    return rq_pair_cas(slot, value, head + FREE, SEALED, head + FREE);
}

/* The article's queue_dequeue. One look at the version stands for d91 to d95. */
RQ_INLINE ringq_status take(ringq *q, void *item, rq_patience patience)
{
    for (;; patience = rq_back_off(patience)) {
        uint64_t head = read_counter(&q->head); /* d89 */
        rq_pair *slot = slot_at(q, head);
        uint64_t next = rq_next(q, head);
        uint64_t emptied = head + rq_one_lap(q) + FREE; /* d102 */
        int64_t lead = version_lead(q, head, FILLED);   /* d90 */
        if (RQ_UNLIKELY(lead != 0)) {
            uint64_t tail = 0;
            if (lead > 0) {
                advance(&q->head, head, next); /* d108: help the consumer that emptied it */
            } else if (!rq_is_closed(q, &tail)) {
                return RINGQ_EMPTY; /* d96 */
            } else if (seal(q, head)) {
                return RINGQ_CLOSED;
            }
            continue;
        }
        uint64_t value = atomic_load_explicit(&slot->first, memory_order_relaxed);
        /* Seq_cst: frees the slot, and is the claim that comes before the look for sleepers;
         * pairs with the load in version_lead. */
        if (RQ_LIKELY(rq_pair_cas(slot, value, head + FILLED, 0, emptied))) { /* d103 */
            advance(&q->head, head, next);                                    /* d104 */
            copy_value(q, item, &value);                                      /* d105 */
            rq_look_ahead(slot);
            return RINGQ_OK;
        }
    }
}

static ringq_status enqueue(ringq *q, const void *item, rq_patience patience)
{
    return rq_finish(q, RQ_PRODUCERS, put(q, item, patience));
}

static ringq_status dequeue(ringq *q, void *item, rq_patience patience)
{
    return rq_finish(q, RQ_CONSUMERS, take(q, item, patience));
}

/* A batch goes item by item: a run that one thread had claimed would stop the others. */
static rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience patience)
{
    for (size_t n = 0; n < want; n++) {
        ringq_status status = put(q, (const char *)items + n * q->item_size, patience);
        if (status != RINGQ_OK) {
            return rq_result_of(n, status);
        }
    }
    return (rq_result)want;
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    for (size_t n = 0; n < want; n++) {
        ringq_status status = take(q, (char *)items + n * q->item_size, patience);
        if (status != RINGQ_OK) {
            return rq_result_of(n, status);
        }
    }
    return (rq_result)want;
}

static bool can_enqueue(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    return (tail & RQ_CLOSED_BIT) || version_lead(q, tail, FREE) >= 0;
}

static bool can_dequeue(const ringq *q)
{
    return version_lead(q, read_counter(&q->head), FILLED) >= 0 ||
           (rq_tail_for_waiter(q) & RQ_CLOSED_BIT);
}

static const char *refuse(uint64_t item_size)
{
    if (item_size > sizeof(uint64_t)) {
        return "an LFQ item must be at most 8 bytes";
    }
    return rq_has_pair_cas() ? NULL
                             : "LFQ needs a 128-bit CAS (cmpxchg16b), which this processor lacks";
}

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    (void)item_size;
    layout->state_stride = sizeof(rq_pair);
    layout->item_offset = sizeof(ringq);
    layout->item_stride = sizeof(rq_pair);
    return capacity * sizeof(rq_pair);
}

static void init(ringq *q, uint64_t start)
{
    for (uint64_t pos = start; pos != start + rq_one_lap(q); pos = rq_next(q, pos)) {
        atomic_store_explicit(&slot_at(q, pos)->second, pos + FREE, memory_order_relaxed);
    }
}

/* A dead peer may have left either counter lagging. */
static int64_t length(const ringq *q, uint64_t tail, uint64_t head)
{
    tail &= ~RQ_CLOSED_BIT;
    return rq_distance(q, tail, head) + (version_lead(q, tail, FREE) > 0) -
           (version_lead(q, head, FILLED) > 0);
}

/* Whether the versions are ones that a producer at tail, and a consumer at head, can meet. */
static bool are_sound_versions(const ringq *q, uint64_t tail, uint64_t head)
{
    int64_t lap = (int64_t)rq_one_lap(q);
    int64_t at_tail = version_lead(q, tail, FREE);
    int64_t at_head = version_lead(q, head, FILLED);
    return (at_tail == FILLED - lap || at_tail == 0 || at_tail == FILLED || at_tail == lap) &&
           (at_head == -FILLED || at_head == 0 || at_head == lap - FILLED || at_head == lap);
}

/* A free slot that holds a value would make put's CAS fail for ever. */
static bool is_sealed(const ringq *q, uint64_t pos)
{
    if (version_lead(q, pos, FREE) != 0) {
        return false;
    }
    /* Acquire: the next look sees the version or the close that came with this value; pairs with
     * rq_pair_cas in put and seal. */
    return atomic_load_explicit(&slot_at(q, pos)->first, memory_order_acquire) != 0 &&
           version_lead(q, pos, FREE) == 0;
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    bool is_open = !(tail & RQ_CLOSED_BIT);
    tail &= ~RQ_CLOSED_BIT;
    if (!rq_are_positions(q, tail, head)) {
        return false;
    }
    int64_t distance = rq_distance(q, tail, head);
    bool sound = -1 <= distance && distance <= (int64_t)q->capacity + 1;
    for (uint64_t i = 0; sound && i < q->capacity; i++) {
        sound = are_sound_versions(q, tail, head) && !(is_open && is_sealed(q, tail));
        tail = rq_next(q, tail);
        head = rq_next(q, head);
    }
    return sound;
}

const rq_algorithm rq_lfq RQ_PRIVATE(rq_lfq) = {
    .kind = RINGQ_LFQ,
    .version = 1,
    .enqueue = enqueue,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch,
    .dequeue_batch = dequeue_batch,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .is_lock_free = true,
    .refuse = refuse,
    .lay_out = lay_out,
    .init = init,
    .length = length,
    .is_sound = is_sound,
};
