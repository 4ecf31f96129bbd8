//go:build cgo && (amd64 || arm64)

/* Overwrite: a list of full nodes and a list of free ones. A producer that finds the
 * queue full steals the oldest node. One producer, one consumer.
 *
 * After Dmitry Vyukov's non-blocking-producer queue. See docs/algorithms/overwrite.md.
 * The Go twin is pure/vyukov_overwrite.go. This file needs no C++ runtime.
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
#include "ringq_algorithm.h"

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

uint32_t last_node(uint64_t capacity)
{
    return static_cast<uint32_t>(capacity + SPARE_NODES);
}

rq_atomic32 *link_of(const ringq *q, uint32_t node)
{
    return static_cast<rq_atomic32 *>(rq_state(q, node));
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

int64_t length(const ringq * /*q*/, uint64_t tail, uint64_t head)
{
    return static_cast<int32_t>(enqueues_of(tail) - removals_of(head));
}

uint32_t read_link(const ringq *q, uint32_t node)
{
    /* Acquire: sees the item, or the steal that cleared the link; pairs with the store in
     * write_link. */
    return atomic_load_explicit(link_of(q, node), memory_order_acquire);
}

void write_link(ringq *q, uint32_t node, uint32_t next)
{
    /* Release: publishes the item, or the steal that came before; pairs with the load in
     * read_link. */
    atomic_store_explicit(link_of(q, node), next, memory_order_release);
}

uint64_t read_head(const ringq *q)
{
    /* Acquire: sees the links written, and the nodes freed, before that removal; pairs with the
     * CAS in remove_oldest. */
    return atomic_load_explicit(&q->head, memory_order_acquire);
}

/* Moves the head from its node on to next, unless the other side has moved it. */
bool remove_oldest(ringq *q, uint64_t head, uint32_t next)
{
    /* Release: publishes the links written, and the nodes freed, so far; pairs with the load in
     * read_head. */
    return atomic_compare_exchange_strong_explicit(&q->head, &head,
                                                   make_head(removals_of(head) + 1, next),
                                                   memory_order_release, memory_order_relaxed);
}

bool is_full(const ringq *q, uint64_t tail, uint64_t head)
{
    return length(q, tail, head) >= static_cast<int64_t>(q->capacity);
}

/* Steals the oldest node if the enqueues before tail fill the queue. Otherwise it returns
 * NONE, and a free node is there. */
RQ_INLINE uint32_t steal_if_full(ringq *q, uint64_t tail)
{
    if (!is_full(q, tail, atomic_load_explicit(&q->head_seen, memory_order_relaxed))) {
        return NONE;
    }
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
    return NONE;
}

uint32_t take_free_node(ringq *q)
{
    uint32_t node = atomic_load_explicit(&q->free_head, memory_order_relaxed);
    atomic_store_explicit(&q->free_head, read_link(q, node), memory_order_relaxed);
    return node;
}

void give_free_node(ringq *q, uint32_t node)
{
    write_link(q, atomic_load_explicit(&q->free_tail, memory_order_relaxed), node);
    atomic_store_explicit(&q->free_tail, node, memory_order_relaxed);
}

uint32_t producer_node(const ringq *q)
{
    return atomic_load_explicit(&q->full_tail, memory_order_relaxed);
}

/* Counts n enqueues, from *tail on. False if the queue is closed. */
RQ_INLINE bool claim_tail(ringq *q, uint64_t n, uint64_t *tail)
{
    atomic_store_explicit(&q->prepared, 0, memory_order_relaxed);
    *tail = atomic_load_explicit(&q->tail, memory_order_relaxed) & ~RQ_CLOSED_BIT;
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * rq_tail_for_waiter. Only closing can make it fail. */
    return atomic_compare_exchange_strong_explicit(&q->tail, tail, *tail + n * RQ_STEP,
                                                   memory_order_seq_cst, memory_order_relaxed);
}

/* Publishes the producer's node as the enqueue at tail, and takes another. True if that
 * one was stolen, and so holds a dropped item. */
RQ_INLINE bool publish(ringq *q, uint64_t tail)
{
    uint32_t stolen = steal_if_full(q, tail);
    uint32_t next = stolen != NONE ? stolen : take_free_node(q);
    write_link(q, next, NONE);
    write_link(q, producer_node(q), next);
    atomic_store_explicit(&q->full_tail, next, memory_order_relaxed);
    return stolen != NONE;
}

/* Takes the oldest node for the consumer. */
RQ_INLINE rq_result claim_head(ringq *q, rq_patience patience, uint32_t *node)
{
    for (unsigned losses = 0;; rq_back_off(patience, &losses)) {
        uint64_t head = read_head(q);
        *node = node_of(head);
        uint32_t next = read_link(q, *node);
        if (next != NONE) {
            if (remove_oldest(q, head, next)) {
                return 1;
            }
        } else if (read_head(q) == head) { /* or else the node was stolen */
            uint64_t tail = 0;
            return rq_is_closed(q, &tail) && length(q, tail, head) == 0 ? RQ_CLOSED : RQ_EMPTY;
        }
    }
}

/* Enqueues the items, calling on_drop with each node that it steals. */
template <typename OnDrop>
RQ_INLINE rq_result enqueue_each(ringq *q, const void *items, size_t want, OnDrop on_drop)
{
    size_t moved = 0;
    while (moved < want) {
        uint64_t n = want - moved < MOST_CLAIMED ? want - moved : MOST_CLAIMED;
        uint64_t tail = 0;
        if (!claim_tail(q, n, &tail)) {
            return moved > 0 ? static_cast<rq_result>(moved) : rq_result{RQ_CLOSED};
        }
        for (; n > 0; n--, tail += RQ_STEP) {
            rq_put(q, rq_item(q, producer_node(q)), items, moved++);
            if (publish(q, tail)) {
                on_drop(producer_node(q));
            }
        }
    }
    return static_cast<rq_result>(moved);
}

RQ_INLINE rq_result enqueue_batch(ringq *q, const void *items, size_t want,
                                  rq_patience /*patience*/)
{
    return enqueue_each(q, items, want, [](uint32_t /*node*/) {});
}

/* A batch goes node by node, as the spare nodes allow the consumer only one at a time. */
RQ_INLINE rq_result dequeue_batch(ringq *q, void *items, size_t want, rq_patience patience)
{
    for (size_t n = 0; n < want; n++) {
        uint32_t node = NONE;
        rq_result result = claim_head(q, patience, &node);
        if (result < 0) {
            return n > 0 ? static_cast<rq_result>(n) : result;
        }
        rq_get(q, rq_item(q, node), items, n);
        give_free_node(q, node);
    }
    return static_cast<rq_result>(want);
}

rq_result exchange(ringq *q, void *items, size_t n, size_t *dropped)
{
    *dropped = 0;
    return enqueue_each(q, items, n,
                        [=](uint32_t node) { rq_get(q, rq_item(q, node), items, (*dropped)++); });
}

rq_result enqueue(ringq *q, const void *item, rq_patience patience)
{
    return enqueue_batch(q, item, 1, patience);
}

rq_result dequeue(ringq *q, void *item, rq_patience patience)
{
    return dequeue_batch(q, item, 1, patience);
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

rq_result enqueue_prepare(ringq *q, void **item)
{
    atomic_store_explicit(&q->prepared, 1, memory_order_relaxed);
    *item = rq_item(q, producer_node(q));
    return 1;
}

rq_result enqueue_commit(ringq *q)
{
    if (atomic_load_explicit(&q->prepared, memory_order_relaxed) == 0) {
        return RQ_INVALID;
    }
    uint64_t tail = 0;
    if (!claim_tail(q, 1, &tail)) {
        return RQ_CLOSED;
    }
    publish(q, tail);
    return 1;
}

rq_result dequeue_prepare(ringq *q, void **item)
{
    uint32_t node = atomic_load_explicit(&q->held, memory_order_relaxed);
    if (node == NONE) {
        rq_result result = claim_head(q, RQ_BRIEF, &node);
        if (result < 0) {
            return result;
        }
        atomic_store_explicit(&q->held, node, memory_order_relaxed);
    }
    *item = rq_item(q, node);
    return 1;
}

rq_result dequeue_commit(ringq *q)
{
    uint32_t node = atomic_load_explicit(&q->held, memory_order_relaxed);
    if (node == NONE) {
        return RQ_INVALID;
    }
    atomic_store_explicit(&q->held, NONE, memory_order_relaxed);
    give_free_node(q, node);
    return 1;
}

rq_result prepare(ringq *q, rq_side side, void **item)
{
    return side == RQ_PRODUCERS ? enqueue_prepare(q, item) : dequeue_prepare(q, item);
}

rq_result commit(ringq *q, rq_side side)
{
    return side == RQ_PRODUCERS ? enqueue_commit(q) : dequeue_commit(q);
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
    algorithm.exchange = exchange;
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
