//go:build cgo && (amd64 || arm64)

/* Making, checking, closing and freeing a block, for whichever algorithm it is given. */
#include "ringq_fence.h"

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
FIELD_AT(sleepers, 128);
FIELD_AT(wanted, 136);
FIELD_AT(last_gap, 144);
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
FIELD_AT(producer_fence_pace, 352);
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
FIELD_AT(consumer_fence_pace, 472);
static_assert(sizeof(struct ringq) == 512, "format version 1 fixes the header's size");
static_assert(sizeof(rq_pair) == 16 && alignof(rq_pair) == 16, "the 128-bit CAS needs this");
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "format version 1 is little-endian");

#if SIZE_MAX > UINT32_MAX
#define MAX_GIB 16
#else
#define MAX_GIB 1
#endif
#define MAX_STORAGE ((uint64_t)MAX_GIB << 30)

/* Works out the layout, or says why there is none. */
static const char *plan(rq_layout *layout, const rq_algorithm *algorithm, uint64_t capacity,
                        uint64_t item_size)
{
    static const char too_large[] =
        "the queue would need more than " RQ_TEXT(MAX_GIB) " GiB of storage";
    if (algorithm == NULL) {
        return "unknown queue kind";
    }
    if (capacity < 1 || capacity > RQ_MAX_CAPACITY) {
        return "capacity must be from 1 to 2^30 (1073741824)";
    }
    const char *problem = algorithm->refuse != NULL ? algorithm->refuse(item_size) : NULL;
    if (problem != NULL) {
        return problem;
    }
    if (item_size > MAX_STORAGE / capacity) { /* so nothing below overflows */
        return too_large;
    }
    uint64_t one_lap = 2 * RQ_STEP;
    while (one_lap < capacity * RQ_STEP) {
        one_lap *= 2;
    }
    layout->mask = one_lap - 1;
    uint64_t storage = algorithm->lay_out(layout, capacity, item_size);
    layout->size = rq_round_up(sizeof(ringq) + storage, RINGQ_ALIGN);
    return storage > MAX_STORAGE ? too_large : NULL;
}

/* The bytes that lie before a block that is in no file. */
static size_t local_size(const rq_algorithm *algorithm)
{
    return algorithm->localize != NULL ? sizeof(rq_local) : 0;
}

static void localize(const ringq *q, const rq_algorithm *algorithm)
{
    if (local_size(algorithm) != 0) {
        algorithm->localize(q);
    }
}

static bool is_aligned(const void *mem)
{
    return (uintptr_t)mem % RINGQ_ALIGN == 0;
}

const char *rq_check_args(const rq_algorithm *algorithm, uint64_t capacity, uint64_t item_size)
{
    rq_layout layout;
    return plan(&layout, algorithm, capacity, item_size);
}

size_t rq_size(const rq_algorithm *algorithm, size_t capacity, size_t item_size)
{
    rq_layout layout;
    return plan(&layout, algorithm, capacity, item_size) == NULL ? (size_t)layout.size : 0;
}

void rq_format(ringq *q, const rq_algorithm *algorithm, size_t capacity, size_t item_size,
               uint64_t start)
{
    q->version = algorithm->version;
    q->kind = algorithm->kind;
    q->capacity = capacity;
    q->item_size = item_size;
    plan(&q->layout, algorithm, capacity, item_size);
    localize(q, algorithm);
    start = rq_lap(q, start);
    atomic_store_explicit(&q->tail, start, memory_order_relaxed);
    atomic_store_explicit(&q->head, start, memory_order_relaxed);
    algorithm->init(q, start);
    /* Release: publishes the whole block; pairs with the load in rq_check_header. */
    atomic_store_explicit(&q->magic, RQ_MAGIC, memory_order_release);
}

ringq_status rq_init_at(ringq **q, void *mem, size_t len, const rq_algorithm *algorithm,
                        size_t capacity, size_t item_size, uint64_t start)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    size_t size = rq_size(algorithm, capacity, item_size);
    if (size == 0 || mem == NULL || !is_aligned(mem) || len < size) {
        return RINGQ_INVALID;
    }

    /* The magic number is all that a racing ringq_attach reads until it is set. */
    ringq *block = (ringq *)mem;
    atomic_store_explicit(&block->magic, 0, memory_order_relaxed);
    memset((char *)mem + sizeof block->magic, 0, size - sizeof block->magic);
    rq_format(block, algorithm, capacity, item_size, start);
    *q = block;
    return RINGQ_OK;
}

ringq_status rq_create(ringq **q, const rq_algorithm *algorithm, size_t capacity, size_t item_size)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    size_t size = rq_size(algorithm, capacity, item_size);
    if (size == 0) {
        return RINGQ_INVALID;
    }
    char *mem = (char *)rq_alloc(RINGQ_ALIGN, local_size(algorithm) + size);
    if (mem == NULL) {
        return RINGQ_NOMEM;
    }
    memset(mem, 0, local_size(algorithm));
    ringq *block = (ringq *)(mem + local_size(algorithm));
    ringq_status status = rq_init_at(q, block, size, algorithm, capacity, item_size, 0);
    atomic_store_explicit(&block->holders, 1, memory_order_relaxed);
    block->home = (uintptr_t)block;
    rq_allow_unfenced(block, algorithm);
    return status;
}

void rq_make_private(ringq *q, const rq_algorithm *algorithm)
{
    q->home = (uintptr_t)q + 1;
    rq_allow_unfenced(q, algorithm);
}

void rq_hold(ringq *q)
{
    if (rq_is_allocated(q)) {
        atomic_fetch_add_explicit(&q->holders, 1, memory_order_relaxed);
    }
}

void rq_let_go(ringq *q, const rq_algorithm *algorithm)
{
    if (!rq_is_allocated(q)) {
        return;
    }
    /* Acq_rel: orders every holder's use before the free; pairs with itself. */
    if (atomic_fetch_sub_explicit(&q->holders, 1, memory_order_acq_rel) == 1) {
        rq_free((char *)q - local_size(algorithm));
    }
}

void rq_close(ringq *q, const rq_algorithm *algorithm)
{
    if (algorithm->close != NULL) {
        algorithm->close(q);
        return;
    }
    atomic_store_explicit(&q->closing, 1, memory_order_relaxed);
    rq_pin_fence(q);
    /* Seq_cst: publishes closing, and is a claim as ringq_wait.h has it; pairs with the loads
     * in rq_is_closed and rq_tail_for_waiter. */
    atomic_fetch_or_explicit(&q->tail, RQ_CLOSED_BIT, memory_order_seq_cst);
}

size_t rq_len(const ringq *q, const rq_algorithm *algorithm)
{
    uint64_t head = atomic_load_explicit(&q->head, memory_order_relaxed);
    uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    int64_t length = algorithm->length(q, tail, head);
    return (size_t)(length < 0                       ? 0
                    : (uint64_t)length > q->capacity ? q->capacity
                                                     : (uint64_t)length);
}

uint64_t rq_dropped(const ringq *q, const rq_algorithm *algorithm)
{
    return algorithm->dropped != NULL ? algorithm->dropped(q)
                                      : atomic_load_explicit(&q->dropped, memory_order_relaxed);
}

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

const char *rq_check_header(const ringq *q, size_t len, const size_t *item_size,
                            const rq_algorithm *(*find)(uint32_t kind))
{
    if (q == NULL || len == 0) {
        return "the block is empty";
    }
    if (!is_aligned(q)) {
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
    const rq_algorithm *algorithm = find(q->kind);
    rq_layout layout;
    const char *problem = plan(&layout, algorithm, q->capacity, q->item_size);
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
    localize(q, algorithm);
    return has_sound_counters(q, algorithm) && has_sound_closing(q)
               ? NULL
               : "the block is damaged: its counters are impossible";
}
