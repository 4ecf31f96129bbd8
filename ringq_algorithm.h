/* What an algorithm must supply, and the steps that it is written with. Private. */
#ifndef RINGQ_ALGORITHM_H
#define RINGQ_ALGORITHM_H

#include "ringq_block.h"

#ifdef __cplusplus
extern "C" {
#endif

/* How many nanoseconds a call stays away after its first lost race. */
typedef enum {
    RQ_BRIEF = 250,   /* for a try, whose caller cares for its latency */
    RQ_PATIENT = 2000 /* for a waiting call: the winner keeps its cache lines for many calls */
} rq_patience;

/* A claimed slot whose item the caller moves by itself, as Go must with one that holds
 * pointers. The caller then ends the call with a release store, and wakes the other side. */
typedef struct rq_loan {
    uint64_t word; /* the offset in the block of the 64 bits to store */
    uint64_t value;
    uint32_t index;
    uint32_t is_claim; /* 1 if the store is the call's claim, and so must be seq_cst */
} rq_loan;

/* When a call that is refused wakes the other side for a peer that did not: ringq_wait.h. */
typedef enum {
    RQ_ROUSE_IF_SHARED, /* only where that peer can have died */
    RQ_ROUSE_ALWAYS,    /* also if it has only stalled, as no try says full or empty early */
    RQ_ROUSE_CONSUMER   /* only from a producer, as the consumer clears away what the dead leave */
} rq_rousing;

/* An algorithm. None of these waits or wakes. */
struct rq_algorithm {
    ringq_kind kind;
    /* Says why no such queue can be made here, or returns NULL. NULL if any can. */
    const char *(*refuse)(uint64_t item_size);
    /* Given the mask, sets the strides and the item offset. Returns the bytes of
     * storage, which follow the header. */
    uint64_t (*lay_out)(rq_layout *layout, uint64_t capacity, uint64_t item_size);
    /* Empties a zeroed block whose tail and head are at start, index 0 of a lap. */
    void (*init)(ringq *q, uint64_t start);
    rq_result (*enqueue)(ringq *q, const void *item, rq_patience patience);
    rq_result (*dequeue)(ringq *q, void *item, rq_patience patience);
    /* In these, n > 0. */
    rq_result (*enqueue_batch)(ringq *q, const void *items, size_t n, rq_patience patience);
    rq_result (*dequeue_batch)(ringq *q, void *items, size_t n, rq_patience patience);
    /* An enqueue that writes the *dropped items that it displaces over the first of those given.
     * NULL if the kind drops none. */
    rq_result (*exchange)(ringq *q, void *items, size_t n, size_t *dropped);
    /* Batch calls that lend the slots of one claim, which may be fewer than are ready.
     * NULL where no call owns a slot that one store hands on. */
    rq_result (*lend_free)(ringq *q, rq_loan *loans, size_t n, rq_patience patience);
    rq_result (*lend_filled)(ringq *q, rq_loan *loans, size_t n, rq_patience patience);
    /* A call in two halves, between which the caller uses the item's place. NULL for most. */
    rq_result (*prepare)(ringq *q, rq_side side, void **item);
    rq_result (*commit)(ringq *q, rq_side side);
    /* False only if the queue is open and whichever call unblocks this side has yet
     * to make its seq_cst claim, so that it will see a sleeper: ringq_wait.h. If
     * can_dequeue is false, the queue was also empty and open at one moment of the call. */
    bool (*can_enqueue)(const ringq *q);
    bool (*can_dequeue)(const ringq *q);
    /* can_enqueue for an item of this size. NULL if all items have one size. */
    bool (*can_claim)(const ringq *q, size_t size);
    /* Whether the slot at the head is claimed but unfilled, given a closed queue's tail. NULL if no
     * dead peer can leave it so. */
    bool (*is_held_up)(const ringq *q, uint64_t tail);
    /* The number of items by these counters; it may be out of range under traffic. */
    int64_t (*length)(const ringq *q, uint64_t tail, uint64_t head);
    /* Whether a queue can have these counters, and slots on which every try ends. It reads nothing
     * outside the block. */
    bool (*is_sound)(const ringq *q, uint64_t tail, uint64_t head);
    /* NULL where a close is the tail's closed bit, and drops are counted in dropped. */
    void (*close)(ringq *q);
    bool (*is_closed)(const ringq *q);
    uint64_t (*dropped)(const ringq *q);
    /* Sets up a block's rq_local, before init or is_sound. NULL if the kind needs none. */
    void (*localize)(const ringq *q);
    /* Makes the opener of a file one of its peers. NULL if the kind does not tell them apart. */
    rq_result (*join)(ringq *q);
    rq_rousing rousing;
    /* By rq_side: whether its one thread claims by rq_move. */
    bool moves_alone[2];
    /* The format version of a new block: the one in which this kind's rules last changed. */
    uint32_t version;
};

/* Lays out slots that each hold state_size bytes of state and then the item. */
static inline uint64_t rq_interleave(rq_layout *layout, uint64_t slots, uint64_t state_size,
                                     uint64_t item_size)
{
    layout->state_stride = state_size + rq_round_up(item_size, sizeof(uint64_t));
    layout->item_offset = sizeof(ringq) + state_size;
    layout->item_stride = layout->state_stride;
    return slots * layout->state_stride;
}

static inline rq_loan rq_lend(const ringq *q, uint64_t index, const rq_atomic64 *word,
                              uint64_t value)
{
    rq_loan loan = {(uint64_t)((const char *)word - (const char *)q), value, (uint32_t)index, 0};
    return loan;
}

/* The rest is for speed alone. No order and no format rests on it. */

/* Each claim waits for the stores before it, so the lines to come are asked for early.
 * Any further ahead, they would too often be taken from the other side. */
enum { RQ_AHEAD = 256, RQ_LEAST_SLOTS_TO_LOOK = 64, RQ_CACHE_LINE = 64, RQ_MOST_AHEAD = 2048 };

/* Prefetches what lies a little after a slot's state or item. In a small ring that would be the
 * other side's. */
RQ_INLINE void rq_look_ahead(const ringq *q, const void *slot)
{
    if (RQ_LIKELY(q->capacity >= RQ_LEAST_SLOTS_TO_LOOK)) {
        rq_prefetch(slot, RQ_AHEAD);
    }
}

/* Copies an item to or from its place, and prefetches the next place if items are large. */
RQ_INLINE void rq_copy_at(const ringq *q, const void *place, void *to, const void *from)
{
    size_t size = (size_t)q->item_size;
    if (!RQ_LIKELY(size == sizeof(uint64_t)) && size > RQ_CACHE_LINE) {
        for (size_t at = 0; at < size && at < RQ_MOST_AHEAD; at += RQ_CACHE_LINE) {
            rq_prefetch(place, q->layout.item_stride + at);
        }
    }
    rq_copy(to, from, size);
}

/* Copies the caller's i-th item into a slot. */
RQ_INLINE void rq_put(const ringq *q, void *place, const void *items, size_t i)
{
    rq_copy_at(q, place, place, (const char *)items + i * q->item_size);
}

/* Copies a slot's item to the caller's i-th place. */
RQ_INLINE void rq_get(const ringq *q, const void *place, void *items, size_t i)
{
    rq_copy_at(q, place, (char *)items + i * q->item_size, place);
}

enum { RQ_MOST_DOUBLINGS = 3 };

/* Stays away after a lost race, longer each time. It does not wait for the winner. */
static inline void rq_back_off(rq_patience patience, unsigned *losses)
{
    rq_pause((uint32_t)patience << *losses);
    if (*losses < RQ_MOST_DOUBLINGS) {
        ++*losses;
    }
}

/* The same for a step that makes two locked updates. If the loser is back before the winner has
 * made a few calls, they take each other's cache lines on every call. So a try's first pause is
 * a microsecond. */
static inline void rq_back_off_far(rq_patience patience, unsigned *losses)
{
    enum { LEAST_DOUBLINGS = 2 };
    if (patience == RQ_BRIEF && *losses < LEAST_DOUBLINGS) {
        *losses = LEAST_DOUBLINGS;
    }
    rq_back_off(patience, losses);
}

/* Passes on whether a one-item call has won its first race. A loser stays away first. */
RQ_INLINE bool rq_has_won(bool has_won, rq_patience patience)
{
    if (!RQ_LIKELY(has_won)) {
        rq_pause((uint32_t)patience);
    }
    return has_won;
}

/* The same for a step that backs off far. */
RQ_INLINE bool rq_has_won_far(bool has_won, rq_patience patience)
{
    if (!RQ_LIKELY(has_won)) {
        unsigned losses = 0;
        rq_back_off_far(patience, &losses);
    }
    return has_won;
}

#ifdef __cplusplus
}
#endif

#endif
