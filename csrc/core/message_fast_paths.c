//go:build ignore

/* The usual case of each step in messages.c, which includes this, with no loop. Each returns false
 * where the general step is needed: at the end of either ring, for an empty message or a short
 * commit, while room is requested, when the next message is not simply there, and in a queue whose
 * grains are large. */

enum { GRAIN_SIZE = 1 << LEAST_GRAIN_BITS, BYTE = GRAIN / GRAIN_SIZE /* as a span */ };

RQ_INLINE bool enqueue_fast(ringq *q, const void *data, size_t length, rq_patience patience)
{
    const rq_local *local = rq_local_of(q);
    uint64_t index = atomic_load_explicit(&q->tail, memory_order_relaxed) / RQ_STEP + 1;
    if (RQ_UNLIKELY(length - 1 >= rq_max_fast_size(local)) ||
        RQ_UNLIKELY(index >= local->descriptors) ||
        RQ_UNLIKELY(atomic_load_explicit(&q->wanted, memory_order_relaxed) != 0)) {
        return false;
    }
    uint64_t last = read_descriptor(q, index - 1);
    uint64_t old = read_descriptor(q, index);
    if (RQ_UNLIKELY(state(last) == CLOSED) || RQ_UNLIKELY(rq_lead(old, position(last)) >= 0)) {
        return false;
    }
    uint64_t span = rq_round_up(length, GRAIN_SIZE) * BYTE;
    uint64_t from = offset(local, last);
    uint64_t end = position(last) + span;
    if (RQ_UNLIKELY(from + span > local->end) ||
        RQ_UNLIKELY(position(last) - read_head_seen(q) > local->one_lap - span)) {
        return false;
    }
    if (RQ_UNLIKELY(!take_descriptor(q, index, old, end + describe(0, local->peer, CLAIMED)))) {
        rq_back_off(patience);
        return false;
    }
    uint64_t filled = end + describe(0, -length % GRAIN_SIZE, FILLED);
    rq_copy_span(local->bytes + from / BYTE, data, length);
    publish(q, index, filled);
    return true;
}

/* Finds the message that follows a head and its index. */
RQ_INLINE bool find_fast(const ringq *q, uint64_t head, uint64_t index, message *found)
{
    const rq_local *local = rq_local_of(q);
    if (RQ_UNLIKELY(index >= local->descriptors - 1) ||
        RQ_UNLIKELY((read_descriptor(q, index) ^ head) >= GRAIN)) {
        return false;
    }
    uint64_t word = read_descriptor(q, index + 1);
    if (RQ_UNLIKELY(state(word) != FILLED || detail(word) >= GRAIN_SIZE)) {
        return false;
    }
    uint64_t span = position(word) - position(head);
    uint64_t from = offset(local, head);
    uint64_t length = span / BYTE - detail(word);
    if (RQ_UNLIKELY(length - 1 >= local->max_fast_size) || RQ_UNLIKELY(from + span > local->end)) {
        return false;
    }
    *found = (message){local->bytes + from / BYTE, (size_t)length, head + span, index + 1};
    return true;
}

RQ_INLINE bool find_oldest_fast(const ringq *q, message *found)
{
    return RQ_LIKELY(rq_local_of(q)->is_consumer) &&
           find_fast(q, atomic_load_explicit(&q->head, memory_order_relaxed),
                     atomic_load_explicit(&q->head_index, memory_order_relaxed), found);
}

RQ_INLINE bool dequeue_fast(ringq *q, void *buffer, size_t size, size_t *length)
{
    message oldest;
    if (!find_oldest_fast(q, &oldest) || RQ_UNLIKELY(oldest.length > size)) {
        return false;
    }
    rq_local_of(q)->has_peeked = false;
    *length = oldest.length;
    rq_copy_span(buffer, oldest.data, oldest.length);
    rq_store_head(q, oldest.head);
    note_head(q, oldest.index);
    return true;
}

RQ_INLINE bool peek_fast(const ringq *q, const void **data, size_t *length)
{
    message oldest;
    if (!find_oldest_fast(q, &oldest)) {
        return false;
    }
    show(q, oldest, data, length);
    return true;
}

/* Pops and peeks in a run of messages. The head moves with no fence, so the look for sleepers that
 * follows may miss one. The run's last pop has the fence, and misses none. */
RQ_INLINE bool next_fast(ringq *q, const void **data, size_t *length)
{
    const rq_local *local = rq_local_of(q);
    message next;
    if (RQ_UNLIKELY(!local->has_peeked) ||
        !find_fast(q, local->peeked_head, local->peeked_index, &next)) {
        return false;
    }
    /* Release: hands the room on; pairs with the load in rq_head_for_waiter. */
    atomic_store_explicit(&q->head, local->peeked_head, memory_order_release);
    note_head(q, local->peeked_index);
    show(q, next, data, length);
    return true;
}
