//go:build ignore

/* The message calls, which messages.c includes. Each checks its arguments, tries, waits if it
 * should, and wakes the other side.
 *
 * A producer that fails wakes the consumer too, as another may have died before it could. The
 * consumer does not do the same, or the two would keep each other awake behind a stopped producer.
 */
#include "messages.h"
#include "system.h"
#include "wait.h"

/* After so long, a waiting producer has later ones leave room for it. */
enum { REQUEST_ROOM_NS = 1000000 };

static bool takes_messages(const ringq *q, int64_t timeout_ns)
{
    return RQ_LIKELY(q != NULL) && RQ_LIKELY(q->kind == RINGQ_MESSAGES) &&
           RQ_LIKELY(timeout_ns >= RINGQ_FOREVER);
}

static ringq_status wake_consumer(ringq *q, ringq_status status)
{
    rq_wake(q, RQ_CONSUMERS);
    return status;
}

/* Follows a claim that found the queue full. */
RQ_NOINLINE ringq_status wait_to_claim(ringq *q, ringq_reservation *reservation, size_t size,
                                       int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, &rq_messages, RQ_PRODUCERS, timeout_ns);
    waiter.size = size;
    int64_t since = rq_now();
    bool has_requested = false;
    ringq_status status = RINGQ_FULL;
    while (status == RINGQ_FULL) {
        rq_wake(q, RQ_CONSUMERS);
        waiter.may_sleep_behind = !has_requested; /* the others leave their room for this one */
        bool is_last = !rq_wait(&waiter);
        status = rq_messages_claim(q, reservation, size, !has_requested, RQ_PATIENT);
        /* A brief wait requests room at its end, or it would defer to a dead waiter for good. */
        if (status == RINGQ_FULL && !has_requested &&
            (is_last || rq_now() - since >= REQUEST_ROOM_NS)) {
            has_requested = rq_messages_request_room(q, size);
            status =
                has_requested ? rq_messages_claim(q, reservation, size, false, RQ_PATIENT) : status;
        }
        status = status == RINGQ_FULL && is_last ? RINGQ_TIMEOUT : status;
    }
    rq_leave_crowd(&waiter, status == RINGQ_TIMEOUT);
    if (has_requested) {
        rq_messages_withdraw_request(q);
        rq_wake(q, RQ_PRODUCERS);
    }
    return status;
}

static ringq_status claim_or_wait(ringq *q, ringq_reservation *reservation, size_t size,
                                  int64_t timeout_ns)
{
    ringq_status status =
        rq_messages_claim(q, reservation, size, timeout_ns != 0, rq_patience_of(timeout_ns));
    return status == RINGQ_FULL && timeout_ns != 0 ? wait_to_claim(q, reservation, size, timeout_ns)
                                                   : status;
}

RQ_NOINLINE ringq_status check_and_enqueue(ringq *q, const void *data, size_t length,
                                           int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || (data == NULL && length > 0)) {
        return RINGQ_INVALID;
    }
    data = data != NULL ? data : ""; /* no bytes need an address all the same */
    ringq_reservation reservation;
    ringq_status status = claim_or_wait(q, &reservation, length, timeout_ns);
    if (status == RINGQ_OK) {
        rq_copy_span(reservation.data, data, length);
        rq_messages_fill(q, &reservation, length);
    }
    return wake_consumer(q, status);
}

/* Follows a peek that found the queue empty. */
RQ_NOINLINE ringq_status wait_to_peek(ringq *q, const void **data, size_t *length,
                                      int64_t timeout_ns)
{
    rq_waiter waiter = rq_begin_wait(q, &rq_messages, RQ_CONSUMERS, timeout_ns);
    ringq_status status = RINGQ_EMPTY;
    while (status == RINGQ_EMPTY) {
        status = rq_wait(&waiter) ? rq_messages_peek(q, data, length) : RINGQ_TIMEOUT;
    }
    return status;
}

RQ_NOINLINE ringq_status check_and_dequeue(ringq *q, void *buffer, size_t size, size_t *length,
                                           int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || length == NULL || (buffer == NULL && size > 0)) {
        return RINGQ_INVALID;
    }
    *length = 0;
    buffer = buffer != NULL ? buffer : length; /* no bytes need an address all the same */
    ringq_status status = rq_messages_dequeue(q, buffer, size, length);
    if (status == RINGQ_EMPTY && timeout_ns != 0) {
        const void *data = NULL;
        status = wait_to_peek(q, &data, length, timeout_ns);
        status = status == RINGQ_OK ? rq_messages_dequeue(q, buffer, size, length) : status;
    }
    return status;
}

ringq_status rq_messages_enqueue(ringq *q, const void *data, size_t length, bool defers,
                                 rq_patience patience)
{
    if (RQ_LIKELY(enqueue_fast(q, data, length, patience))) {
        return rq_wake(q, RQ_CONSUMERS);
    }
    ringq_reservation reservation;
    ringq_status status = rq_messages_claim(q, &reservation, length, defers, patience);
    if (status == RINGQ_OK) {
        rq_copy_span(reservation.data, data, length);
        rq_messages_fill(q, &reservation, length);
    }
    rq_wake(q, RQ_CONSUMERS);
    return status;
}

size_t ringq_message_max(const ringq *q)
{
    return takes_messages(q, 0) ? (size_t)rq_local_of(q)->max_size : 0;
}

ringq_status ringq_message_enqueue(ringq *q, const void *data, size_t length, int64_t timeout_ns)
{
    return takes_messages(q, timeout_ns) && RQ_LIKELY(data != NULL) &&
                   enqueue_fast(q, data, length, rq_patience_of(timeout_ns))
               ? rq_wake(q, RQ_CONSUMERS)
               : check_and_enqueue(q, data, length, timeout_ns);
}

ringq_status ringq_message_prepare(ringq *q, ringq_reservation *reservation, size_t size,
                                   int64_t timeout_ns)
{
    if (!takes_messages(q, timeout_ns) || reservation == NULL) {
        return RINGQ_INVALID;
    }
    reservation->data = NULL;
    ringq_status status = claim_or_wait(q, reservation, size, timeout_ns);
    return status == RINGQ_OK ? RINGQ_OK : wake_consumer(q, status);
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
    return rq_wake(q, RQ_CONSUMERS);
}

ringq_status ringq_message_abort(ringq *q, ringq_reservation *reservation)
{
    if (!is_reserved(q, reservation)) {
        return RINGQ_INVALID;
    }
    rq_messages_abort(q, reservation);
    reservation->data = NULL;
    return rq_wake(q, RQ_CONSUMERS);
}

ringq_status ringq_message_dequeue(ringq *q, void *buffer, size_t size, size_t *length,
                                   int64_t timeout_ns)
{
    return takes_messages(q, timeout_ns) && RQ_LIKELY(buffer != NULL) &&
                   RQ_LIKELY(length != NULL) && dequeue_fast(q, buffer, size, length)
               ? rq_wake(q, RQ_PRODUCERS)
               : check_and_dequeue(q, buffer, size, length, timeout_ns);
}

RQ_NOINLINE ringq_status check_and_peek(ringq *q, const void **data, size_t *length,
                                        int64_t timeout_ns, bool pops_first)
{
    if (!takes_messages(q, timeout_ns) || data == NULL || length == NULL) {
        return RINGQ_INVALID;
    }
    if (pops_first) {
        rq_messages_pop(q);
    }
    *data = NULL;
    *length = 0;
    ringq_status status = rq_messages_peek(q, data, length);
    return status == RINGQ_EMPTY && timeout_ns != 0 ? wait_to_peek(q, data, length, timeout_ns)
                                                    : status;
}

ringq_status ringq_message_peek(ringq *q, const void **data, size_t *length, int64_t timeout_ns)
{
    return takes_messages(q, timeout_ns) && RQ_LIKELY(data != NULL) && RQ_LIKELY(length != NULL) &&
                   peek_fast(q, data, length)
               ? RINGQ_OK
               : check_and_peek(q, data, length, timeout_ns, false);
}

ringq_status ringq_message_next(ringq *q, const void **data, size_t *length, int64_t timeout_ns)
{
    return takes_messages(q, timeout_ns) && RQ_LIKELY(data != NULL) && RQ_LIKELY(length != NULL) &&
                   next_fast(q, data, length)
               ? rq_wake(q, RQ_PRODUCERS)
               : check_and_peek(q, data, length, timeout_ns, true);
}

ringq_status ringq_message_pop(ringq *q)
{
    return takes_messages(q, 0) ? rq_messages_pop(q) : RINGQ_INVALID;
}
