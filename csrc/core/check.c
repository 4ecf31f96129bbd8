//go:build ignore

/* The format's fixed offsets, and the check of a block that someone else has written. */
#include "check.h"

#include "kinds.h"

#define FIELD_AT(field, offset)                                                                    \
    static_assert(offsetof(struct ringq, field) == (offset), "format version 1 fixes " #field)
FIELD_AT(magic, 0);
FIELD_AT(version, 8);
FIELD_AT(kind, 12);
FIELD_AT(capacity, 16);
FIELD_AT(item_size, 24);
FIELD_AT(layout.size, 32);
FIELD_AT(layout.mask, 40);
FIELD_AT(layout.state_stride, 48);
FIELD_AT(layout.item_offset, 56);
FIELD_AT(layout.item_stride, 64);
FIELD_AT(closing, 72);
FIELD_AT(holders, 76);
FIELD_AT(home, 80);
FIELD_AT(seq_limit, 88);
FIELD_AT(sleepers, 128);
FIELD_AT(wanted, 136);
FIELD_AT(last_gap, 144);
FIELD_AT(crowd, 152);
FIELD_AT(tail, 256);
FIELD_AT(head_seen, 264);
FIELD_AT(ticket, 272);
FIELD_AT(skipped, 280);
FIELD_AT(dropped, 288);
FIELD_AT(full_tail, 296);
FIELD_AT(free_head, 300);
FIELD_AT(prepared, 304);
FIELD_AT(producer_pace, 308);
FIELD_AT(producer_fence, 320);
FIELD_AT(moving, 328);
FIELD_AT(room_end, 336);
FIELD_AT(filling, 344);
FIELD_AT(producer_spare, 352);
FIELD_AT(tail_limit, 360);
FIELD_AT(head, 384);
FIELD_AT(passed, 392);
FIELD_AT(free_tail, 400);
FIELD_AT(held, 404);
FIELD_AT(consumer_pace, 408);
FIELD_AT(drained, 412);
FIELD_AT(head_index, 416);
FIELD_AT(orphans, 424);
FIELD_AT(stranded_at, 432);
FIELD_AT(consumer_fence, 448);
FIELD_AT(items_end, 456);
FIELD_AT(reading, 464);
FIELD_AT(consumer_spare, 472);
FIELD_AT(head_limit, 480);
static_assert(sizeof(struct ringq) == 512, "format version 1 fixes the header's size");
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "format version 1 is little-endian");

/* Others may be using the queue, so the counters count as wrong only if they stood
 * still while they were judged. */
static bool has_sound_counters(const ringq *q, const rq_algorithm *algorithm)
{
    uint64_t tail = rq_tail_for_waiter(q);
    uint64_t head = rq_head_for_waiter(q);
    return algorithm->is_sound(q, tail, head) || tail != rq_tail_for_waiter(q) ||
           head != rq_head_for_waiter(q);
}

/* Without the closing hint, consumers would never learn of the closed bit. */
static bool has_sound_closing(const ringq *q)
{
    return !(rq_tail_for_waiter(q) & RQ_CLOSED_BIT) ||
           atomic_load_explicit(&q->closing, memory_order_relaxed) != 0;
}

const char *rq_check_header(const ringq *q, size_t len, const size_t *item_size)
{
    if (q == NULL || len == 0) {
        return "the block is empty";
    }
    if ((uintptr_t)q % RINGQ_ALIGN != 0) {
        return "the block is misaligned: it must start at a multiple of 128 bytes";
    }
    /* Acquire: sees the whole block; pairs with the store in rq_format. */
    if (len >= sizeof q->magic &&
        atomic_load_explicit(&q->magic, memory_order_acquire) != RQ_MAGIC) {
        return "not a ringq queue: the magic number is missing";
    }
    if (len < sizeof(ringq)) {
        return "the block is truncated: it is shorter than a queue's header";
    }
    if (q->version == 0 || q->version > RQ_LATEST_VERSION) {
        return q->version != 0 ? "the format version is newer than 2, which this ringq reads"
                               : "the header is damaged: there is no format version 0";
    }
    const rq_algorithm *algorithm = rq_find_algorithm(q->kind);
    rq_layout layout;
    const char *problem = rq_plan(&layout, algorithm, q->capacity, q->item_size);
    if (problem != NULL) {
        return problem;
    }
    if (q->version > algorithm->version) {
        return "the format version is newer than 1, which this ringq reads for this kind";
    }
    if (item_size != NULL && q->item_size != *item_size) {
        return "the queue was made for another item size";
    }
    if (memcmp(&layout, &q->layout, sizeof layout) != 0) {
        return "the header is damaged: its sizes do not fit its kind and capacity";
    }
    return len < layout.size ? "the block is truncated: it is shorter than its capacity needs"
                             : NULL;
}

const char *rq_check_state(const ringq *q, const rq_algorithm *algorithm)
{
    if (algorithm->localize != NULL) {
        algorithm->localize(q);
    }
    return has_sound_counters(q, algorithm) && has_sound_closing(q)
               ? NULL
               : "the block is damaged: its counters are impossible";
}
