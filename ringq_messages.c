//go:build cgo && (amd64 || arm64)

/* The message calls: each checks its arguments, tries, waits if it should, and wakes the other
 * side.
 *
 * A producer that fails wakes the consumer too, as another may have died before it could. The
 * consumer does not do the same, or the two would keep each other awake behind a stopped producer.
 */
#include "messages.h"
#include "ringq_wait.h"

/* After so long, a waiting producer has later ones leave room for it. */
enum { INSIST_NS = 1000000 };

static bool takes_messages(const ringq *q, int64_t timeout_ns)
{
    return RQ_LIKELY(q != NULL && q->kind == RINGQ_MESSAGES && timeout_ns >= RINGQ_FOREVER);
}

static ringq_status tell_consumer(ringq *q, rq_result result)
{
    rq_wake(q, RQ_CONSUMERS);
    return rq_status(result);
}

static ringq_status tell_producers(ringq *q, rq_result result)
{
    if (rq_local_of(q)->owes_wake) {
        rq_local_of(q)->owes_wake = false;
        rq_wake(q, RQ_PRODUCERS);
    }
    return rq_status(result);
}

/* Follows a claim that found the queue full. */
RQ_NOINLINE rq_result wait_to_claim(ringq *q, ringq_reservation *reservation, size_t size,
                                    int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, &rq_messages, RQ_PRODUCERS, timeout_ns);
    waiter.size = size;
    int64_t since = rq_now();
    bool insists = false;
    rq_result result = RQ_FULL;
    while (result == RQ_FULL) {
        rq_wake(q, RQ_CONSUMERS);
        bool is_last = !rq_wait(&waiter);
        /* A brief wait insists at its end, or it would defer to a dead waiter for good. */
        insists =
            insists || ((is_last || rq_now() - since >= INSIST_NS) && rq_messages_insist(q, size));
        result = rq_messages_claim(q, reservation, size, !insists, RQ_PATIENT);
        result = result == RQ_FULL && is_last ? RQ_TIMEOUT : result;
    }
    if (insists) {
        rq_messages_relent(q);
        rq_wake(q, RQ_PRODUCERS);
    }
    return result;
}

RQ_NOINLINE rq_result wait_to_enqueue(ringq *q, const void *data, size_t length, int64_t timeout_ns)
{
    ringq_reservation reservation;
    rq_result result = wait_to_claim(q, &reservation, length, timeout_ns);
    if (result > 0) {
        rq_copy_span(reservation.data, data, length);
        rq_messages_fill(q, &reservation, length);
    }
    return result;
}

/* Follows a peek that found the queue empty. */
RQ_NOINLINE rq_result wait_to_peek(ringq *q, const void **data, size_t *length, int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, &rq_messages, RQ_CONSUMERS, timeout_ns);
    rq_result result = RQ_EMPTY;
    while (result == RQ_EMPTY) {
        tell_producers(q, result);
        result = rq_wait(&waiter) ? rq_messages_peek(q, data, length) : RQ_TIMEOUT;
    }
    return result;
}

size_t ringq_message_max(const ringq *q)
{
    return takes_messages(q, 0) ? rq_local_of(q)->max_size : 0;
}

ringq_status ringq_message_enqueue(ringq *q, const void *data, size_t length, int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || (data == NULL && length > 0)) {
        return RINGQ_INVALID;
    }
    data = data != NULL ? data : ""; /* no bytes need an address all the same */
    rq_result result =
        rq_messages_enqueue(q, data, length, timeout_ns != 0, rq_patience_of(timeout_ns));
    if (result == RQ_FULL && timeout_ns != 0) {
        result = wait_to_enqueue(q, data, length, timeout_ns);
    }
    return tell_consumer(q, result);
}

ringq_status ringq_message_prepare(ringq *q, ringq_reservation *reservation, size_t size,
                                   int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || reservation == NULL) {
        return RINGQ_INVALID;
    }
    reservation->data = NULL;
    rq_result result =
        rq_messages_claim(q, reservation, size, timeout_ns != 0, rq_patience_of(timeout_ns));
    if (result == RQ_FULL && timeout_ns != 0) {
        result = wait_to_claim(q, reservation, size, timeout_ns);
    }
    return result > 0 ? RINGQ_OK : tell_consumer(q, result);
}

static bool is_reserved(const ringq *q, const ringq_reservation *reservation)
{
    return takes_messages(q, 0) && reservation != NULL && reservation->data != NULL &&
           rq_messages_is_open(q, reservation);
}

ringq_status ringq_message_commit(ringq *q, ringq_reservation *reservation, size_t length)
{
    if (!is_reserved(q, reservation) || length > reservation->size) {
        return RINGQ_INVALID;
    }
    rq_messages_fill(q, reservation, length);
    reservation->data = NULL;
    return tell_consumer(q, 1);
}

ringq_status ringq_message_abort(ringq *q, ringq_reservation *reservation)
{
    if (!is_reserved(q, reservation)) {
        return RINGQ_INVALID;
    }
    rq_messages_abort(q, reservation);
    reservation->data = NULL;
    return tell_consumer(q, 1);
}

ringq_status ringq_message_dequeue(ringq *q, void *buffer, size_t size, size_t *length,
                                   int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || length == NULL || (buffer == NULL && size > 0)) {
        return RINGQ_INVALID;
    }
    *length = 0;
    buffer = buffer != NULL ? buffer : length; /* no bytes need an address all the same */
    rq_result result = rq_messages_dequeue(q, buffer, size, length);
    if (result == RQ_EMPTY && timeout_ns != 0) {
        const void *data = NULL;
        result = wait_to_peek(q, &data, length, timeout_ns);
        result = result > 0 ? rq_messages_dequeue(q, buffer, size, length) : result;
    }
    return tell_producers(q, result);
}

ringq_status ringq_message_peek(ringq *q, const void **data, size_t *length, int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || data == NULL || length == NULL) {
        return RINGQ_INVALID;
    }
    *data = NULL;
    *length = 0;
    rq_result result = rq_messages_peek(q, data, length);
    if (result == RQ_EMPTY && timeout_ns != 0) {
        result = wait_to_peek(q, data, length, timeout_ns);
    }
    return tell_producers(q, result);
}

ringq_status ringq_message_pop(ringq *q)
{
    return takes_messages(q, 0) ? tell_producers(q, rq_messages_pop(q)) : RINGQ_INVALID;
}
