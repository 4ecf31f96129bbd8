//go:build cgo && (amd64 || arm64)

/* FFQ and FFQM: each item has a rank, and a producer skips a cell that a slow
 * consumer still holds. One producer (FFQ^s) or many (FFQ^m), many consumers.
 *
 * After Arnautov, Felber, Fetzer and Trach, "FFQ: A Fast Single-Producer/Multiple-
 * Consumer Concurrent FIFO Queue" (IPDPS 2017), and its erratum. See
 * docs/algorithms/ffq.md. The Go twin is pure/ffq.go.
 *
 * A rank is a position. A cell is a <rank, gap> pair; both words hold only a lap, as
 * the cell knows its index. The rank word goes
 *
 *     FREE  --FFQM only-->  lap + CLAIMED  -->  lap + FILLED  --dequeue-->  FREE
 *
 * Invariants:
 *   - The producer that moves the tail over a rank fills it or leaves it skipped. If FFQ's dies
 *     first, the next producer skips it.
 *   - The consumer that moves the head over a rank owns whatever lands there.
 *   - The gap never moves back. A rank whose lap the gap has reached, and which is not
 *     in the cell, will never be.
 *   - Filling a cell brings its gap up too, so that comparisons hold across a wrap.
 *
 * The format lets a peer take a rank by fetch-and-add and wait for it, as ringq 1.0 does. So the
 * head may be after the tail, or on an index past the last, which stands for the next lap.
 *
 * Progress: FFQ's producer is wait-free, and makes no read-modify-write while it may go without
 * its fence (ringq_fence.h). Claiming is otherwise lock-free. A stalled
 * consumer keeps only its own cells. A producer that stalls with a rank makes the queue
 * look empty there until it goes on. */
#include "ringq_fence.h"

enum { FREE = 0, CLAIMED = 1, FILLED = 2 };

/* What has become of a rank. */
typedef enum { RANK_PENDING, RANK_FILLED, RANK_SKIPPED } verdict;

/* Ranks that a producer has taken: some to skip, then some whose cells were free. */
typedef struct run {
    uint64_t first;
    uint64_t to_skip;
} run;

/* first is the rank word and second the gap. */
static rq_pair *cell_at(const ringq *q, uint64_t rank)
{
    return (rq_pair *)((char *)q + sizeof(ringq)) + rq_index(q, rank);
}

static void *item_at(const ringq *q, uint64_t rank)
{
    return rq_item(q, rq_index(q, rank));
}

/* For FFQ^m alone. */
static const char *refuse(uint64_t item_size)
{
    (void)item_size;
    return rq_has_pair_cas() ? NULL
                             : "FFQM needs a 128-bit CAS (cmpxchg16b), which this processor lacks";
}

/* The items follow the cells, so that aligning the pairs wastes nothing. */
static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    layout->state_stride = sizeof(rq_pair);
    layout->item_offset = sizeof(ringq) + capacity * sizeof(rq_pair);
    layout->item_stride = item_size;
    return capacity * (sizeof(rq_pair) + item_size);
}

static void init(ringq *q, uint64_t start)
{
    for (uint64_t rank = start; rank != start + rq_one_lap(q); rank = rq_next(q, rank)) {
        atomic_store_explicit(&cell_at(q, rank)->second, start - rq_one_lap(q),
                              memory_order_relaxed);
    }
}

static uint64_t read_rank(const rq_pair *cell)
{
    /* Acquire: sees the last owner's use of the item; pairs with the store in write_rank. */
    return atomic_load_explicit(&cell->first, memory_order_acquire);
}

static void write_rank(rq_pair *cell, uint64_t word)
{
    /* Release: hands the cell and its item on; pairs with the load in read_rank. */
    atomic_store_explicit(&cell->first, word, memory_order_release);
}

static uint64_t read_gap(const rq_pair *cell)
{
    /* Acquire: sees each rank written before this gap; pairs with the store in
     * take_cell_single and rq_pair_cas in take_cell_multi. */
    return atomic_load_explicit(&cell->second, memory_order_acquire);
}

static bool is_free(const ringq *q, uint64_t rank)
{
    return read_rank(cell_at(q, rank)) == FREE;
}

/* Finds the first free cell from *rank on, and returns how many come before it, or -1.
 * It looks only at cells whose last rank consumers have taken. Each of those that is
 * still occupied has a call in flight, so a plainly full ring costs no search. */
static int64_t find_free(const ringq *q, uint64_t *rank)
{
    uint64_t head = rq_settle(q, atomic_load_explicit(&q->head, memory_order_relaxed));
    int64_t waiting = rq_distance(q, *rank, head);
    int64_t reach = (int64_t)q->capacity - (waiting > 0 ? waiting : 0);
    for (int64_t passed = 0; passed < reach; passed++, *rank = rq_next(q, *rank)) {
        if (is_free(q, *rank)) {
            return passed;
        }
    }
    return -1;
}

RQ_INLINE bool move_tail(ringq *q, bool multi, uint64_t from, uint64_t to)
{
    if (!multi) {
        return rq_move(q, RQ_PRODUCERS, from, to);
    }
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_tail_for_waiter. */
    return atomic_compare_exchange_strong_explicit(&q->tail, &from, to, memory_order_seq_cst,
                                                   memory_order_relaxed);
}

/* Moves the tail over any cells to skip and up to want free ones. Returns how many free. */
RQ_INLINE rq_result claim_tail(ringq *q, bool multi, size_t want, rq_patience patience, run *taken)
{
    for (unsigned losses = 0;; rq_back_off_far(patience, &losses)) {
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
        if (tail & RQ_CLOSED_BIT) {
            return RQ_CLOSED;
        }
        uint64_t end = tail;
        int64_t to_skip = is_free(q, tail) ? 0 : find_free(q, &end);
        if (to_skip < 0) {
            if (atomic_load_explicit(&q->tail, memory_order_relaxed) == tail) {
                return RQ_FULL;
            }
            continue;
        }
        taken->first = tail;
        taken->to_skip = (uint64_t)to_skip;
        size_t n = 1;
        end = rq_next(q, end);
        for (; n < want && end != tail + rq_one_lap(q) && is_free(q, end); n++) {
            end = rq_next(q, end);
        }
        if (move_tail(q, multi, tail, end)) {
            return (rq_result)n;
        }
    }
}

/* FFQ^s's step: readies a rank's cell if it is wanted, and otherwise skips it. */
RQ_INLINE bool take_cell_single(ringq *q, rq_pair *cell, uint64_t lap, bool wanted)
{
    if (wanted) {
        atomic_store_explicit(&cell->second, lap - rq_one_lap(q), memory_order_relaxed);
        return true;
    }
    uint64_t skipped = atomic_load_explicit(&q->skipped, memory_order_relaxed);
    atomic_store_explicit(&q->skipped, skipped + 1, memory_order_relaxed);
    /* Release: whoever sees this gap sees the rank that occupies the cell; pairs with the load
     * in read_gap. The model passes with relaxed: only a consumer that takes its rank before it
     * looks needs this, as those of ringq 1.0 do. */
    atomic_store_explicit(&cell->second, lap, memory_order_release);
    return false;
}

/* FFQ^m's inner loop: claims a rank's cell if it is wanted and free. Otherwise the rank
 * ends skipped, by this call or by a producer in a later lap. */
RQ_INLINE bool take_cell_multi(ringq *q, rq_pair *cell, uint64_t lap, bool wanted)
{
    for (uint64_t gap = read_gap(cell); rq_lead(gap, lap) < 0; gap = read_gap(cell)) {
        uint64_t word = read_rank(cell);
        bool claiming = wanted && word == FREE;
        /* Seq_cst, as every rq_pair_cas is: publishes rank and gap as one; pairs with the load in
         * read_gap. The model passes with release: the one instruction serves all callers. */
        if (rq_pair_cas(cell, word, gap, claiming ? lap + CLAIMED : word, lap)) {
            if (claiming) {
                return true;
            }
            break;
        }
    }
    atomic_fetch_add_explicit(&q->skipped, 1, memory_order_relaxed);
    return false;
}

RQ_INLINE bool take_cell(ringq *q, bool multi, rq_pair *cell, uint64_t lap, bool wanted)
{
    rq_look_ahead(q, cell);
    return multi ? take_cell_multi(q, cell, lap, wanted) : take_cell_single(q, cell, lap, wanted);
}

RQ_INLINE rq_result enqueue_batch(ringq *q, bool multi, const void *items, size_t want,
                                  rq_patience patience)
{
    size_t moved = 0;
    while (moved < want) {
        run taken = {0, 0};
        rq_result n = claim_tail(q, multi, want - moved, patience, &taken);
        if (n < 0) {
            return moved > 0 ? (rq_result)moved : n;
        }
        uint64_t rank = taken.first;
        for (uint64_t i = 0; i < taken.to_skip + (uint64_t)n; i++, rank = rq_next(q, rank)) {
            if (take_cell(q, multi, cell_at(q, rank), rq_lap(q, rank), i >= taken.to_skip)) {
                rq_put(q, item_at(q, rank), items, moved++);
                write_rank(cell_at(q, rank), rq_lap(q, rank) + FILLED);
            }
        }
    }
    return (rq_result)moved;
}

static verdict look(const ringq *q, uint64_t rank)
{
    /* The gap comes first. Read second, it could be a later lap's, set after the item landed. */
    const rq_pair *cell = cell_at(q, rank);
    uint64_t gap = read_gap(cell);
    uint64_t word = read_rank(cell);
    uint64_t lap = rq_lap(q, rank);
    if (word == lap + FILLED) {
        return RANK_FILLED;
    }
    return rq_lead(gap, lap) >= 0 && word != lap + CLAIMED ? RANK_SKIPPED : RANK_PENDING;
}

/* A rank that has been dequeued looks pending too, but the head has then passed it. */
static bool is_awaited(const ringq *q, uint64_t rank)
{
    return look(q, rank) == RANK_PENDING &&
           rq_lead(rq_settle(q, atomic_load_explicit(&q->head, memory_order_relaxed)), rank) <= 0;
}

static void count_pass(ringq *q)
{
    atomic_fetch_add_explicit(&q->passed, 1, memory_order_relaxed);
}

RQ_INLINE bool move_head(ringq *q, uint64_t from, uint64_t to)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_head_for_waiter. */
    return atomic_compare_exchange_strong_explicit(&q->head, &from, to, memory_order_seq_cst,
                                                   memory_order_relaxed);
}

/* Moves the head over any skipped ranks and up to want filled ones, from *first on.
 * Returns how many filled. */
RQ_INLINE rq_result claim_head(ringq *q, size_t want, rq_patience patience, uint64_t *first)
{
    unsigned losses = 0;
    for (;;) {
        uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
        *first = rq_settle(q, head);
        verdict found = look(q, *first);
        if (found == RANK_PENDING) {
            if (atomic_load_explicit(&q->head, memory_order_relaxed) == head) {
                return rq_empty_or_closed(q, *first);
            }
            continue;
        }
        size_t n = 1;
        uint64_t end = rq_next(q, *first);
        for (; found == RANK_FILLED && n < want && look(q, end) == RANK_FILLED; n++) {
            end = rq_next(q, end);
        }
        if (!move_head(q, head, end)) {
            rq_back_off(patience, &losses);
        } else if (found == RANK_FILLED) {
            return (rq_result)n;
        } else {
            count_pass(q);
        }
    }
}

static void take_item(ringq *q, uint64_t rank, void *items, size_t i)
{
    rq_get(q, item_at(q, rank), items, i);
    write_rank(cell_at(q, rank), FREE);
    rq_look_ahead(q, cell_at(q, rank));
}

RQ_NOINLINE rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    size_t moved = 0;
    while (moved < want) {
        uint64_t rank = 0;
        rq_result n = claim_head(q, want - moved, patience, &rank);
        if (n < 0) {
            return moved > 0 ? (rq_result)moved : n;
        }
        for (; n > 0; n--, rank = rq_next(q, rank)) {
            take_item(q, rank, items, moved++);
        }
    }
    return (rq_result)moved;
}

RQ_NOINLINE rq_result enqueue_batch_single(ringq *q, const void *items, size_t n,
                                           rq_patience patience)
{
    return enqueue_batch(q, false, items, n, patience);
}

RQ_NOINLINE rq_result enqueue_batch_multi(ringq *q, const void *items, size_t n,
                                          rq_patience patience)
{
    return enqueue_batch(q, true, items, n, patience);
}

/* The one-item calls take the usual case, in which nothing is skipped, with no loop. */
RQ_INLINE bool enqueue_at_tail(ringq *q, bool multi, bool unfenced, const void *item,
                               rq_patience patience)
{
    uint64_t rank = atomic_load_explicit(&q->tail, memory_order_relaxed);
    rq_pair *cell = cell_at(q, rank);
    if (!RQ_LIKELY(!(rank & RQ_CLOSED_BIT) && read_rank(cell) == FREE &&
                   (unfenced
                        ? rq_move_unfenced(q, RQ_PRODUCERS, rank, rq_next(q, rank))
                        : rq_has_won_far(move_tail(q, multi, rank, rq_next(q, rank)), patience)) &&
                   take_cell(q, multi, cell, rq_lap(q, rank), true))) {
        return false;
    }
    rq_put(q, item_at(q, rank), item, 0);
    write_rank(cell, rq_lap(q, rank) + FILLED);
    return true;
}

/* Skips the ranks that FFQ's last producer took and never filled. They lie within a lap. */
RQ_NOINLINE void skip_abandoned(ringq *q)
{
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed) & ~RQ_CLOSED_BIT;
    for (uint64_t rank = tail - rq_one_lap(q); rank != tail; rank = rq_next(q, rank)) {
        if (is_awaited(q, rank)) {
            take_cell_single(q, cell_at(q, rank), rq_lap(q, rank), false);
        }
    }
}

/* FFQ's enqueue marks its call in filling. A mark that is there already is a dead producer's. */
RQ_INLINE rq_result enqueue_marked(ringq *q, const void *items, size_t n, rq_patience patience)
{
    if (!RQ_LIKELY(atomic_load_explicit(&q->filling, memory_order_relaxed) == 0)) {
        skip_abandoned(q);
    }
    atomic_store_explicit(&q->filling, 1, memory_order_relaxed);
    rq_compiler_barrier();
    rq_result moved = n == 1 && enqueue_at_tail(q, false, false, items, patience)
                          ? 1
                          : enqueue_batch_single(q, items, n, patience);
    rq_compiler_barrier();
    atomic_store_explicit(&q->filling, 0, memory_order_relaxed);
    return moved;
}

RQ_NOINLINE rq_result enqueue_one_marked(ringq *q, const void *item, rq_patience patience)
{
    return enqueue_marked(q, item, 1, patience);
}

/* An unfenced queue is private, so it needs no mark. */
static rq_result enqueue_single(ringq *q, const void *item, rq_patience patience)
{
    return RQ_LIKELY(rq_is_unfenced(q, RQ_PRODUCERS)) &&
                   enqueue_at_tail(q, false, true, item, patience)
               ? 1
               : enqueue_one_marked(q, item, patience);
}

static rq_result enqueue_multi(ringq *q, const void *item, rq_patience patience)
{
    return enqueue_at_tail(q, true, false, item, patience)
               ? 1
               : enqueue_batch_multi(q, item, 1, patience);
}

static rq_result dequeue(ringq *q, void *item, rq_patience patience)
{
    uint64_t rank = atomic_load_explicit(&q->head, memory_order_relaxed);
    rq_pair *cell = cell_at(q, rank);
    if (!RQ_LIKELY(rq_index(q, rank) < q->capacity && read_rank(cell) == rq_lap(q, rank) + FILLED &&
                   rq_has_won(move_head(q, rank, rq_next(q, rank)), patience))) {
        return dequeue_batch(q, item, 1, patience);
    }
    rq_get(q, item_at(q, rank), item, 0);
    write_rank(cell, FREE);
    rq_look_ahead(q, cell);
    return 1;
}

/* It stops at the first claim that gives a cell: in FFQ^s a lent cell still looks free. */
static rq_result lend_free(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    bool multi = q->kind == RINGQ_FFQM;
    rq_result lent = 0;
    while (lent == 0) {
        run taken = {0, 0};
        rq_result n = claim_tail(q, multi, want, patience, &taken);
        if (n < 0) {
            return n;
        }
        uint64_t rank = taken.first;
        for (uint64_t i = 0; i < taken.to_skip + (uint64_t)n; i++, rank = rq_next(q, rank)) {
            if (take_cell(q, multi, cell_at(q, rank), rq_lap(q, rank), i >= taken.to_skip)) {
                loans[lent++] = rq_lend(q, rq_index(q, rank), &cell_at(q, rank)->first,
                                        rq_lap(q, rank) + FILLED);
            }
        }
    }
    return lent;
}

static rq_result lend_filled(ringq *q, rq_loan *loans, size_t want, rq_patience patience)
{
    uint64_t rank = 0;
    rq_result n = claim_head(q, want, patience, &rank);
    for (rq_result i = 0; i < n; i++, rank = rq_next(q, rank)) {
        loans[i] = rq_lend(q, rq_index(q, rank), &cell_at(q, rank)->first, FREE);
        rq_look_ahead(q, cell_at(q, rank));
    }
    return n;
}

/* Producers may sleep only behind an earlier lap's item that no consumer has taken. */
static bool can_enqueue(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    uint64_t word = read_rank(cell_at(q, tail));
    uint64_t occupant = rq_lap(q, word) + (tail - rq_lap(q, tail));
    return (tail & RQ_CLOSED_BIT) || word == FREE || rq_lead(occupant, tail) >= 0 ||
           rq_lead(rq_head_for_waiter(q), occupant) > 0;
}

static bool can_dequeue(const ringq *q)
{
    uint64_t head = rq_settle(q, rq_head_for_waiter(q));
    uint64_t tail = rq_tail_for_waiter(q);
    return (tail & RQ_CLOSED_BIT) || rq_lead(tail, head) > 0;
}

static bool is_held_up(const ringq *q, uint64_t tail)
{
    uint64_t head = rq_settle(q, atomic_load_explicit(&q->head, memory_order_relaxed));
    return rq_lead(tail, head) > 0 && is_awaited(q, head);
}

static int64_t length(const ringq *q, uint64_t tail, uint64_t head)
{
    uint64_t skipped = atomic_load_explicit(&q->skipped, memory_order_relaxed);
    uint64_t passed = atomic_load_explicit(&q->passed, memory_order_relaxed);
    return rq_lead((uint64_t)rq_distance(q, tail, rq_settle(q, head)), skipped - passed);
}

/* Each consumer that waits with a rank puts the head further ahead, and each stalled or dead
 * producer may put the tail a lap ahead, so the bounds can only be generous. */
static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    if (!rq_are_positions(q, tail, rq_settle(q, head)) || (head & RQ_CLOSED_BIT)) {
        return false;
    }
    int64_t most = RQ_MOST_THREADS * ((int64_t)q->capacity + 1);
    int64_t ranks = rq_distance(q, tail, rq_settle(q, head));
    int64_t items = length(q, tail, head);
    bool sound =
        -RQ_MOST_THREADS <= ranks && ranks <= most && -RQ_MOST_THREADS <= items && items <= most;
    for (uint64_t i = 0; sound && i < q->capacity; i++, tail = rq_next(q, tail)) {
        int64_t gap_lag = rq_lead(rq_lap(q, tail), read_gap(cell_at(q, tail)));
        sound = 0 < gap_lag && gap_lag <= RQ_MOST_THREADS * (int64_t)rq_one_lap(q);
    }
    return sound;
}

const rq_algorithm rq_ffq RQ_PRIVATE(rq_ffq) = {
    .kind = RINGQ_FFQ,
    .lay_out = lay_out,
    .init = init,
    .enqueue = enqueue_single,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_marked,
    .dequeue_batch = dequeue_batch,
    .lend_free = lend_free,
    .lend_filled = lend_filled,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .is_held_up = is_held_up,
    .length = length,
    .is_sound = is_sound,
    .moves_alone = {true, false},
    .version = 1,
};

const rq_algorithm rq_ffqm RQ_PRIVATE(rq_ffqm) = {
    .kind = RINGQ_FFQM,
    .refuse = refuse,
    .lay_out = lay_out,
    .init = init,
    .enqueue = enqueue_multi,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch_multi,
    .dequeue_batch = dequeue_batch,
    .lend_free = lend_free,
    .lend_filled = lend_filled,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .is_held_up = is_held_up,
    .length = length,
    .is_sound = is_sound,
    .version = 1,
};
