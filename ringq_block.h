/* The block that holds a queue: its layout, its life, and the positions in it. Private.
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

#include "ringq.h"
#include "ringq_platform.h"

#ifdef __cplusplus
extern "C" {
#endif

#define RQ_MAGIC UINT64_C(0x0a0d71676e697289) /* the bytes "\x89ringq\r\n" */
#define RQ_MAX_CAPACITY (UINT64_C(1) << 30)
#define RQ_CLOSED_BIT UINT64_C(1)
#define RQ_STEP UINT64_C(2) /* from one position to the next within a lap */

enum { RQ_LATEST_VERSION = 2 };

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

/* When a single side may drop its fence again: ringq_fence.h. Any value is valid. */
typedef struct rq_fence_pace {
    uint32_t dropped_in; /* the run in which it was last dropped */
    uint32_t rest;       /* how many runs later it may be dropped again */
} rq_fence_pace;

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

    /* Read after every call, and written only around a sleep or a dropped message. By rq_side. */
    alignas(RINGQ_ALIGN) rq_atomic32 sleepers[2];
    rq_atomic64 wanted;   /* Messages: the room that a long-waiting producer needs, and its peer */
    rq_atomic64 last_gap; /* Messages: no claim that ends after this position was dropped */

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
    alignas(64) rq_atomic64 producer_fence; /* FFQ, SPSC: see ringq_fence.h; 0 in a file */
    rq_atomic64 moving;   /* likewise: the closed bit and the tail that a plain store may replace */
    rq_atomic64 room_end; /* SPSC: one lap after an earlier value of head */
    rq_atomic64 filling;  /* SPSC: tail + 1 from prepare to commit; FFQ: 1 in an enqueue */
    rq_fence_pace producer_fence_pace;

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
    alignas(64) rq_atomic64 consumer_fence; /* SPSC: see ringq_fence.h; 0 in a file */
    rq_atomic64 items_end;                  /* SPSC: an earlier value of tail */
    rq_atomic64 reading; /* SPSC: head + 1 between dequeue's prepare and commit */
    rq_fence_pace consumer_fence_pace;
};

/* How many items a call moved or, if none, its ringq_status negated. */
typedef int64_t rq_result;
enum {
    RQ_FULL = -RINGQ_FULL,
    RQ_EMPTY = -RINGQ_EMPTY,
    RQ_CLOSED = -RINGQ_CLOSED,
    RQ_TIMEOUT = -RINGQ_TIMEOUT,
    RQ_INVALID = -RINGQ_INVALID,
    RQ_STRANDED = -RINGQ_STRANDED,
    RQ_TOO_LARGE = -RINGQ_TOO_LARGE,
    RQ_BUSY = -RINGQ_BUSY,
    RQ_DAMAGED = -RINGQ_DAMAGED,
    RQ_SYSTEM = -RINGQ_SYSTEM
};

static inline ringq_status rq_status(rq_result result)
{
    return result > 0 ? RINGQ_OK : (ringq_status)-result;
}

/* What one process keeps for a queue file, or for any RINGQ_MESSAGES. It lies just before the
 * block, in memory that no other process can write. */
typedef struct rq_local {
    /* A file's. */
    alignas(RINGQ_ALIGN) char *path; /* absolute */
    uint64_t mapped;                 /* bytes */
    int32_t fd;
    uint32_t peer; /* this opener's number; 0 unless it has joined a file of Messages */

    /* Messages' sizes, so that damage to those in the header cannot lead outside the block. */
    uint64_t descriptors;
    uint64_t end; /* the position at the end of the first lap's bytes */
    uint64_t one_lap;
    uint64_t bytes_offset;
    uint32_t max_size;
    uint32_t grain_bits;

    /* Messages' consumer's. */
    alignas(64) uint64_t peeked_head; /* the head after the message that it has peeked at */
    uint64_t peeked_index;            /* that message's descriptor */
    bool has_peeked;
    bool is_consumer;
    bool owes_wake; /* it has freed room, or taken over from a consumer that may have */
} rq_local;

static inline rq_local *rq_local_of(const ringq *q)
{
    return (rq_local *)q - 1;
}

typedef struct rq_algorithm rq_algorithm; /* ringq_algorithm.h */

/* ringq_block.c has a queue's life. Each call is the ringq.h call of that name, for one
 * algorithm, and wakes no one. A NULL algorithm is refused where a queue is made. */

const char *rq_check_args(const rq_algorithm *algorithm, uint64_t capacity, uint64_t item_size)
    RQ_PRIVATE(rq_check_args);
size_t rq_size(const rq_algorithm *algorithm, size_t capacity, size_t item_size)
    RQ_PRIVATE(rq_size);
ringq_status rq_create(ringq **q, const rq_algorithm *algorithm, size_t capacity, size_t item_size)
    RQ_PRIVATE(rq_create);
void rq_close(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_close);
size_t rq_len(const ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_len);
uint64_t rq_dropped(const ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_dropped);

/* ringq_init with the counters at the start of the lap that holds start, so that tests can reach a
 * wrap. A zeroed rq_local must lie before mem if the algorithm needs one. */
ringq_status rq_init_at(ringq **q, void *mem, size_t len, const rq_algorithm *algorithm,
                        size_t capacity, size_t item_size, uint64_t start) RQ_PRIVATE(rq_init_at);

/* The same for a block that is all zeros, and arguments for which rq_size gave its size. */
void rq_format(ringq *q, const rq_algorithm *algorithm, size_t capacity, size_t item_size,
               uint64_t start) RQ_PRIVATE(rq_format);

/* The two halves of ringq_check_block. The first reads only the header of a block of len bytes,
 * asks find for its kind's algorithm, and takes any item size for NULL. The second needs the
 * rq_local, if the algorithm has one. */
const char *rq_check_header(const ringq *q, size_t len, const size_t *item_size,
                            const rq_algorithm *(*find)(uint32_t kind)) RQ_PRIVATE(rq_check_header);
const char *rq_check_state(const ringq *q, const rq_algorithm *algorithm)
    RQ_PRIVATE(rq_check_state);

/* A block from rq_create has one holder at first, and the last to let go frees it. Both do nothing
 * to other blocks. */
void rq_hold(ringq *q) RQ_PRIVATE(rq_hold);
void rq_let_go(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_let_go);

/* Declares that no other process can map a new block, which its caller frees. */
void rq_make_private(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_make_private);

/* Whether the block came from ringq_create, and is no copy of one that did. */
static inline bool rq_is_allocated(const ringq *q)
{
    return q->home == (uintptr_t)q;
}

/* Whether it is known that no other process can map the block, so that no peer dies alone. */
static inline bool rq_is_private(const ringq *q)
{
    return q->home - (uintptr_t)q <= 1;
}

static inline uint64_t rq_round_up(uint64_t n, uint64_t power_of_two)
{
    return (n + power_of_two - 1) & ~(power_of_two - 1);
}

static inline void *rq_state(const ringq *q, uint64_t index)
{
    return (char *)q + sizeof(ringq) + index * q->layout.state_stride;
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
    return pos & ~q->layout.mask;
}

static inline uint64_t rq_index(const ringq *q, uint64_t pos)
{
    return (pos & q->layout.mask) / RQ_STEP;
}

/* pos itself or, if its index is past the last, the start of the next lap. */
static inline uint64_t rq_settle(const ringq *q, uint64_t pos)
{
    return rq_index(q, pos) < q->capacity ? pos : rq_lap(q, pos) + rq_one_lap(q);
}

static inline uint64_t rq_next(const ringq *q, uint64_t pos)
{
    return rq_settle(q, pos + RQ_STEP);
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
static inline rq_result rq_empty_or_closed(ringq *q, uint64_t head)
{
    uint64_t tail = 0;
    if (!rq_is_closed(q, &tail)) {
        return RQ_EMPTY;
    }
    if (atomic_load_explicit(&q->drained, memory_order_relaxed) == 0) {
        bool is_drained =
            rq_lead(tail, head) <= 0 &&
            atomic_load_explicit(&q->moving, memory_order_relaxed) != (tail | RQ_CLOSED_BIT);
        if (!is_drained) {
            return RQ_EMPTY;
        }
        atomic_store_explicit(&q->drained, 1, memory_order_relaxed);
    }
    return RQ_CLOSED;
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

#ifdef __cplusplus
}
#endif

#endif
