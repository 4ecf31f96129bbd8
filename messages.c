//go:build cgo && (amd64 || arm64)

/* Messages: byte strings of any length. Many producers, one consumer, and any of them may die.
 *
 * See docs/algorithms/messages.md. The Go twin is pure/messages.go.
 *
 * The bytes lie in a ring of grains, and a message that does not fit before the ring's end starts
 * at its beginning. A second ring has a descriptor for each message, in order:
 *
 *     | the position at which it ends: lap, grain | detail: 10 bits | state: 2 bits |
 *
 *     an old one  --closer---->  CLOSED
 *                 --producer-->  CLAIMED, by a peer
 *     CLAIMED     --producer-->  FILLED, with the unused bytes
 *                 --producer-->  DROPPED, by no one
 *                 --anyone, once that peer is dead-->  DROPPED, by that peer
 *
 * So one CAS takes the room and names its owner, and no step leaves a gap that cannot be passed.
 *
 * Invariants:
 *   - Round the ring, the descriptors' positions rise but for one fall, which follows the last
 *     claim. The header's tail is only a hint at where that is.
 *   - head <= the last claim's position <= head + one lap, and one descriptor ends at head.
 *   - A message takes a grain at least, and there are two more descriptors than grains.
 *   - A peer holds the lock on its number's byte of the file from before its first claim.
 *
 * Progress: producers are lock-free, and the consumer is wait-free. A live producer that stalls
 * with a claim makes the queue look empty there until it goes on. */
#include "csrc/core/messages.h"

#include "csrc/core/system.h"

enum { CLAIMED, FILLED, DROPPED, CLOSED };

enum {
    STATE_BITS = 2,
    TAG_BITS = 12,
    GRAIN = 1 << TAG_BITS, /* as a step between positions */
    MOST_DETAIL = (GRAIN >> STATE_BITS) - 1,
    LEAST_GRAIN_BITS = 4,
    MOST_GRAINS = 1 << 24, /* so that the oldest descriptor is less than 2^62 behind the newest */
    SPARE_DESCRIPTORS = 2  /* the one that ends at head, and one to close with */
};
static_assert(RINGQ_MOST_PEERS == MOST_DETAIL, "a peer's number is a detail");

/* A peer locks the byte of the file at its number, and the one this much further on. */
enum { NUMBER_TAKEN = MOST_DETAIL + 1 };

/* A live producer's claim mostly ends sooner than a system call does. */
enum { LOOKS_BEFORE_ASKING = 20, QUICK_LOOKS = 8, NS_BETWEEN_LOOKS = 170 };

static uint64_t position(uint64_t word)
{
    return word & ~(uint64_t)(GRAIN - 1);
}

static uint32_t detail(uint64_t word)
{
    return (uint32_t)(word >> STATE_BITS) & MOST_DETAIL;
}

static uint32_t state(uint64_t word)
{
    return (uint32_t)word & ((1U << STATE_BITS) - 1);
}

static uint64_t describe(uint64_t end, uint64_t new_detail, uint32_t new_state)
{
    return position(end) | new_detail << STATE_BITS | new_state;
}

static int64_t lead(uint64_t a, uint64_t b)
{
    return rq_lead(position(a), position(b));
}

static uint64_t to_bytes(const rq_local *local, uint64_t span)
{
    return span >> local->byte_shift;
}

static uint64_t span_for(const rq_local *local, uint64_t size)
{
    return (((size - (size != 0)) >> local->grain_bits) + 1) * GRAIN;
}

static rq_atomic64 *descriptor(const ringq *q, uint64_t index)
{
    return (rq_atomic64 *)((char *)q + sizeof(ringq)) + index;
}

static uint64_t after(const rq_local *local, uint64_t index)
{
    return RQ_LIKELY(index + 1 < local->descriptors) ? index + 1 : 0;
}

static uint64_t offset(const rq_local *local, uint64_t word)
{
    return word & local->offset_mask;
}

static char *bytes_at(const ringq *q, uint64_t at_offset)
{
    const rq_local *local = rq_local_of(q);
    return local->bytes + to_bytes(local, at_offset);
}

static uint64_t read_descriptor(const ringq *q, uint64_t index)
{
    /* Seq_cst: sees a filled message, and each claim that missed a waiter's announcement; pairs
     * with the CAS in take_descriptor and the store in publish. */
    return atomic_load_explicit(descriptor(q, index), memory_order_seq_cst);
}

RQ_INLINE bool take_descriptor(ringq *q, uint64_t index, uint64_t old, uint64_t word)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the load in
     * read_descriptor. */
    if (!atomic_compare_exchange_strong_explicit(descriptor(q, index), &old, word,
                                                 memory_order_seq_cst, memory_order_relaxed)) {
        return false;
    }
    atomic_store_explicit(&q->tail, index * RQ_STEP, memory_order_relaxed);
    return true;
}

/* Ends a claim. */
RQ_INLINE void publish(ringq *q, uint64_t index, uint64_t word)
{
    /* Release: publishes the message, or ends the use of its room; pairs with the load in
     * read_descriptor. */
    atomic_store_explicit(descriptor(q, index), word, memory_order_release);
}

RQ_INLINE uint64_t read_head_seen(const ringq *q)
{
    /* Acquire: sees the messages read up to there; pairs with the store in find_room. */
    return atomic_load_explicit(&q->head_seen, memory_order_acquire);
}

RQ_INLINE void note_head(ringq *q, uint64_t index)
{
    /* Release: publishes the head at which this descriptor ends; pairs with the load in
     * find_head. */
    atomic_store_explicit(&q->head_index, index, memory_order_release);
}

/* Two descriptors in a row. */
typedef struct cursor {
    uint64_t last;
    uint64_t next;
    uint64_t index; /* of next */
} cursor;

/* Finds the fall, so that last was the last claim at one moment of the call. False if there is
 * none. */
RQ_INLINE bool find_tail(const ringq *q, cursor *at)
{
    const rq_local *local = rq_local_of(q);
    uint64_t first = atomic_load_explicit(&q->tail, memory_order_relaxed) / RQ_STEP;
    at->index = first = RQ_LIKELY(first < local->descriptors) ? first : 0;
    uint64_t at_first = at->last = read_descriptor(q, first);
    for (;; at->last = at->next) {
        at->index = after(local, at->index);
        at->next = read_descriptor(q, at->index);
        if (RQ_LIKELY(lead(at->next, at->last) < 0)) {
            return true;
        }
        if (at->index == first) {
            if (at->next == at_first) {
                return false;
            }
            at_first = at->next;
        }
    }
}

/* Where a message of this span ends if it follows last. */
RQ_INLINE uint64_t end_after(const rq_local *local, uint64_t last, uint64_t span)
{
    return RQ_LIKELY(offset(local, last) + span <= local->end)
               ? position(last) + span
               : position(last) - offset(local, last) + local->one_lap + span;
}

/* Whether claims may reach from a head to end. */
RQ_INLINE bool reaches(const rq_local *local, uint64_t head, uint64_t end)
{
    return position(end) - position(head) <= local->one_lap;
}

/* Returns RINGQ_OK if there is room from at.last to end, or else why not. It reads the consumer's
 * line only if the last head that a producer saw leaves too little. An empty ring always has room.
 */
RQ_INLINE ringq_status find_room(ringq *q, cursor at, uint64_t end)
{
    const rq_local *local = rq_local_of(q);
    uint64_t seen = read_head_seen(q);
    if (RQ_LIKELY(reaches(local, seen, at.last) && reaches(local, seen, end))) {
        return RINGQ_OK;
    }
    uint64_t head = position(rq_head_for_waiter(q));
    if (!reaches(local, head, at.last)) { /* if the cursor is stale, its CAS will fail */
        return read_descriptor(q, at.index) == at.next ? RINGQ_DAMAGED : RINGQ_OK;
    }
    if (head != seen) {
        /* Release: passes that sight on to other producers; pairs with the load in read_head_seen.
         */
        atomic_store_explicit(&q->head_seen, head, memory_order_release);
    }
    return reaches(local, head, end) || head == position(at.last) ? RINGQ_OK : RINGQ_FULL;
}

/* Comes before a call uses the peer's number, which a forked child has yet to get. */
static ringq_status ready_peer(ringq *q, rq_side side)
{
    const rq_local *local = rq_local_of(q);
    return RQ_UNLIKELY(local->ready_child != NULL) ? local->ready_child(q, side) : RINGQ_OK;
}

ringq_status rq_messages_claim(ringq *q, ringq_reservation *reservation, size_t size, bool defers,
                               rq_patience patience)
{
    const rq_local *local = rq_local_of(q);
    if (size > local->max_size) {
        return RINGQ_TOO_LARGE;
    }
    ringq_status ready = ready_peer(q, RQ_PRODUCERS);
    if (ready != RINGQ_OK) {
        return ready;
    }
    uint64_t span = span_for(local, size);
    for (;; patience = rq_back_off(patience)) {
        cursor at;
        if (!find_tail(q, &at)) {
            return RINGQ_DAMAGED;
        }
        if (state(at.last) == CLOSED) {
            return RINGQ_CLOSED;
        }
        if (offset(local, at.last) > local->end) {
            return RINGQ_DAMAGED;
        }
        uint64_t end = end_after(local, at.last, span);
        uint64_t wanted = defers ? atomic_load_explicit(&q->wanted, memory_order_relaxed) : 0;
        ringq_status room = find_room(
            q, at, RQ_LIKELY(wanted == 0) ? end : end_after(local, end, offset(local, wanted)));
        if (room != RINGQ_OK) {
            return room;
        }
        uint64_t word = describe(end, local->peer, CLAIMED);
        if (take_descriptor(q, at.index, at.next, word)) {
            reservation->data = bytes_at(q, offset(local, end) - span);
            reservation->size = size;
            reservation->claim[0] = at.index;
            reservation->claim[1] = word;
            return RINGQ_OK;
        }
    }
}

/* A message that leaves MOST_DETAIL bytes or more unused has its length in the last four of them.
 */
void rq_messages_fill(ringq *q, const ringq_reservation *reservation, size_t length)
{
    const rq_local *local = rq_local_of(q);
    uint64_t room = to_bytes(local, span_for(local, reservation->size));
    uint64_t unused = room - length;
    if (unused >= MOST_DETAIL) {
        uint32_t trailer = (uint32_t)length;
        rq_copy_span((char *)reservation->data + room - sizeof trailer, &trailer, sizeof trailer);
        unused = MOST_DETAIL;
    }
    publish(q, reservation->claim[0], describe(reservation->claim[1], unused, FILLED));
}

/* Comes before a claim is dropped, so that length knows how far to look for such. An opener may
 * come laps after the claim has gone, and must not then replace a later gap. */
static void note_gap(ringq *q, uint64_t index, uint64_t word)
{
    for (;;) {
        /* Acquire: sees that the claims a lap before it have gone; pairs with the CAS below. */
        uint64_t noted = atomic_load_explicit(&q->last_gap, memory_order_acquire);
        if (reaches(rq_local_of(q), word, noted) || read_descriptor(q, index) != word) {
            return;
        }
        /* Release: publishes that they have; pairs with the load above. */
        if (atomic_compare_exchange_strong_explicit(&q->last_gap, &noted, position(word),
                                                    memory_order_release, memory_order_relaxed)) {
            return;
        }
    }
}

void rq_messages_abort(ringq *q, const ringq_reservation *reservation)
{
    note_gap(q, reservation->claim[0], reservation->claim[1]);
    publish(q, reservation->claim[0], describe(reservation->claim[1], 0, DROPPED));
}

bool rq_messages_is_open(const ringq *q, const ringq_reservation *reservation)
{
    const rq_local *local = rq_local_of(q);
    uint64_t word = reservation->claim[1];
    return reservation->claim[0] < local->descriptors && state(word) == CLAIMED &&
           detail(word) == local->peer &&
           reservation->data ==
               bytes_at(q, offset(local, word) - span_for(local, reservation->size)) &&
           read_descriptor(q, reservation->claim[0]) == word;
}

/* Whether the peer that a word names has gone. One that is only stopped keeps its lock. */
static bool is_orphan(const rq_local *local, uint64_t word)
{
    return local->peer != 0 && detail(word) != local->peer &&
           !rq_is_byte_locked(local->fd, detail(word));
}

/* The CAS fails if the peer ended its claim before it died. */
static void drop_orphan(ringq *q, uint64_t index, uint64_t word)
{
    note_gap(q, index, word);
    /* Release: ends the dead peer's use of the room, as the look at its lock saw it; pairs with the
     * load in read_descriptor. */
    atomic_compare_exchange_strong_explicit(descriptor(q, index), &word,
                                            describe(word, detail(word), DROPPED),
                                            memory_order_release, memory_order_relaxed);
}

/* Returns what has become of a claim after a moment, or after its owner's death. */
RQ_NOINLINE uint64_t look_again(ringq *q, uint64_t index, uint64_t word)
{
    for (int looks = 0; looks < LOOKS_BEFORE_ASKING; looks++) {
        rq_pause(looks < QUICK_LOOKS ? 0 : NS_BETWEEN_LOOKS);
        uint64_t now = read_descriptor(q, index);
        if (now != word) {
            return now;
        }
    }
    if (is_orphan(rq_local_of(q), word)) {
        drop_orphan(q, index, word);
    }
    return read_descriptor(q, index);
}

/* Finds the descriptor that ends at head. False if the consumer has moved on since, or none does.
 */
RQ_INLINE bool find_head(const ringq *q, uint64_t head, cursor *at)
{
    const rq_local *local = rq_local_of(q);
    /* Acquire: sees the head that has moved on; pairs with the store in note_head. */
    uint64_t index = atomic_load_explicit(&q->head_index, memory_order_acquire);
    if (index >= local->descriptors) {
        return false;
    }
    at->last = read_descriptor(q, index);
    if (!RQ_LIKELY(lead(at->last, head) == 0)) {
        /* The consumer is between its two stores, or died there. */
        index = after(local, index);
        at->last = read_descriptor(q, index);
    }
    at->index = after(local, index);
    at->next = read_descriptor(q, at->index);
    return lead(at->last, head) == 0;
}

/* The head's low bits are those of the count of orphans, so that one store passes and counts one.
 */
static uint64_t count_orphans(const ringq *q)
{
    /* Acquire: sees the head that has this count; pairs with the store in rq_messages_peek. */
    uint64_t counted = atomic_load_explicit(&q->orphans, memory_order_acquire);
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    return counted + (head - counted) % GRAIN;
}

RQ_INLINE ringq_status move_head(ringq *q, uint64_t head, uint64_t index)
{
    rq_store_head(q, head);
    note_head(q, index);
    return rq_wake(q, RQ_PRODUCERS);
}

/* Takes the consumer's lock, and finishes the last step of a consumer that died. */
RQ_NOINLINE ringq_status become_consumer(ringq *q)
{
    rq_local *local = rq_local_of(q);
    ringq_status ready = ready_peer(q, RQ_CONSUMERS);
    if (ready != RINGQ_OK) {
        return ready;
    }
    rq_lock_result lock =
        local->peer != 0 ? rq_lock_byte(local->fd, RQ_CONSUMER_BYTE) : RQ_LOCK_TAKEN;
    if (lock != RQ_LOCK_TAKEN) {
        return lock == RQ_LOCK_IS_HELD ? RINGQ_BUSY : RINGQ_SYSTEM;
    }
    cursor at;
    if (find_head(q, rq_head_for_waiter(q), &at)) {
        note_head(q, (at.index != 0 ? at.index : local->descriptors) - 1);
    }
    local->is_consumer = true;
    return rq_wake(q, RQ_PRODUCERS);
}

/* The span of the message that follows last and ends at next, or 0 if no claim could be so. */
RQ_INLINE uint64_t span_between(const rq_local *local, uint64_t last, uint64_t next)
{
    uint64_t from = offset(local, last);
    uint64_t to = offset(local, next);
    uint64_t span = to > from ? to - from : to;
    return from <= local->end && span <= span_for(local, local->max_size) &&
                   end_after(local, last, span) == position(next)
               ? span
               : 0;
}

/* The length of a filled message in so much room, or more than the most if no message can be so. */
static uint64_t read_length(const char *data, uint64_t room, uint64_t word)
{
    if (detail(word) > room) {
        return UINT64_MAX;
    }
    uint32_t length = (uint32_t)(room - detail(word));
    if (detail(word) == MOST_DETAIL) {
        rq_copy_span(&length, data + room - sizeof length, sizeof length);
    }
    return length <= room - detail(word) ? length : UINT64_MAX;
}

/* A message that the consumer has found, and what the head and its index become after it. */
typedef struct message {
    const char *data;
    size_t length;
    uint64_t head;
    uint64_t index;
} message;

/* Gives a message to the caller, to be popped later. */
RQ_INLINE void show(const ringq *q, message found, const void **data, size_t *length)
{
    rq_local *local = rq_local_of(q);
    local->peeked_head = found.head;
    local->peeked_index = found.index;
    local->has_peeked = true;
    *data = found.data;
    *length = found.length;
}

ringq_status rq_messages_peek(ringq *q, const void **data, size_t *length)
{
    rq_local *local = rq_local_of(q);
    ringq_status status = RQ_LIKELY(local->is_consumer) ? RINGQ_OK : become_consumer(q);
    local->has_peeked = false;
    while (status == RINGQ_OK) {
        uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
        cursor at;
        if (!find_head(q, head, &at)) {
            return RINGQ_DAMAGED;
        }
        if (lead(at.next, head) < 0) {
            return RINGQ_EMPTY;
        }
        uint64_t word = state(at.next) == CLAIMED ? look_again(q, at.index, at.next) : at.next;
        if (state(word) == CLOSED) {
            return lead(word, head) == GRAIN ? RINGQ_CLOSED : RINGQ_DAMAGED;
        }
        uint64_t span = span_between(local, head, word);
        if (span == 0 || state(word) == CLAIMED) {
            return span == 0 ? RINGQ_DAMAGED : RINGQ_EMPTY;
        }
        if (RQ_LIKELY(state(word) == FILLED)) {
            const char *start = bytes_at(q, offset(local, word) - span);
            uint64_t size = read_length(start, to_bytes(local, span), word);
            if (size > local->max_size) {
                return RINGQ_DAMAGED;
            }
            show(q, (message){start, (size_t)size, position(word) + head % GRAIN, at.index}, data,
                 length);
            break;
        }
        uint64_t orphans = count_orphans(q);
        /* Release: publishes the head that has this count; pairs with the load in count_orphans. */
        atomic_store_explicit(&q->orphans, orphans, memory_order_release);
        move_head(q, position(word) + (orphans + (detail(word) != 0)) % GRAIN, at.index);
    }
    return status;
}

ringq_status rq_messages_pop(ringq *q)
{
    rq_local *local = rq_local_of(q);
    if (!local->has_peeked) {
        return RINGQ_INVALID;
    }
    local->has_peeked = false;
    return move_head(q, local->peeked_head, local->peeked_index);
}

ringq_status rq_messages_dequeue(ringq *q, void *buffer, size_t size, size_t *length)
{
    const void *data = NULL;
    ringq_status status = rq_messages_peek(q, &data, length);
    if (status != RINGQ_OK || *length > size) {
        rq_local_of(q)->has_peeked = false; /* or a pop would discard what no one has read */
        return status != RINGQ_OK ? status : RINGQ_TOO_LARGE;
    }
    rq_copy_span(buffer, data, *length);
    return rq_messages_pop(q);
}

static void close_queue(ringq *q)
{
    cursor at;
    while (find_tail(q, &at) && state(at.last) != CLOSED &&
           !take_descriptor(q, at.index, at.next, describe(at.last + GRAIN, 0, CLOSED))) {
    }
}

static bool is_closed(const ringq *q)
{
    cursor at;
    return find_tail(q, &at) && state(at.last) == CLOSED;
}

/* Locks a free number. The kernel looks through all the file's locks for each attempt, so after the
 * first few numbers it goes by a stride that differs from one opener to the next. */
static rq_lock_result take_number(const rq_local *local, uint32_t *peer)
{
    enum { IN_ORDER = 4, NUMBERS = RINGQ_MOST_PEERS + 1 };
    rq_lock_result lock = RQ_LOCK_IS_HELD;
    for (uint32_t tries = 0, stride = 1; lock == RQ_LOCK_IS_HELD && tries < IN_ORDER + NUMBERS;
         tries++) {
        if (tries == IN_ORDER) { /* any odd one reaches every number */
            stride = (uint32_t)((uint64_t)rq_now() % 1000003) | 1;
        }
        *peer = (*peer + stride) % NUMBERS;
        lock = *peer != 0 ? rq_lock_byte(local->fd, NUMBER_TAKEN + *peer) : lock;
    }
    return lock;
}

/* Drops what the number's last holder left, and only then shows the number as alive. */
static ringq_status join(ringq *q)
{
    rq_local *local = rq_local_of(q);
    uint32_t peer = 0;
    rq_lock_result lock = take_number(local, &peer);
    if (lock == RQ_LOCK_TAKEN) {
        for (uint64_t i = 0; i < local->descriptors; i++) {
            uint64_t word = read_descriptor(q, i);
            if (word == describe(word, peer, CLAIMED)) {
                drop_orphan(q, i, word);
            }
        }
        uint64_t wanted = atomic_load_explicit(&q->wanted, memory_order_relaxed);
        if (detail(wanted) == peer) { /* a live waiter may take its place meanwhile */
            atomic_compare_exchange_strong_explicit(&q->wanted, &wanted, 0, memory_order_relaxed,
                                                    memory_order_relaxed);
        }
        lock = rq_lock_byte(local->fd, peer);
    }
    local->peer = lock == RQ_LOCK_TAKEN ? peer : 0;
    return lock == RQ_LOCK_TAKEN ? RINGQ_OK : lock == RQ_LOCK_IS_HELD ? RINGQ_BUSY : RINGQ_SYSTEM;
}

bool rq_messages_request_room(ringq *q, size_t size)
{
    const rq_local *local = rq_local_of(q);
    uint64_t seen = atomic_load_explicit(&q->wanted, memory_order_relaxed);
    return (seen == 0 || is_orphan(local, seen)) &&
           atomic_compare_exchange_strong_explicit(
               &q->wanted, &seen, describe(span_for(local, size), local->peer, CLAIMED),
               memory_order_relaxed, memory_order_relaxed);
}

void rq_messages_withdraw_request(ringq *q)
{
    atomic_store_explicit(&q->wanted, 0, memory_order_relaxed);
}

bool rq_messages_can_claim(const ringq *q, size_t size)
{
    const rq_local *local = rq_local_of(q);
    cursor at;
    if (!find_tail(q, &at) || state(at.last) == CLOSED) {
        return true;
    }
    uint64_t head = rq_head_for_waiter(q);
    return !reaches(local, head, at.last) ||
           reaches(local, head, end_after(local, at.last, span_for(local, size)));
}

static bool can_enqueue(const ringq *q)
{
    return rq_messages_can_claim(q, 0);
}

static bool can_dequeue(const ringq *q)
{
    cursor at;
    return !find_head(q, rq_head_for_waiter(q), &at) || lead(at.next, at.last) > 0;
}

bool rq_messages_is_held_up(ringq *q, bool checks_owner)
{
    cursor at;
    return find_head(q, rq_head_for_waiter(q), &at) && lead(at.next, at.last) > 0 &&
           state(at.next) == CLAIMED &&
           (!checks_owner || ready_peer(q, RQ_PRODUCERS) != RINGQ_OK ||
            state(look_again(q, at.index, at.next)) == CLAIMED);
}

uint64_t rq_messages_used_grains(const ringq *q)
{
    const rq_local *local = rq_local_of(q);
    uint64_t head = rq_head_for_waiter(q);
    cursor at;
    find_tail(q, &at);
    uint64_t span = position(at.last) - position(head);
    return (span > local->one_lap - offset(local, head) - GRAIN
                ? span - (local->one_lap - local->end)
                : span) /
           GRAIN;
}

/* It counts the claims that are open too. */
static int64_t length(const ringq *q, uint64_t tail, uint64_t head)
{
    (void)tail;
    const rq_local *local = rq_local_of(q);
    cursor first;
    for (uint64_t earlier = head; !find_head(q, head, &first); earlier = head) {
        head = rq_head_for_waiter(q);
        if (head == earlier) {
            return 0;
        }
    }
    cursor end;
    find_tail(q, &end);
    uint64_t claims = end.index - first.index + (end.index < first.index ? local->descriptors : 0);
    int64_t messages = (int64_t)claims - (state(end.last) == CLOSED);
    int64_t most = (int64_t)(local->descriptors - SPARE_DESCRIPTORS); /* the head may be stale */
    uint64_t gap = atomic_load_explicit(&q->last_gap, memory_order_relaxed);
    for (uint64_t i = first.index; claims > 0 && reaches(local, head, gap);
         claims--, i = after(local, i)) {
        head = read_descriptor(q, i);
        messages -= state(head) == DROPPED;
    }
    return messages < most ? messages : most;
}

static rq_local sizes_for(uint64_t capacity)
{
    rq_local sizes = {.grain_bits = LEAST_GRAIN_BITS, .one_lap = GRAIN};
    while (capacity >> sizes.grain_bits > MOST_GRAINS) {
        sizes.grain_bits++;
    }
    uint64_t grains = capacity >> sizes.grain_bits != 0 ? capacity >> sizes.grain_bits : 1;
    sizes.descriptors = grains + SPARE_DESCRIPTORS;
    sizes.end = grains * GRAIN;
    while (sizes.one_lap <= sizes.end) {
        sizes.one_lap *= 2;
    }
    sizes.offset_mask = position(sizes.one_lap - 1);
    sizes.byte_shift = TAG_BITS - sizes.grain_bits;
    /* Wherever an empty ring's head is, there is this much before it or after it. */
    uint64_t half = (grains + 1) / 2 << sizes.grain_bits;
    sizes.max_size = half < capacity ? half : capacity;
    sizes.max_fast_size = sizes.grain_bits == LEAST_GRAIN_BITS ? sizes.max_size : 0;
    return sizes;
}

static uint64_t bytes_offset(const rq_local *sizes)
{
    return rq_round_up(sizeof(ringq) + sizes->descriptors * sizeof(uint64_t), RINGQ_ALIGN);
}

static const char *refuse(uint64_t item_size)
{
    return item_size == 0 ? NULL : "messages have no fixed size, so the item size must be 0";
}

static uint64_t lay_out(rq_layout *layout, uint64_t capacity, uint64_t item_size)
{
    (void)item_size;
    rq_local sizes = sizes_for(capacity);
    layout->mask = sizes.one_lap - 1;
    layout->state_stride = sizeof(uint64_t);
    layout->item_offset = bytes_offset(&sizes);
    layout->item_stride = to_bytes(&sizes, GRAIN);
    return layout->item_offset + to_bytes(&sizes, sizes.end) - sizeof(ringq);
}

static void localize(const ringq *q)
{
    rq_local *local = rq_local_of(q);
    rq_local sizes = sizes_for(q->capacity);
    sizes.fd = local->fd;
    sizes.bytes = (char *)q + bytes_offset(&sizes);
    *local = sizes;
}

static void init(ringq *q, uint64_t start)
{
    const rq_local *local = rq_local_of(q);
    for (uint64_t i = 0; i < local->descriptors; i++) {
        atomic_store_explicit(descriptor(q, i),
                              describe(i == 0 ? start : start - GRAIN, 0, DROPPED),
                              memory_order_relaxed);
    }
    atomic_store_explicit(&q->tail, 0, memory_order_relaxed);
    atomic_store_explicit(&q->head_seen, start, memory_order_relaxed);
    atomic_store_explicit(&q->last_gap, start, memory_order_relaxed);
}

static bool is_sound(const ringq *q, uint64_t tail, uint64_t head)
{
    (void)tail;
    cursor at;
    return find_head(q, head, &at) && find_tail(q, &at);
}

static ringq_status refuse_enqueue(ringq *q, const void *item, rq_patience patience)
{
    (void)q, (void)item, (void)patience;
    return RINGQ_INVALID;
}

static ringq_status refuse_dequeue(ringq *q, void *item, rq_patience patience)
{
    return refuse_enqueue(q, item, patience);
}

static rq_result refuse_enqueue_batch(ringq *q, const void *items, size_t n, rq_patience patience)
{
    (void)n;
    return rq_result_of(0, refuse_enqueue(q, items, patience));
}

static rq_result refuse_dequeue_batch(ringq *q, void *items, size_t n, rq_patience patience)
{
    return refuse_enqueue_batch(q, items, n, patience);
}

const rq_algorithm rq_messages = {
    .kind = RINGQ_MESSAGES,
    .refuse = refuse,
    .lay_out = lay_out,
    .init = init,
    .enqueue = refuse_enqueue,
    .dequeue = refuse_dequeue,
    .enqueue_batch = refuse_enqueue_batch,
    .dequeue_batch = refuse_dequeue_batch,
    .can_enqueue = can_enqueue,
    .can_dequeue = can_dequeue,
    .length = length,
    .is_sound = is_sound,
    .close = close_queue,
    .is_closed = is_closed,
    .dropped = count_orphans,
    .localize = localize,
    .join = join,
    .version = 1,
};

/* The API's calls and their fast paths are compiled here, so that these steps are inlined in them.
 */
#ifndef RINGQ_ALGORITHM_ONLY
/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "csrc/core/message_fast_paths.c"

#include "csrc/core/message_calls.c"
/* NOLINTEND(bugprone-suspicious-include) */
#endif
