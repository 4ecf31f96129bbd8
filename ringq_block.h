/* All that an algorithm is written against: the block's layout, what it must supply, positions,
 * and the steps that make a call fast. Private.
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

    /* Read after every call, and written only around a sleep. By rq_side. */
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

    /* Messages' sizes, so that no damage to the header can lead outside the block. */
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

/* An algorithm. None of these waits or wakes. */
typedef struct rq_algorithm {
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
    /* Makes the opener of a file one of its peers. NULL if the kind does not tell them apart.
     * Where it does, the consumer clears away what dead producers leave. */
    rq_result (*join)(ringq *q);
    /* Whether no try says full or empty early while the queue is open. */
    bool is_exact;
    /* By rq_side: whether its one thread claims by rq_move. */
    bool moves_alone[2];
    /* The format version of a new block: the one in which this kind's rules last changed. */
    uint32_t version;
} rq_algorithm;

/* ringq_block.c has the rest of a queue's life. Each call is the ringq.h call of that name, for one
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

/* Lays out slots that each hold state_size bytes of state and then the item. */
static inline uint64_t rq_interleave(rq_layout *layout, uint64_t slots, uint64_t state_size,
                                     uint64_t item_size)
{
    layout->state_stride = state_size + rq_round_up(item_size, sizeof(uint64_t));
    layout->item_offset = sizeof(ringq) + state_size;
    layout->item_stride = layout->state_stride;
    return slots * layout->state_stride;
}

static inline void *rq_state(const ringq *q, uint64_t index)
{
    return (char *)q + sizeof(ringq) + index * q->layout.state_stride;
}

static inline void *rq_item(const ringq *q, uint64_t index)
{
    return (char *)q + q->layout.item_offset + index * q->layout.item_stride;
}

static inline rq_loan rq_lend(const ringq *q, uint64_t index, const rq_atomic64 *word,
                              uint64_t value)
{
    rq_loan loan = {(uint64_t)((const char *)word - (const char *)q), value, (uint32_t)index, 0};
    return loan;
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
