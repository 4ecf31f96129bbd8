#include "samples.h"

#include "scratch.h"

#include <stdlib.h>

ringq *new_messages(size_t capacity)
{
    return new_sized_queue(RINGQ_MESSAGES, capacity, 0);
}

static uint64_t word_at(uint64_t number, size_t offset)
{
    return number + offset * UINT64_C(0x9e3779b97f4a7c15) * (2 * number + 1);
}

void write_sample(void *place, uint64_t number, size_t length)
{
    for (size_t at = 0; at < length; at += sizeof number) {
        uint64_t word = word_at(number, at);
        memcpy((char *)place + at, &word, length - at < sizeof word ? length - at : sizeof word);
    }
}

bool is_sample(const void *place, uint64_t number, size_t length)
{
    for (size_t at = 0; at < length; at += sizeof number) {
        uint64_t word = word_at(number, at);
        size_t part = length - at < sizeof word ? length - at : sizeof word;
        if (memcmp((const char *)place + at, &word, part) != 0) {
            return false;
        }
    }
    return true;
}

uint64_t number_of(const void *sample)
{
    uint64_t number = 0;
    memcpy(&number, sample, sizeof number);
    return number;
}

ringq_status send_sample(ringq *q, uint64_t number, size_t length, int64_t timeout_ns)
{
    char small[256];
    char *sample = length <= sizeof small ? small : malloc(length);
    CHECK(sample != NULL);
    write_sample(sample, number, length);
    ringq_status status = ringq_message_enqueue(q, sample, length, timeout_ns);
    if (sample != small) {
        free(sample);
    }
    return status;
}

ringq_reservation reserve_sample(ringq *q, uint64_t number, size_t size)
{
    ringq_reservation reservation;
    CHECK_EQ(ringq_message_prepare(q, &reservation, size, 0), RINGQ_OK);
    CHECK_EQ(reservation.size, size);
    CHECK_EQ((uintptr_t)reservation.data % 16, 0);
    write_sample(reservation.data, number, size);
    return reservation;
}

void expect_sample(ringq *q, uint64_t number, size_t length)
{
    const void *data = NULL;
    size_t got = 0;
    CHECK_EQ(ringq_message_peek(q, &data, &got, 0), RINGQ_OK);
    CHECK_EQ(got, length);
    CHECK_EQ((uintptr_t)data % 16, 0);
    CHECK(is_sample(data, number, length));
    CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
}

ringq_status skip_message(ringq *q, int64_t timeout_ns)
{
    const void *data = NULL;
    size_t length = 0;
    ringq_status status = ringq_message_peek(q, &data, &length, timeout_ns);
    return status == RINGQ_OK ? ringq_message_pop(q) : status;
}

size_t fill_with_samples(ringq *q)
{
    for (size_t sent = 0;; sent++) {
        ringq_status status = send_sample(q, sent + 1, 1, 0);
        if (status != RINGQ_OK) {
            CHECK_EQ(status, RINGQ_FULL);
            return sent;
        }
    }
}

static size_t count_grains(const ringq *q)
{
    return ringq_cap(q) < GRAIN_SIZE ? 1 : ringq_cap(q) / GRAIN_SIZE;
}

void check_all_room_is_free(ringq *q)
{
    CHECK_EQ(skip_message(q, 0), RINGQ_EMPTY);
    CHECK_EQ(ringq_len(q), 0);
    size_t grains = count_grains(q);
    for (size_t number = 1; number <= grains; number++) {
        /* Unlike a try, a call that may wait leaves the room for which a waiter has asked. */
        CHECK_EQ(send_sample(q, number, 1, HOUR), RINGQ_OK);
    }
    CHECK_EQ(send_sample(q, 0, 0, 0), RINGQ_FULL);
    CHECK_EQ(ringq_len(q), grains);
    for (size_t number = 1; number <= grains; number++) {
        expect_sample(q, number, 1);
    }
}

static ringq_status make_send(call *c)
{
    return send_sample(c->q, c->item, c->batch, c->timeout_ns);
}

call send_call(ringq *q, uint64_t number, size_t length)
{
    call c = enqueue_call(q, number, RINGQ_FOREVER);
    c.batch = length;
    c.make = make_send;
    return c;
}

static ringq_status make_receive(call *c)
{
    char sample[4096];
    ringq_status status =
        ringq_message_dequeue(c->q, sample, sizeof sample, &c->moved, c->timeout_ns);
    if (status == RINGQ_OK) {
        c->item = number_of(sample);
        CHECK(is_sample(sample, c->item, c->moved));
    }
    return status;
}

call receive_call(ringq *q)
{
    call c = dequeue_call(q, RINGQ_FOREVER);
    c.make = make_receive;
    return c;
}

rq_atomic64 *descriptors_of(ringq *q)
{
    return (rq_atomic64 *)(q + 1);
}

size_t count_descriptors(const ringq *q)
{
    return count_grains(q) + 2;
}

void abandon_claim(size_t size)
{
    ringq *q = open_file();
    reserve_sample(q, UINT64_MAX, size);
    ringq_release_file(q);
}
