/* ringq_attach refuses a bad block, says why, and leaves it as it was. */
#include "queues.h"

#include <stdlib.h>

enum { CAPACITY = 5 };

/* Each test spoils a sound queue that has been round a few times and holds two items.
 * The caller frees it. */
static ringq *used_queue(ringq_kind kind)
{
    ringq *q = NULL;
    size_t size = ringq_size(kind, CAPACITY, ITEM_SIZE);
    void *mem = aligned_alloc(RINGQ_ALIGN, size);
    CHECK_EQ(ringq_init(&q, mem, size, kind, CAPACITY, ITEM_SIZE), RINGQ_OK);
    for (int lap = 0; lap < 3; lap++) {
        fill(q, 1, CAPACITY - 1);
        drain(q, 1, CAPACITY - 1);
    }
    fill(q, 1, 2);
    CHECK(ringq_check_block(q, q->layout.size, ITEM_SIZE) == NULL);
    return q;
}

/* Attaches to a copy of the len bytes, which starts at offset and ends where its allocation
 * does, so that AddressSanitizer reports a read beyond it. Returns the objection. */
static const char *attach_to_copy(const void *block, size_t len, size_t offset, size_t item_size)
{
    void *allocation = NULL;
    CHECK_EQ(posix_memalign(&allocation, RINGQ_ALIGN, offset + len), 0);
    char *copy = (char *)allocation + offset;
    memcpy(copy, block, len);
    ringq *q = allocation;
    const char *problem = ringq_check_block(copy, len, item_size);
    CHECK_EQ(ringq_attach(&q, copy, len, item_size), problem != NULL ? RINGQ_INVALID : RINGQ_OK);
    CHECK((q == NULL) == (problem != NULL));
    CHECK_EQ(memcmp(copy, block, len), 0);
    free(allocation);
    return problem;
}

static const char *objection_to(ringq *q, ringq_kind kind)
{
    return attach_to_copy(q, ringq_size(kind, CAPACITY, ITEM_SIZE), 0, ITEM_SIZE);
}

/* Checks the objection to a queue of this test's kind with one field changed. */
#define CHECK_SPOILT(change, words)                                                                \
    do {                                                                                           \
        ringq *q = used_queue(kind);                                                               \
        q->change;                                                                                 \
        CHECK_SAYS(objection_to(q, kind), words);                                                  \
        free(q);                                                                                   \
    } while (0)

TEST_EACH(ALL, an_empty_or_truncated_block_is_refused)
{
    ringq *q = used_queue(kind);
    CHECK_SAYS(ringq_check_block(NULL, q->layout.size, ITEM_SIZE), "empty");
    CHECK_SAYS(ringq_check_block(q, 0, ITEM_SIZE), "empty");
    for (size_t len = 1; len < q->layout.size; len++) {
        note("%zu bytes", len);
        CHECK_SAYS(attach_to_copy(q, len, 0, ITEM_SIZE), "truncated");
    }
    free(q);
}

TEST_EACH(ALL, a_misaligned_block_is_refused)
{
    ringq *q = used_queue(kind);
    for (size_t offset = 1; offset < RINGQ_ALIGN; offset *= 2) {
        CHECK_SAYS(attach_to_copy(q, q->layout.size, offset, ITEM_SIZE), "misaligned");
    }
    free(q);
}

TEST(a_foreign_block_is_refused)
{
    const char zeros[4096] = {0};
    const char text[4096] = "#!/bin/sh\necho this is no queue\n";
    CHECK_SAYS(attach_to_copy(zeros, sizeof zeros, 0, ITEM_SIZE), "not a ringq queue");
    CHECK_SAYS(attach_to_copy(text, sizeof text, 0, ITEM_SIZE), "not a ringq queue");
    CHECK_SAYS(attach_to_copy(text, strlen(text), 0, ITEM_SIZE), "not a ringq queue");
}

TEST_EACH(ALL, another_format_version_is_refused)
{
    CHECK_SPOILT(version += 1, "newer");
    CHECK_SPOILT(version = RQ_LATEST_VERSION + 1, "newer");
    CHECK_SPOILT(version = 0, "version 0");
    CHECK_SPOILT(magic ^= 1, "magic number");
}

TEST_EACH(ALL, another_item_size_is_refused)
{
    ringq *q = used_queue(kind);
    const size_t sizes[] = {0, ITEM_SIZE - 1, ITEM_SIZE + 1, SIZE_MAX};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        CHECK_SAYS(attach_to_copy(q, q->layout.size, 0, sizes[i]), "another item size");
    }
    free(q);
}

TEST_EACH(ALL, impossible_sizes_are_refused)
{
    CHECK_SPOILT(kind = 0, "kind");
    CHECK_SPOILT(kind = RINGQ_MESSAGES + 1, "kind");
    CHECK_SPOILT(capacity = 0, "1 to 2^30");
    CHECK_SPOILT(capacity = UINT64_MAX, "1 to 2^30");
    CHECK_SPOILT(capacity = 1000, "sizes");
    CHECK_SPOILT(item_size = UINT64_MAX, kind == RINGQ_LFQ ? "8 bytes" : "16 GiB");
    CHECK_SPOILT(layout.size -= RINGQ_ALIGN, "sizes");
    CHECK_SPOILT(layout.mask = UINT64_MAX, "sizes");
    CHECK_SPOILT(layout.state_stride += 8, "sizes");
    CHECK_SPOILT(layout.item_offset = 0, "sizes");
    CHECK_SPOILT(layout.item_stride *= 2, "sizes");
}

TEST_EACH(ALL, impossible_counters_are_refused)
{
    CHECK_SPOILT(tail += 1 << 30, "counters");
    CHECK_SPOILT(tail -= 1 << 30, "counters");
    CHECK_SPOILT(head += UINT64_C(1) << 40, "counters");
    CHECK_SPOILT(head -= UINT64_C(1) << 40, "counters");
    CHECK_SPOILT(tail |= RQ_CLOSED_BIT, "counters"); /* without the closing hint */
}

TEST_EACH(SEQ | LFQ | FFQ | FFQM | SPSC, a_tail_beyond_the_last_slot_is_refused)
{
    CHECK_SPOILT(tail |= q->layout.mask & ~RQ_CLOSED_BIT, "counters");
}

TEST_EACH(MPSC, a_ticket_that_was_never_reserved_is_refused)
{
    CHECK_SPOILT(ticket += RQ_STEP, "counters");
    CHECK_SPOILT(head_seen = q->tail, "counters");
}

TEST_EACH(SPSC, a_copy_that_is_ahead_of_its_counter_is_refused)
{
    CHECK_SPOILT(room_end += rq_one_lap(q), "counters");
    CHECK_SPOILT(items_end = rq_next(q, q->tail), "counters");
}

TEST_EACH(SEQ, a_limit_that_would_let_an_inlined_step_leave_the_ring_is_refused)
{
    CHECK_SPOILT(seq_limit = q->capacity * RQ_STEP, "counters");
}

TEST_EACH(SPSC, a_limit_beyond_what_a_side_owns_is_refused)
{
    CHECK_SPOILT(tail_limit = q->room_end + RQ_STEP, "counters");
    CHECK_SPOILT(head_limit = q->tail + RQ_STEP, "counters");
}

TEST_EACH(OVERWRITE, a_link_that_leads_outside_the_block_is_refused)
{
    CHECK_SPOILT(head |= 1000, "counters");
    CHECK_SPOILT(full_tail = 1000, "counters");
    CHECK_SPOILT(free_head = 1000, "counters");
    CHECK_SPOILT(free_tail = 1000, "counters");
    CHECK_SPOILT(held = 1000, "counters");
    ringq *q = used_queue(kind);
    *(rq_atomic32 *)rq_state(q, 3) = 1000;
    CHECK_SAYS(objection_to(q, kind), "counters");
    free(q);
}

/* The check need not notice every flip, but it must not crash, read too far or write. */
TEST_EACH(ALL, any_flipped_bit_is_judged_safely)
{
    ringq *q = used_queue(kind);
    size_t size = q->layout.size;
    unsigned char *bytes = (unsigned char *)q;
    for (size_t bit = 0; bit < 8 * size; bit++) {
        size_t at = bit / 8;
        unsigned char flip = (unsigned char)(1U << bit % 8);
        note("byte %zu, bit %zu", at, bit % 8);
        bytes[at] ^= flip;
        const char *problem = attach_to_copy(q, size, 0, ITEM_SIZE);
        bytes[at] ^= flip;
        bool is_layout = at >= offsetof(ringq, item_size) && at < offsetof(ringq, closing);
        CHECK(problem != NULL || !(at < offsetof(ringq, kind) || is_layout));
    }
    free(q);
}
