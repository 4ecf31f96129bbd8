/* Shorthand for tests on RINGQ_MESSAGES. A sample is a message whose bytes follow from a number,
 * with which it starts if it is long enough. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "calls.h"

/* The unit in which a queue of up to 256 MiB gives out room. */
enum { GRAIN_SIZE = 16 };

ringq *new_messages(size_t capacity);

void write_sample(void *place, uint64_t number, size_t length);
bool is_sample(const void *place, uint64_t number, size_t length);

/* Of a sample of at least 8 bytes. */
uint64_t number_of(const void *sample);

ringq_status send_sample(ringq *q, uint64_t number, size_t length, int64_t timeout_ns);

/* Reserves size bytes without waiting, and fills them with a sample. */
ringq_reservation reserve_sample(ringq *q, uint64_t number, size_t size);

/* Checks that the oldest message is that sample, and dequeues it. */
void expect_sample(ringq *q, uint64_t number, size_t length);

/* Dequeues and forgets a message. */
ringq_status skip_message(ringq *q, int64_t timeout_ns);

/* Enqueues the samples 1, 2 and so on, of one byte each, until the queue is full. Returns how many.
 */
size_t fill_with_samples(ringq *q);

/* Checks that the queue is empty, and holds as much as a new one. */
void check_all_room_is_free(ringq *q);

/* Background calls. One that receives leaves its sample's number in item, and length in moved. */
call send_call(ringq *q, uint64_t number, size_t length);
call receive_call(ringq *q);

/* The ring of descriptors: docs/format.md. */
rq_atomic64 *descriptors_of(ringq *q);
size_t count_descriptors(const ringq *q);

/* Leaves in the test's file what a producer does that dies with a reservation. */
void abandon_claim(size_t size);

#endif
