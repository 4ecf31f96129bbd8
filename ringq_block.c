//go:build cgo && (amd64 || arm64)

/* Making, checking and freeing blocks. */
#include "ringq_fence.h"

const rq_algorithm *const rq_algorithms[RQ_LAST_KIND + 1] = {
    NULL, &rq_seq, &rq_lfq, &rq_mpsc, &rq_ffq, &rq_ffqm, &rq_overwrite, &rq_spsc, &rq_messages,
};

/* Works out the layout, or says why there is none. */
static const char *plan(rq_layout *layout, uint32_t kind, uint64_t capacity, uint64_t item_size)
{
    static const char too_large[] = "the queue would need more than 16 GiB of storage";
    if (kind < RINGQ_SEQ || kind > RQ_LAST_KIND) {
        return "unknown queue kind";
    }
    if (capacity < 1 || capacity > RQ_MAX_CAPACITY) {
        return "capacity must be from 1 to 2^30 (1073741824)";
    }
    if (kind == RINGQ_LFQ && item_size > sizeof(uint64_t)) {
        return "an LFQ item must be at most 8 bytes";
    }
    if (kind == RINGQ_MESSAGES && item_size != 0) {
        return "messages have no fixed size, so the item size must be 0";
    }
    if ((kind == RINGQ_LFQ || kind == RINGQ_FFQM) && !rq_has_pair_cas()) {
        return "LFQ and FFQM need the cmpxchg16b instruction, which this processor lacks";
    }
    if (item_size > RQ_MAX_STORAGE / capacity) { /* so nothing below overflows */
        return too_large;
    }
    uint64_t one_lap = 2 * RQ_STEP;
    while (one_lap < capacity * RQ_STEP) {
        one_lap *= 2;
    }
    layout->mask = one_lap - 1;
    uint64_t storage = rq_algorithms[kind]->lay_out(layout, capacity, item_size);
    layout->size = rq_round_up(sizeof(ringq) + storage, RINGQ_ALIGN);
    return storage > RQ_MAX_STORAGE ? too_large : NULL;
}

/* The bytes that lie before a block that is in no file. */
static size_t local_size(uint32_t kind)
{
    return rq_algorithms[kind]->localize != NULL ? sizeof(rq_local) : 0;
}

static void localize(const ringq *q)
{
    if (local_size(q->kind) != 0) {
        rq_algorithms[q->kind]->localize(q);
    }
}

static bool is_aligned(const void *mem)
{
    return (uintptr_t)mem % RINGQ_ALIGN == 0;
}

const char *ringq_check_args(ringq_kind kind, size_t capacity, size_t item_size)
{
    rq_layout layout;
    return plan(&layout, kind, capacity, item_size);
}

size_t ringq_size(ringq_kind kind, size_t capacity, size_t item_size)
{
    rq_layout layout;
    return plan(&layout, kind, capacity, item_size) == NULL ? layout.size : 0;
}

ringq_status rq_init_at(ringq **q, void *mem, size_t len, ringq_kind kind, size_t capacity,
                        size_t item_size, uint64_t start)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    rq_layout layout;
    if (plan(&layout, kind, capacity, item_size) != NULL || mem == NULL || !is_aligned(mem) ||
        len < layout.size) {
        return RINGQ_INVALID;
    }

    /* The magic number is all that a racing ringq_attach reads until it is set. */
    ringq *block = (ringq *)mem;
    atomic_store_explicit(&block->magic, 0, memory_order_relaxed);
    memset((char *)mem + sizeof block->magic, 0, layout.size - sizeof block->magic);
    block->version = rq_algorithms[kind]->version;
    block->kind = kind;
    block->capacity = capacity;
    block->item_size = item_size;
    block->layout = layout;
    localize(block);
    start = rq_lap(block, start);
    atomic_store_explicit(&block->tail, start, memory_order_relaxed);
    atomic_store_explicit(&block->head, start, memory_order_relaxed);
    rq_algorithms[kind]->init(block, start);
    /* Release: publishes the whole block; pairs with the load in rq_check_header. */
    atomic_store_explicit(&block->magic, RQ_MAGIC, memory_order_release);
    *q = block;
    return RINGQ_OK;
}

ringq_status ringq_init(ringq **q, void *mem, size_t len, ringq_kind kind, size_t capacity,
                        size_t item_size)
{
    return rq_init_at(q, kind != RINGQ_MESSAGES ? mem : NULL, len, kind, capacity, item_size, 0);
}

ringq_status ringq_create(ringq **q, ringq_kind kind, size_t capacity, size_t item_size)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = NULL;
    size_t size = ringq_size(kind, capacity, item_size);
    if (size == 0) {
        return RINGQ_INVALID;
    }
    char *mem = (char *)rq_alloc(RINGQ_ALIGN, local_size(kind) + size);
    if (mem == NULL) {
        return RINGQ_NOMEM;
    }
    memset(mem, 0, local_size(kind));
    ringq *block = (ringq *)(mem + local_size(kind));
    ringq_status status = rq_init_at(q, block, size, kind, capacity, item_size, 0);
    atomic_store_explicit(&block->holders, 1, memory_order_relaxed);
    block->home = (uintptr_t)block;
    rq_allow_unfenced(block);
    return status;
}

void rq_make_private(ringq *q)
{
    q->home = (uintptr_t)q + 1;
    rq_allow_unfenced(q);
}

void rq_hold(ringq *q)
{
    if (rq_is_allocated(q)) {
        atomic_fetch_add_explicit(&q->holders, 1, memory_order_relaxed);
    }
}

void rq_let_go(ringq *q)
{
    if (!rq_is_allocated(q)) {
        return;
    }
    /* Acq_rel: orders every holder's use before the free; pairs with itself. */
    if (atomic_fetch_sub_explicit(&q->holders, 1, memory_order_acq_rel) == 1) {
        rq_free((char *)q - local_size(q->kind));
    }
}

void ringq_destroy(ringq *q)
{
    if (q != NULL && rq_is_allocated(q)) {
        ringq_close(q); /* ends the watch of any other holder */
        rq_let_go(q);
    }
}

/* Others may be using the queue, so the counters count as wrong only if they stood
 * still while they were judged. */
static bool has_sound_counters(const ringq *q)
{
    uint64_t tail = rq_tail_for_waiter(q);
    uint64_t head = rq_head_for_waiter(q);
    return rq_algorithms[q->kind]->is_sound(q, tail, head) || tail != rq_tail_for_waiter(q) ||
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
    if (!is_aligned(q)) {
        return "the block is misaligned: it must start at a multiple of 128 bytes";
    }
    /* Acquire: sees the whole block; pairs with the store in rq_init_at. */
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
    rq_layout layout;
    const char *problem = plan(&layout, q->kind, q->capacity, q->item_size);
    if (problem != NULL) {
        return problem;
    }
    if (q->version > rq_algorithms[q->kind]->version) {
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

const char *rq_check_state(const ringq *q)
{
    localize(q);
    return has_sound_counters(q) && has_sound_closing(q)
               ? NULL
               : "the block is damaged: its counters are impossible";
}

const char *ringq_check_block(const void *mem, size_t len, size_t item_size)
{
    const ringq *q = (const ringq *)mem;
    const char *problem = rq_check_header(q, len, &item_size);
    if (problem != NULL) {
        return problem;
    }
    return local_size(q->kind) == 0
               ? rq_check_state(q)
               : "the queue holds messages: open it by ringq_open_file, or OpenMessages in Go";
}

ringq_status ringq_attach(ringq **q, void *mem, size_t len, size_t item_size)
{
    if (q == NULL) {
        return RINGQ_INVALID;
    }
    *q = ringq_check_block(mem, len, item_size) == NULL ? (ringq *)mem : NULL;
    return *q != NULL ? RINGQ_OK : RINGQ_INVALID;
}
