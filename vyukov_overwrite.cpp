//go:build cgo && (amd64 || arm64)

/* Overwrite: a list of full nodes and a list of free ones. A producer that finds the
 * queue full steals the oldest node. One producer, one consumer.
 *
 * After Dmitry Vyukov's non-blocking-producer queue, whose functions' names are kept. See
 * docs/algorithms/overwrite.md. The Go twin is pure/vyukov_overwrite.go. It needs no C++ runtime.
 *
 *     free list  -->  full_tail, being filled  -->  full list  -->  the consumer's  -->  free list
 *                          ^---------- stolen ----------'
 *
 * The tail counts enqueues. The head is | removals: 32 bits | oldest full node: 32 bits |.
 *
 * Invariants:
 *   - A node holds an item once it has a link. full_tail has none and is the producer's.
 *   - Whoever moves the head off a node owns that node.
 *   - The producer steals only when enqueues - removals is the capacity.
 *   - Otherwise a free node is there: beside capacity full ones, SPARE_NODES covers
 *     full_tail, the free list's last node, one that the consumer holds between prepare
 *     and commit, and one that it is copying.
 *
 * Progress: the producer is wait-free and the consumer lock-free. The consumer is misled
 * only if it stalls inside a call for an exact multiple of 2^32 removals. */
#include "csrc/core/algorithm.h"

namespace {

constexpr uint32_t NONE = 0; /* node 0 exists but is never used, so every link is in bounds */
constexpr uint64_t SPARE_NODES = 4;
constexpr uint64_t MOST_CLAIMED = 64; /* at once, which bounds how far the tail runs ahead */
constexpr unsigned NODE_BITS = 32;

uint32_t node_of(uint64_t head)
{
    return static_cast<uint32_t>(head);
}

uint32_t removals_of(uint64_t head)
{
    return static_cast<uint32_t>(head >> NODE_BITS);
}

uint64_t make_head(uint32_t removals, uint32_t node)
{
    return uint64_t{removals} << NODE_BITS | node;
}

uint32_t enqueues_of(uint64_t tail)
{
    return static_cast<uint32_t>(tail / RQ_STEP);
}

RQ_INLINE rq_atomic32 *link_of(const ringq *q, uint32_t node)
{
    return reinterpret_cast<rq_atomic32 *>(rq_state(q, node));
}

int64_t length(const ringq * /*q*/, uint64_t tail, uint64_t head)
{
    return static_cast<int32_t>(enqueues_of(tail) - removals_of(head));
}

RQ_INLINE uint32_t read_link(const ringq *q, uint32_t node)
{
    /* Acquire: sees the item, or the steal that cleared the link; pairs with the store in
     * write_link. */
    return atomic_load_explicit(link_of(q, node), memory_order_acquire);
}

RQ_INLINE void write_link(rq_atomic32 *link, uint32_t next)
{
    /* Release: publishes the item, or the steal that came before; pairs with the load in
     * read_link. */
    atomic_store_explicit(link, next, memory_order_release);
}

RQ_INLINE uint64_t read_head(const ringq *q)
{
    /* Acquire: sees the links written, and the nodes freed, before that removal; pairs with the
     * CAS in remove_oldest. */
    return atomic_load_explicit(&q->head, memory_order_acquire);
}

/* Moves the head from its node on to next, unless the other side has moved it. */
RQ_INLINE bool remove_oldest(ringq *q, uint64_t head, uint32_t next)
{
    /* Release: publishes the links written, and the nodes freed, so far; pairs with the load in
     * read_head. */
    return atomic_compare_exchange_strong_explicit(&q->head, &head,
                                                   make_head(removals_of(head) + 1, next),
                                                   memory_order_release, memory_order_relaxed);
}

RQ_INLINE bool is_full(const ringq *q, uint64_t tail, uint64_t head)
{
    return static_cast<int32_t>(length(q, tail, head)) >= static_cast<int32_t>(q->capacity);
}

/* The node that the producer fills next. */
RQ_INLINE uint32_t producer_node(const ringq *q)
{
    return atomic_load_explicit(&q->full_tail, memory_order_relaxed);
}

/* Takes a node for the enqueue at tail: the oldest full one if the enqueues before it fill the
 * queue, and otherwise a free one. The count makes the original's second look needless. */
RQ_INLINE uint32_t get_free_node(ringq *q, uint64_t tail)
{
    if (RQ_UNLIKELY(is_full(q, tail, atomic_load_explicit(&q->head_seen, memory_order_relaxed)))) {
        uint64_t head = read_head(q);
        if (is_full(q, tail, head)) {
            if (remove_oldest(q, head, read_link(q, node_of(head)))) {
                uint64_t dropped = atomic_load_explicit(&q->dropped, memory_order_relaxed);
                atomic_store_explicit(&q->dropped, dropped + 1, memory_order_relaxed);
                atomic_store_explicit(&q->head_seen, head, memory_order_relaxed);
                return node_of(head);
            }
            head = read_head(q); /* the consumer made room */
        }
        atomic_store_explicit(&q->head_seen, head, memory_order_relaxed);
    }
    uint32_t node = atomic_load_explicit(&q->free_head, memory_order_relaxed);
    atomic_store_explicit(&q->free_head, read_link(q, node), memory_order_relaxed);
    return node;
}

/* Counts n enqueues, from *tail on, and cancels a prepare. Only closing can make it fail. */
RQ_INLINE bool claim_tail(ringq *q, uint64_t n, uint64_t *tail)
{
    atomic_store_explicit(&q->prepared, 0, memory_order_relaxed);
    *tail = atomic_load_explicit(&q->tail, memory_order_relaxed) & ~RQ_CLOSED_BIT;
    return rq_race(&q->tail, tail, *tail + n * RQ_STEP);
}

/* Publishes the producer's node as the enqueue at tail, by linking it to its next one. */
RQ_INLINE void enqueue_commit(ringq *q, rq_atomic32 *link, uint64_t tail)
{
    uint32_t next = get_free_node(q, tail);
    write_link(link_of(q, next), NONE);
    write_link(link, next);
    atomic_store_explicit(&q->full_tail, next, memory_order_relaxed);
}

RQ_INLINE void put(ringq *q, const void *item, uint64_t tail)
{
    uint32_t node = producer_node(q); /* the original's enqueue_prepare */
    rq_atomic32 *link = link_of(q, node);
    rq_put(q, rq_item(q, node), item);
    enqueue_commit(q, link, tail);
}

ringq_status enqueue(ringq *q, const void *item, rq_patience /*patience*/)
{
    uint64_t tail = 0;
    if (!claim_tail(q, 1, &tail)) {
        return rq_finish(q, RQ_PRODUCERS, RINGQ_CLOSED);
    }
    put(q, item, tail);
    return rq_finish(q, RQ_PRODUCERS, RINGQ_OK);
}

/* Takes the oldest node for the consumer, or says why not where the original would sleep. */
RQ_INLINE ringq_status get_full_node(ringq *q, rq_patience patience, uint32_t *node)
{
    for (;; patience = rq_back_off(patience)) {
        uint64_t head = read_head(q);
        *node = node_of(head);
        uint32_t next = read_link(q, *node);
        if (RQ_LIKELY(next != NONE)) {
            if (RQ_LIKELY(remove_oldest(q, head, next))) {
                return RINGQ_OK;
            }
        } else if (read_head(q) == head) { /* or else the node was stolen */
            uint64_t tail = 0;
            return rq_is_closed(q, &tail) && length(q, tail, head) == 0 ? RINGQ_CLOSED
                                                                        : RINGQ_EMPTY;
        }
    }
}

/* Puts the consumer's node on the free list. */
RQ_INLINE void dequeue_commit(ringq *q, uint32_t node)
{
    write_link(link_of(q, atomic_load_explicit(&q->free_tail, memory_order_relaxed)), node);
    atomic_store_explicit(&q->free_tail, node, memory_order_relaxed);
}

RQ_INLINE ringq_status take(ringq *q, void *item, rq_patience patience)
{
    uint32_t node = NONE;
    ringq_status status = get_full_node(q, patience, &node); /* the original's dequeue_prepare */
    if (status == RINGQ_OK) {
        rq_get(q, rq_item(q, node), item);
        dequeue_commit(q, node);
    }
    return status;
}

ringq_status dequeue(ringq *q, void *item, rq_patience patience)
{
    return rq_finish(q, RQ_CONSUMERS, take(q, item, patience));
}

rq_result enqueue_batch(ringq *q, const void *items, size_t want, rq_patience /*patience*/)
{
    uint64_t tail = 0;
    for (size_t n = 0; n < want; n++, tail += RQ_STEP) {
        if (n % MOST_CLAIMED == 0 &&
            !claim_tail(q, want - n < MOST_CLAIMED ? want - n : MOST_CLAIMED, &tail)) {
            return rq_result_of(n, RINGQ_CLOSED);
        }
        put(q, static_cast<const char *>(items) + n * q->item_size, tail);
    }
    return static_cast<rq_result>(want);
}

/* It goes node by node, as the spare nodes allow the consumer only one at a time. */
rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    for (size_t n = 0; n < want; n++) {
        ringq_status status = take(q, static_cast<char *>(items) + n * q->item_size, patience);
        if (status != RINGQ_OK) {
            return rq_result_of(n, status);
        }
    }
    return static_cast<rq_result>(want);
}

/* The original's own interface: the same steps, with the caller between their halves. */
ringq_status prepare(ringq *q, rq_side side, void **item)
{
    if (side == RQ_PRODUCERS) {
        atomic_store_explicit(&q->prepared, 1, memory_order_relaxed);
        *item = rq_item(q, producer_node(q));
        return RINGQ_OK;
    }
    uint32_t node = atomic_load_explicit(&q->held, memory_order_relaxed);
    ringq_status status = node != NONE ? RINGQ_OK : get_full_node(q, RQ_BRIEF, &node);
    if (status == RINGQ_OK) {
        atomic_store_explicit(&q->held, node, memory_order_relaxed);
        *item = rq_item(q, node);
    }
    return status;
}

ringq_status commit(ringq *q, rq_side side)
{
    uint32_t mark =
        atomic_load_explicit(side == RQ_PRODUCERS ? &q->prepared : &q->held, memory_order_relaxed);
    if (mark == 0) {
        return RINGQ_INVALID;
    }
    uint64_t tail = 0;
    if (side == RQ_CONSUMERS) {
        atomic_store_explicit(&q->held, NONE, memory_order_relaxed);
        dequeue_commit(q, mark);
    } else if (claim_tail(q, 1, &tail)) {
        enqueue_commit(q, link_of(q, producer_node(q)), tail);
    } else {
        return RINGQ_CLOSED;
    }
    return RINGQ_OK;
}

bool can_enqueue(const ringq * /*q*/)
{
    return true;
}

bool can_dequeue(const ringq *q)
{
    uint64_t head = rq_head_for_waiter(q);
    uint64_t tail = rq_tail_for_waiter(q);
    return (tail & RQ_CLOSED_BIT) != 0 || length(q, tail, head) != 0;
}

bool is_held_up(const ringq *q, uint64_t tail)
{
    uint64_t head = read_head(q);
    return length(q, tail, head) != 0 && read_link(q, node_of(head)) == NONE &&
           read_head(q) == head;
}

uint32_t last_node(uint64_t capacity)
{
    return static_cast<uint32_t>(capacity + SPARE_NODES);
}

uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    constexpr uint64_t wide = 16;
    uint64_t link_size = item_size != 0 && item_size % wide == 0 ? wide : sizeof(uint64_t);
    return rq_interleave(layout, uint64_t{last_node(capacity)} + 1, link_size, item_size);
}

void init(ringq *q, uint64_t start)
{
    uint32_t last = last_node(q->capacity);
    for (uint32_t node = 2; node < last; node++) {
        atomic_store_explicit(link_of(q, node), node + 1, memory_order_relaxed);
    }
    uint64_t head = make_head(enqueues_of(start), 1);
    atomic_store_explicit(&q->head, head, memory_order_relaxed);
    atomic_store_explicit(&q->head_seen, head, memory_order_relaxed);
    atomic_store_explicit(&q->full_tail, 1, memory_order_relaxed);
    atomic_store_explicit(&q->free_head, 2, memory_order_relaxed);
    atomic_store_explicit(&q->free_tail, last, memory_order_relaxed);
}

/* Links become addresses, so every one is checked. */
bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    uint32_t last = last_node(q->capacity);
    for (uint32_t node = 0; node <= last; node++) {
        if (read_link(q, node) > last) {
            return false;
        }
    }
    auto is_node = [last](uint32_t node) { return node != NONE && node <= last; };
    int64_t items = length(q, tail, head);
    return items >= 0 && static_cast<uint64_t>(items) <= q->capacity + MOST_CLAIMED &&
           is_node(node_of(head)) && is_node(producer_node(q)) &&
           is_node(atomic_load_explicit(&q->free_head, memory_order_relaxed)) &&
           is_node(atomic_load_explicit(&q->free_tail, memory_order_relaxed)) &&
           atomic_load_explicit(&q->held, memory_order_relaxed) <= last;
}

/* C++17 has no designated initializers. */
constexpr rq_algorithm describe()
{
    rq_algorithm algorithm{};
    algorithm.kind = RINGQ_OVERWRITE;
    algorithm.lay_out = lay_out;
    algorithm.init = init;
    algorithm.enqueue = enqueue;
    algorithm.dequeue = dequeue;
    algorithm.enqueue_batch = enqueue_batch;
    algorithm.dequeue_batch = dequeue_batch;
    algorithm.prepare = prepare;
    algorithm.commit = commit;
    algorithm.can_enqueue = can_enqueue;
    algorithm.can_dequeue = can_dequeue;
    algorithm.is_held_up = is_held_up;
    algorithm.length = length;
    algorithm.is_sound = is_sound;
    algorithm.version = 1;
    return algorithm;
}

} // namespace

extern "C" constexpr rq_algorithm rq_overwrite RQ_PRIVATE(rq_overwrite) = describe();
