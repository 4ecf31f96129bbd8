/* What messages.c offers beyond its rq_algorithm. None of these waits, and each goes
 * by the block's rq_local, never by its header's sizes. */
#ifndef RINGQ_MESSAGES_H
#define RINGQ_MESSAGES_H

#include "algorithm.h"
#include "local.h"

#ifdef __cplusplus
extern "C" {
#endif

extern const rq_algorithm rq_messages RQ_PRIVATE(rq_messages);

/* The byte of the file that its consumer locks. */
enum { RQ_CONSUMER_BYTE = 0 };

/* Reserves size bytes. A claim that defers also leaves the room that another producer has
 * requested. */
ringq_status rq_messages_claim(ringq *q, ringq_reservation *reservation, size_t size, bool defers,
                               rq_patience patience) RQ_PRIVATE(rq_messages_claim);

/* End a reservation that is open. The length is at most its size. */
void rq_messages_fill(ringq *q, const ringq_reservation *reservation, size_t length)
    RQ_PRIVATE(rq_messages_fill);
void rq_messages_abort(ringq *q, const ringq_reservation *reservation)
    RQ_PRIVATE(rq_messages_abort);

/* Whether a reservation is one of this block's that has not ended. */
bool rq_messages_is_open(const ringq *q, const ringq_reservation *reservation)
    RQ_PRIVATE(rq_messages_is_open);

/* A try that claims, copies and fills, and wakes the consumer even if it fails. It is with the
 * API's calls, so a lifted messages.c lacks it. */
ringq_status rq_messages_enqueue(ringq *q, const void *data, size_t length, bool defers,
                                 rq_patience patience) RQ_PRIVATE(rq_messages_enqueue);

/* The consumer's calls wake the producers whenever they free room. */

/* Passes what was dropped, and gives the oldest message. */
ringq_status rq_messages_peek(ringq *q, const void **data, size_t *length)
    RQ_PRIVATE(rq_messages_peek);

/* Dequeues the message from the last peek, or returns RINGQ_INVALID. */
ringq_status rq_messages_pop(ringq *q) RQ_PRIVATE(rq_messages_pop);

/* Peeks, copies and pops, or returns RINGQ_TOO_LARGE with the length. */
ringq_status rq_messages_dequeue(ringq *q, void *buffer, size_t size, size_t *length)
    RQ_PRIVATE(rq_messages_dequeue);

/* An rq_algorithm's can_enqueue for this size. It takes no heed of requests for room. */
bool rq_messages_can_claim(const ringq *q, size_t size) RQ_PRIVATE(rq_messages_can_claim);

/* Whether the oldest message is still being written. If it checks the owner, which takes
 * microseconds, it drops a dead one's claim. */
bool rq_messages_is_held_up(ringq *q, bool checks_owner) RQ_PRIVATE(rq_messages_is_held_up);

/* The grains from the head to the tail. */
uint64_t rq_messages_used_grains(const ringq *q) RQ_PRIVATE(rq_messages_used_grains);

/* Asks the claims that defer to leave room for size bytes. False if a live peer has asked
 * already. After true, the caller must withdraw that once its wait is over. */
bool rq_messages_request_room(ringq *q, size_t size) RQ_PRIVATE(rq_messages_request_room);
void rq_messages_withdraw_request(ringq *q) RQ_PRIVATE(rq_messages_withdraw_request);

#ifdef __cplusplus
}
#endif

#endif
