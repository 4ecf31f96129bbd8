//go:build cgo && (amd64 || arm64)

/* FFQ and FFQM: each item has a rank, and a producer skips a cell that a slow
 * consumer still holds. One producer (FFQ^s) or many (FFQ^m), many consumers.
 *
 * After Arnautov, Felber, Fetzer and Trach, "FFQ: A Fast Single-Producer/Multiple-
 * Consumer Concurrent FIFO Queue" (IPDPS 2017), as its erratum prints it. Line numbers
 * are those of Algorithms 1 and 2 there. See docs/algorithms/ffq.md.
 * The Go twin is pure/ffq.go.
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
 * its fence (fence.h). Claiming is otherwise lock-free. A stalled
 * consumer keeps only its own cells. A producer that stalls with a rank makes the queue
 * look empty there until it goes on. */
#include "csrc/core/fence.h"
#include "csrc/core/pair.h"

enum { FREE = 0, CLAIMED = 1, FILLED = 2 };

/* first is the rank word and second the gap. */
RQ_INLINE rq_pair *cell_at(const ringq *q, uint64_t rank)
{
    return (rq_pair *)((char *)q + sizeof(ringq)) + rq_index(q, rank);
}

RQ_INLINE void *item_at(const ringq *q, uint64_t rank)
{
    return rq_item(q, rq_index(q, rank));
}

RQ_INLINE bool is_free(const ringq *q, uint64_t rank)
{
    return rq_read_state(&cell_at(q, rank)->first) == FREE;
}

RQ_INLINE uint64_t read_gap(const rq_pair *cell)
{
    /* Acquire: sees each rank written before this gap; pairs with the store in skip_single and
     * rq_pair_cas in take_cell_multi. */
    return atomic_load_explicit(&cell->second, memory_order_acquire);
}

/* Each one-item call is the listing's usual case. It leaves the other branch, which skips a cell or
 * passes a skipped one, to a batch of one. */
RQ_NOINLINE ringq_status enqueue_single_slowly(ringq *q, const void *item);
RQ_NOINLINE ringq_status enqueue_multi_slowly(ringq *q, const void *item, rq_patience patience);
RQ_NOINLINE ringq_status dequeue_slowly(ringq *q, void *item, rq_patience patience);

/* Algorithm 1's FFQ_ENQ. The tail moves first, as that is what a close races with. */
RQ_INLINE bool put_single(ringq *q, const void *item, bool is_unfenced)
{
    uint64_t rank = atomic_load_explicit(&q->tail, memory_order_relaxed);
    rq_pair *cell = cell_at(q, rank); /* line 12 */
    uint64_t index = rq_index(q, rank);
    uint64_t next = rq_next(q, rank);
    if (RQ_UNLIKELY(rq_read_state(&cell->first) != FREE)) { /* line 13 */
        return false;
    }
    if (!(is_unfenced ? rq_move_unfenced(q, RQ_PRODUCERS, rank, next) /* line 19 */
                      : rq_move(q, RQ_PRODUCERS, rank & ~RQ_CLOSED_BIT, next))) {
        return false;
    }
    uint64_t lap = rank - index * RQ_STEP;
    atomic_store_explicit(&cell->second, lap - rq_one_lap(q), memory_order_relaxed);
    rq_put(q, rq_item(q, index), item);     /* line 16 */
    rq_publish(&cell->first, lap + FILLED); /* line 17 */
    rq_look_ahead(cell);
    return true;
}

static ringq_status enqueue_single(ringq *q, const void *item, rq_patience patience)
{
    (void)patience; /* the producer has no rival */
    return RQ_LIKELY(rq_is_unfenced(q, RQ_PRODUCERS) && put_single(q, item, true))
               ? rq_finish(q, RQ_PRODUCERS, RINGQ_OK)
               : enqueue_single_slowly(q, item);
}

/* Algorithm 2's inner loop, lines 6 to 9: claims a rank's cell if it is wanted and free. Otherwise
 * the rank ends skipped, by this call or by a producer in a later lap. */
RQ_INLINE bool take_cell_multi(ringq *q, rq_pair *cell, uint64_t lap, bool wanted)
{
    for (uint64_t gap = read_gap(cell); RQ_LIKELY(rq_lead(gap, lap) < 0); gap = read_gap(cell)) {
        uint64_t word = rq_read_state(&cell->first);
        bool claiming = RQ_LIKELY(wanted && word == FREE);
        /* Seq_cst, as every rq_pair_cas is: publishes rank and gap as one; pairs with the load in
         * read_gap. The model passes with release: the one instruction serves all callers. */
        if (RQ_LIKELY(rq_pair_cas(cell, word, gap, claiming ? lap + CLAIMED : word, lap))) {
            if (claiming) {
                return true;
            }
            break;
        }
    }
    atomic_fetch_add_explicit(&q->skipped, 1, memory_order_relaxed);
    return false;
}

/* Algorithm 2's FFQ_ENQ. A try cannot give a rank back, so it looks at the cell first, and line 4's
 * fetch-and-increment is a CAS. */
static ringq_status enqueue_multi(ringq *q, const void *item, rq_patience patience)
{
    uint64_t rank = atomic_load_explicit(&q->tail, memory_order_relaxed);
    rq_pair *cell = cell_at(q, rank); /* line 5 */
    uint64_t lap = rq_lap(q, rank);
    if (RQ_UNLIKELY((rank & RQ_CLOSED_BIT) || rq_read_state(&cell->first) != FREE)) {
        return enqueue_multi_slowly(q, item, patience);
    }
    if (!rq_race(&q->tail, &rank, rq_next(q, rank))) { /* line 4 */
        patience = rq_back_off(patience);
        return enqueue_multi_slowly(q, item, patience);
    }
    if (!take_cell_multi(q, cell, lap, true)) {
        return enqueue_multi_slowly(q, item, patience);
    }
    rq_put(q, item_at(q, rank), item);      /* line 10 */
    rq_publish(&cell->first, lap + FILLED); /* line 11 */
    rq_look_ahead(cell);
    return rq_finish(q, RQ_PRODUCERS, RINGQ_OK);
}

/* Algorithm 1's FFQ_DEQ. It too looks first, and takes its rank by a CAS. */
static ringq_status dequeue(ringq *q, void *item, rq_patience patience)
{
    uint64_t rank = atomic_load_explicit(&q->head, memory_order_relaxed);
    rq_pair *cell = cell_at(q, rank); /* line 22 */
    uint64_t index = rq_index(q, rank);
    if (RQ_UNLIKELY(index + 1 >= q->capacity)) { /* the lap's last cell, or a head past it */
        return dequeue_slowly(q, item, patience);
    }
    uint64_t filled_lap = rq_read_state(&cell->first) - FILLED;
    if (RQ_UNLIKELY(filled_lap + index * RQ_STEP != rank)) { /* line 25 */
        return dequeue_slowly(q, item, patience);
    }
    if (!rq_race(&q->head, &rank, rank + RQ_STEP)) { /* line 21 */
        patience = rq_back_off(patience);
        return dequeue_slowly(q, item, patience);
    }
    rq_get(q, rq_item(q, index), item); /* line 26 */
    rq_publish(&cell->first, FREE);     /* line 27 */
    rq_look_ahead(cell);
    return rq_finish(q, RQ_CONSUMERS, RINGQ_OK);
}

/* The producers' batches, and the skipping of cells. */

/* Algorithm 1's line 14. */
static void skip_single(ringq *q, uint64_t rank)
{
    uint64_t skipped = atomic_load_explicit(&q->skipped, memory_order_relaxed);
    atomic_store_explicit(&q->skipped, skipped + 1, memory_order_relaxed);
    /* Release: whoever sees this gap sees the rank that occupies the cell; pairs with the load
     * in read_gap. The model passes with relaxed: only a consumer that takes its rank before it
     * looks needs this, as those of ringq 1.0 do. */
    atomic_store_explicit(&cell_at(q, rank)->second, rq_lap(q, rank), memory_order_release);
}

/* Readies the cell of a rank that the caller has taken, if it is wanted, or else skips the rank. */
RQ_INLINE bool take_cell(ringq *q, bool multi, uint64_t rank, bool wanted)
{
    rq_pair *cell = cell_at(q, rank);
    if (multi) {
        return take_cell_multi(q, cell, rq_lap(q, rank), wanted);
    }
    if (wanted) {
        atomic_store_explicit(&cell->second, rq_lap(q, rank) - rq_one_lap(q), memory_order_relaxed);
    } else {
        skip_single(q, rank);
    }
    return wanted;
}

/* Moves *rank on to the first free cell, if there is one. It looks only at cells whose last rank
 * consumers have taken. Each of those that is still occupied has a call in flight, so a plainly
 * full ring costs no search. */
static bool find_free(const ringq *q, uint64_t *rank)
{
    uint64_t head = rq_settle(q, atomic_load_explicit(&q->head, memory_order_relaxed));
    int64_t waiting = rq_distance(q, *rank, head);
    for (int64_t reach = (int64_t)q->capacity - (waiting > 0 ? waiting : 0); reach > 0; reach--) {
        if (is_free(q, *rank)) {
            return true;
        }
        *rank = rq_next(q, *rank);
    }
    return false;
}

RQ_INLINE rq_run run_at(const ringq *q, uint64_t rank, uint64_t n, bool is_to_fill)
{
    return (rq_run){.index = (uint32_t)rq_index(q, rank),
                    .count = (uint32_t)n,
                    .value = is_to_fill ? rq_lap(q, rank) + FILLED : FREE,
                    .slots = (uint32_t)q->capacity,
                    .wrap_step = is_to_fill ? (uint32_t)rq_one_lap(q) : 0};
}

/* Settles the ranks from tail to end, and returns the run of cells that it took, from first on.
 * In FFQ^m a producer of another lap can get to a cell sooner. A run has no hole, so it then starts
 * after that cell, or else ends there and the later ranks are skipped. */
RQ_INLINE rq_run take_cells(ringq *q, bool multi, uint64_t tail, uint64_t first, uint64_t end)
{
    uint64_t n = 0;
    for (uint64_t rank = tail, wanted = first; rank != end;) {
        uint64_t next = rq_next(q, rank);
        if (RQ_LIKELY(take_cell(q, multi, rank, rank == wanted))) {
            n++;
            wanted = next;
        } else if (rank == first) {
            first = wanted = next;
        }
        rank = next;
    }
    return run_at(q, first, n, true);
}

/* Moves the tail over any cells to skip and then a run of free ones. */
RQ_INLINE ringq_status claim_free(ringq *q, bool multi, size_t want, rq_patience patience,
                                  rq_run *run)
{
    for (;; patience = rq_back_off(patience)) {
        uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
        if (tail & RQ_CLOSED_BIT) {
            return RINGQ_CLOSED;
        }
        uint64_t first = tail;
        if (RQ_UNLIKELY(!is_free(q, tail)) && !find_free(q, &first)) {
            if (atomic_load_explicit(&q->tail, memory_order_relaxed) == tail) {
                return RINGQ_FULL;
            }
            continue;
        }
        uint64_t end = rq_next(q, first);
        for (size_t n = 1; n < want && end != tail + rq_one_lap(q) && is_free(q, end); n++) {
            end = rq_next(q, end);
        }
        if (multi ? rq_race(&q->tail, &tail, end) : rq_move(q, RQ_PRODUCERS, tail, end)) {
            *run = take_cells(q, multi, tail, first, end);
            if (RQ_LIKELY(run->count > 0)) {
                return RINGQ_OK;
            }
        }
    }
}

static ringq_status claim_free_single(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    return claim_free(q, false, want, patience, run);
}

static ringq_status claim_free_multi(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    return claim_free(q, true, want, patience, run);
}

/* The consumers' batches, and the passing of skipped ranks. */

/* What has become of a rank. */
typedef enum { RANK_PENDING, RANK_FILLED, RANK_SKIPPED } verdict;

/* Algorithm 1's lines 25 and 29. */
RQ_INLINE verdict look(const ringq *q, uint64_t rank)
{
    /* The gap comes first. Read second, it could be a later lap's, set after the item landed. */
    const rq_pair *cell = cell_at(q, rank);
    uint64_t gap = read_gap(cell);
    uint64_t word = rq_read_state(&cell->first);
    uint64_t lap = rq_lap(q, rank);
    if (word == lap + FILLED) {
        return RANK_FILLED;
    }
    return rq_lead(gap, lap) >= 0 && word != lap + CLAIMED ? RANK_SKIPPED : RANK_PENDING;
}

/* Moves the head over each skipped rank in turn (line 30), and then over a run of filled ones. */
static ringq_status claim_filled(ringq *q, size_t want, rq_patience patience, rq_run *run)
{
    for (;;) {
        uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
        uint64_t first = rq_settle(q, head);
        verdict found = look(q, first);
        if (found == RANK_PENDING) { /* line 32, but a try does not wait */
            if (atomic_load_explicit(&q->head, memory_order_relaxed) == head) {
                return rq_empty_or_closed(q, first);
            }
            continue;
        }
        size_t n = 1;
        uint64_t end = rq_next(q, first);
        for (; found == RANK_FILLED && n < want && look(q, end) == RANK_FILLED; n++) {
            end = rq_next(q, end);
        }
        if (!rq_race(&q->head, &head, end)) {
            patience = rq_back_off(patience);
        } else if (found == RANK_FILLED) {
            *run = run_at(q, first, n, false);
            return RINGQ_OK;
        } else {
            atomic_fetch_add_explicit(&q->passed, 1, memory_order_relaxed);
        }
    }
}

/* A rank that has been dequeued looks pending too, but the head has then passed it. */
static bool is_awaited(const ringq *q, uint64_t rank)
{
    return look(q, rank) == RANK_PENDING &&
           rq_lead(rq_settle(q, atomic_load_explicit(&q->head, memory_order_relaxed)), rank) <= 0;
}

/* Skips the ranks that FFQ's last producer took and never filled. They lie within a lap. */
RQ_NOINLINE void skip_abandoned(ringq *q)
{
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed) & ~RQ_CLOSED_BIT;
    for (uint64_t rank = tail - rq_one_lap(q); rank != tail; rank = rq_next(q, rank)) {
        if (is_awaited(q, rank)) {
            skip_single(q, rank);
        }
    }
}

/* A skipped cell or rank ends a run, so a batch goes on until a claim fails. */
RQ_INLINE rq_result move_runs(ringq *q, rq_side side, rq_claim *claim, const void *items,
                              size_t want, rq_patience patience)
{
    size_t moved = 0;
    while (moved < want) {
        const char *rest = (const char *)items + moved * q->item_size;
        rq_result n = rq_move_run(q, side, claim, rest, want - moved, patience);
        if (n < 0) {
            return rq_result_of(moved, rq_status(n));
        }
        moved += (size_t)n;
    }
    return (rq_result)moved;
}

/* For files: FFQ's producer marks its call in filling, so a mark that is there already is a dead
 * producer's. An unfenced queue is private, so enqueue_single needs none. */
RQ_INLINE rq_result enqueue_batch_single(ringq *q, const void *items, size_t want,
                                         rq_patience patience)
{
    if (RQ_UNLIKELY(atomic_load_explicit(&q->filling, memory_order_relaxed) != 0)) {
        skip_abandoned(q);
    }
    atomic_store_explicit(&q->filling, 1, memory_order_relaxed);
    rq_compiler_barrier();
    rq_result moved = want == 1 && put_single(q, items, false)
                          ? 1
                          : move_runs(q, RQ_PRODUCERS, claim_free_single, items, want, patience);
    rq_compiler_barrier();
    atomic_store_explicit(&q->filling, 0, memory_order_relaxed);
    return moved;
}

static rq_result enqueue_batch_multi(ringq *q, const void *items, size_t want, rq_patience patience)
{
    return move_runs(q, RQ_PRODUCERS, claim_free_multi, items, want, patience);
}

static rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    return move_runs(q, RQ_CONSUMERS, claim_filled, items, want, patience);
}

RQ_NOINLINE ringq_status enqueue_single_slowly(ringq *q, const void *item)
{
    return rq_finish(q, RQ_PRODUCERS, rq_status(enqueue_batch_single(q, item, 1, RQ_BRIEF)));
}

RQ_NOINLINE ringq_status enqueue_multi_slowly(ringq *q, const void *item, rq_patience patience)
{
    return rq_finish(q, RQ_PRODUCERS, rq_status(enqueue_batch_multi(q, item, 1, patience)));
}

RQ_NOINLINE ringq_status dequeue_slowly(ringq *q, void *item, rq_patience patience)
{
    return rq_finish(q, RQ_CONSUMERS, rq_status(dequeue_batch(q, item, 1, patience)));
}

/* Producers may sleep only behind an earlier lap's item that no consumer has taken. */
static bool can_enqueue(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    uint64_t word = rq_read_state(&cell_at(q, tail)->first);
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

static bool is_room_held(const ringq *q, uint64_t tail)
{
    return !is_free(q, tail) && !find_free(q, &tail);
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
    .version = 1,
    .enqueue = enqueue_single,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch_single,
    .dequeue_batch = dequeue_batch,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .is_held_up = is_held_up,
    .is_room_held = is_room_held,
    .moves_alone = {true, false},
    .lay_out = lay_out,
    .init = init,
    .length = length,
    .is_sound = is_sound,
};

const rq_algorithm rq_ffqm RQ_PRIVATE(rq_ffqm) = {
    .kind = RINGQ_FFQM,
    .version = 1,
    .enqueue = enqueue_multi,
    .dequeue = dequeue,
    .enqueue_batch = enqueue_batch_multi,
    .dequeue_batch = dequeue_batch,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .is_held_up = is_held_up,
    .is_room_held = is_room_held,
    .refuse = refuse,
    .lay_out = lay_out,
    .init = init,
    .length = length,
    .is_sound = is_sound,
};
