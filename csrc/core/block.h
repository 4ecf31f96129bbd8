/* The block that holds a queue: its layout, and the positions in it.
 *
 * Queue files depend on the layout: docs/format.md.
 *
 * A position is one word that needs no division and wraps with its type:
 *
 *     | lap | index | closed |      closed is bit 0, and only the tail sets it
 *
 * The index field is wide enough for capacity - 1, and at least one bit. After
 * the last index comes index 0 of the next lap. Positions are compared by the
 * sign of their difference. Producers enqueue at the tail and consumers dequeue
 * at the head. Every enqueue updates a word that closing also
 * changes, so it is either refused or delivered. */
#ifndef RINGQ_BLOCK_H
#define RINGQ_BLOCK_H

#include "../../ringq.h"
#include "cpu.h"

#define RQ_MAGIC UINT64_C(0x0a0d71676e697289) /* the bytes "\x89ringq\r\n" */
#define RQ_MAX_CAPACITY (UINT64_C(1) << 30)
#define RQ_CLOSED_BIT UINT64_C(1)
#define RQ_STEP UINT64_C(2) /* from one position to the next within a lap */

/* How many threads the check of a block allows to be inside calls. */
enum { RQ_MOST_THREADS = 1 << 16 };

typedef enum { RQ_PRODUCERS, RQ_CONSUMERS } rq_side;

static inline rq_side rq_other(rq_side side)
{
    return side == RQ_PRODUCERS ? RQ_CONSUMERS : RQ_PRODUCERS;
}

/* Where the slots lie; it follows from the kind, capacity and item size. Offsets
 * count from the start of the block. Slot states begin right after the header. */
typedef struct rq_layout {
    uint64_t size;         /* of the whole block */
    uint64_t mask;         /* the bits of a position that lie below the lap */
    uint64_t state_stride; /* from one slot's state to the next */
    uint64_t item_offset;  /* of the first slot's item */
    uint64_t item_stride;  /* from one slot's item to the next */
} rq_layout;

/* When a side of SPSC pauses to keep its distance. Any value is valid. */
typedef struct rq_pauses {
    uint16_t is_due; /* before its next look at the other side's counter */
    uint16_t rest;   /* how many more chances to pause it lets pass */
} rq_pauses;

/* The header. Each group has 128 bytes to itself, as processors fetch cache lines
 * in pairs. A field that a kind does not use stays zero. */
struct ringq {
    /* Read by everyone, and all but constant. */
    alignas(RINGQ_ALIGN) rq_atomic64 magic; /* written last */
    uint32_t version;
    uint32_t kind;
    uint64_t capacity;
    uint64_t item_size;
    rq_layout layout;
    rq_atomic32 closing; /* set before the closed bit, to keep polling off the tail's line */
    rq_atomic32 holders; /* of a block from ringq_create, which the last one frees; else 0 */
    uint64_t home;       /* such a block's own address, or that + 1 in Go's heap; else 0 */
    uint64_t seq_limit;  /* Seq: ringq_inline.h may claim below this place in a lap; 0 in a file */

    /* Read after every call, and written only around a sleep or a dropped message. By rq_side. */
    alignas(RINGQ_ALIGN) rq_atomic32 sleepers[2];
    rq_atomic64 wanted;   /* Messages: the room that a long-waiting producer needs, and its peer */
    rq_atomic64 last_gap; /* Messages: no claim that ends after this position was dropped */
    rq_atomic32 crowd;    /* see crowd.c; any value is valid */

    /* The producers' line. */
    alignas(RINGQ_ALIGN) rq_atomic64 tail;
    rq_atomic64 head_seen;     /* MPSC, Overwrite, Messages: an earlier value of head */
    rq_atomic64 ticket;        /* MPSC: the next slot to hand out */
    rq_atomic64 skipped;       /* FFQ, FFQM: ranks that got no item */
    rq_atomic64 dropped;       /* Overwrite: items overwritten */
    rq_atomic32 full_tail;     /* Overwrite: the node to fill next */
    rq_atomic32 free_head;     /* Overwrite: the first free node */
    rq_atomic32 prepared;      /* Overwrite: 1 between enqueue's prepare and commit */
    rq_atomic32 producer_pace; /* a hint for spinning; any value is valid */

    /* These lie where the other side's looks at the tail do not take them away. */
    alignas(64) rq_atomic64 producer_fence; /* FFQ, SPSC: see fence.h; 0 in a file */
    rq_atomic64 moving;   /* likewise: the closed bit and the tail that a plain store may replace */
    rq_atomic64 room_end; /* SPSC: one lap after an earlier value of head */
    rq_atomic64 filling;  /* SPSC: tail + 1 from prepare to commit; FFQ: 1 in an enqueue */
    uint64_t producer_spare; /* any value is valid: ringq 1.1 keeps a hint here */
    uint64_t tail_limit;     /* SPSC: the fast path serves the tails below this; 0 in a file */
    rq_pauses producer_pauses;

    /* The consumers' line. */
    alignas(RINGQ_ALIGN) rq_atomic64 head;
    rq_atomic64 passed;        /* FFQ, FFQM: skipped ranks that the head has passed */
    rq_atomic32 free_tail;     /* Overwrite: the last free node */
    rq_atomic32 held;          /* Overwrite: the node between dequeue's prepare and commit */
    rq_atomic32 consumer_pace; /* a hint for spinning; any value is valid */
    rq_atomic32 drained;       /* 1 once a dequeue has answered closed */
    rq_atomic64 head_index;    /* Messages: the descriptor that ends at head, or the one before */
    rq_atomic64 orphans;       /* Messages: dead producers' claims passed, but for the last one */
    rq_atomic64 stranded_at;   /* when a closed queue's dequeues give up, by rq_now; else 0 */

    /* Likewise for the head. */
    alignas(64) rq_atomic64 consumer_fence; /* SPSC: see fence.h; 0 in a file */
    rq_atomic64 items_end;                  /* SPSC: an earlier value of tail */
    rq_atomic64 reading;     /* SPSC: head + 1 between dequeue's prepare and commit */
    uint64_t consumer_spare; /* any value is valid: ringq 1.1 keeps a hint here */
    uint64_t head_limit;     /* SPSC: the fast path serves the heads below this; 0 in a file */
    rq_pauses consumer_pauses;
};

/* Whether it is known that no other process can map the block, so that no peer dies alone. */
static inline bool rq_is_private(const ringq *q)
{
    return q->home - (uintptr_t)q <= 1;
}

static inline uint64_t rq_round_up(uint64_t n, uint64_t power_of_two)
{
    return (n + power_of_two - 1) & ~(power_of_two - 1);
}

static inline rq_atomic64 *rq_state(const ringq *q, uint64_t index)
{
    return (rq_atomic64 *)((char *)q + sizeof(ringq) + index * q->layout.state_stride);
}

static inline void *rq_item(const ringq *q, uint64_t index)
{
    return (char *)q + q->layout.item_offset + index * q->layout.item_stride;
}

static inline uint64_t rq_one_lap(const ringq *q)
{
    return q->layout.mask + 1;
}

/* The position of index 0 in pos's lap. */
static inline uint64_t rq_lap(const ringq *q, uint64_t pos)
{
    return pos - (pos & q->layout.mask);
}

static inline uint64_t rq_index(const ringq *q, uint64_t pos)
{
    return (pos & q->layout.mask) / RQ_STEP;
}

/* pos itself or, if its index is past the last, the start of the next lap. */
static inline uint64_t rq_settle(const ringq *q, uint64_t pos)
{
    return RQ_LIKELY(rq_index(q, pos) < q->capacity) ? pos : (pos | q->layout.mask) + 1;
}

static inline uint64_t rq_next(const ringq *q, uint64_t pos)
{
    return RQ_LIKELY(rq_index(q, pos) + 1 < q->capacity) ? pos + RQ_STEP
                                                         : (pos | q->layout.mask) + 1;
}

/* Positive if a is after b, negative if before. */
static inline int64_t rq_lead(uint64_t a, uint64_t b)
{
    return (int64_t)(a - b);
}

/* How many positions the tail is after the head. */
static inline int64_t rq_distance(const ringq *q, uint64_t tail, uint64_t head)
{
    int64_t laps = rq_lead(rq_lap(q, tail), rq_lap(q, head)) >> __builtin_ctzll(rq_one_lap(q));
    return laps * (int64_t)q->capacity + rq_lead(rq_index(q, tail), rq_index(q, head));
}

/* Whether both counters name a slot, and the head has no closed bit. */
static inline bool rq_are_positions(const ringq *q, uint64_t tail, uint64_t head)
{
    return rq_index(q, tail) < q->capacity && rq_index(q, head) < q->capacity &&
           !(head & RQ_CLOSED_BIT);
}

/* Whether the queue is closed and, if so, its tail without the closed bit. */
static inline bool rq_is_closed(const ringq *q, uint64_t *tail)
{
    if (atomic_load_explicit(&q->closing, memory_order_relaxed) == 0) {
        return false;
    }
    /* Acquire: sees what the closer did before; pairs with the fetch-or in rq_close. */
    uint64_t seen = atomic_load_explicit(&q->tail, memory_order_acquire);
    *tail = seen & ~RQ_CLOSED_BIT;
    return (seen & RQ_CLOSED_BIT) != 0;
}

/* The answer for a consumer that found no item at head. An enqueue that is about to be refused can
 * look like an accepted one for a moment, so the first "closed" is kept. */
static inline ringq_status rq_empty_or_closed(ringq *q, uint64_t head)
{
    uint64_t tail = 0;
    if (!rq_is_closed(q, &tail)) {
        return RINGQ_EMPTY;
    }
    if (atomic_load_explicit(&q->drained, memory_order_relaxed) == 0) {
        bool is_drained =
            rq_lead(tail, head) <= 0 &&
            atomic_load_explicit(&q->moving, memory_order_relaxed) != (tail | RQ_CLOSED_BIT);
        if (!is_drained) {
            return RINGQ_EMPTY;
        }
        atomic_store_explicit(&q->drained, 1, memory_order_relaxed);
    }
    return RINGQ_CLOSED;
}

/* The tail, as a waiter must read it after announcing itself. */
static inline uint64_t rq_tail_for_waiter(const ringq *q)
{
    /* Seq_cst: sees each claim or close that missed the announcement; pairs with the
     * producers' CAS on tail and the fetch-or in rq_close. */
    return atomic_load_explicit(&q->tail, memory_order_seq_cst);
}

/* The head, as a waiter must read it after announcing itself. */
static inline uint64_t rq_head_for_waiter(const ringq *q)
{
    /* Seq_cst: sees each dequeue that missed the announcement; pairs with the consumers'
     * update of head. */
    return atomic_load_explicit(&q->head, memory_order_seq_cst);
}

/* The claim of a consumer that has no rival. */
static inline void rq_store_head(ringq *q, uint64_t head)
{
    /* Seq_cst: hands on the room that it passes, and comes before the look for sleepers; pairs with
     * the load in rq_head_for_waiter. */
    atomic_store_explicit(&q->head, head, memory_order_seq_cst);
}

/* The low bits of a sleepers word: wait.h. */
enum { RQ_ASLEEP = 1, RQ_WAKING = 2, RQ_WAKE_FLAGS = RQ_ASLEEP | RQ_WAKING };

static inline bool rq_has_sleepers(const ringq *q, rq_side side)
{
    /* Seq_cst: sees each waiter that missed the claim before this; pairs with rq_announce. */
    return (atomic_load_explicit(&q->sleepers[side], memory_order_seq_cst) & RQ_WAKE_FLAGS) != 0;
}

/* Whether the tail differs from the head, as a closed bit makes it do. */
static inline bool rq_has_claims(const ringq *q)
{
    uint64_t head = rq_head_for_waiter(q); /* first, so that a no is exact */
    return rq_tail_for_waiter(q) != head;
}

/* Whether the tail differs from a lap after the head, as a closed bit makes it do. */
static inline bool rq_has_room(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    return tail != rq_head_for_waiter(q) + rq_one_lap(q);
}

#endif
