/* What the algorithms share to make a step fast: prefetching, copying an item, and backing off
 * after a lost race. No order and no format rests on it. Private. */
#ifndef RINGQ_STEP_H
#define RINGQ_STEP_H

#include "ringq_block.h"

/* Each claim waits for the stores before it, so the lines to come are asked for early.
 * Any further ahead, they would too often be taken from the other side. */
enum { RQ_AHEAD = 256, RQ_LEAST_SLOTS_TO_LOOK = 64, RQ_CACHE_LINE = 64, RQ_MOST_AHEAD = 2048 };

/* Prefetches what lies a little after a slot's state or item. In a small ring that would be the
 * other side's. */
RQ_INLINE void rq_look_ahead(const ringq *q, const void *slot)
{
    if (RQ_LIKELY(q->capacity >= RQ_LEAST_SLOTS_TO_LOOK)) {
        rq_prefetch(slot, RQ_AHEAD);
    }
}

/* Copies an item to or from its place, and prefetches the next place if items are large. */
RQ_INLINE void rq_copy_at(const ringq *q, const void *place, void *to, const void *from)
{
    size_t size = q->item_size;
    if (!RQ_LIKELY(size == sizeof(uint64_t)) && size > RQ_CACHE_LINE) {
        for (size_t at = 0; at < size && at < RQ_MOST_AHEAD; at += RQ_CACHE_LINE) {
            rq_prefetch(place, q->layout.item_stride + at);
        }
    }
    rq_copy(to, from, size);
}

/* Copies the caller's i-th item into a slot. */
RQ_INLINE void rq_put(const ringq *q, void *place, const void *items, size_t i)
{
    rq_copy_at(q, place, place, (const char *)items + i * q->item_size);
}

/* Copies a slot's item to the caller's i-th place. */
RQ_INLINE void rq_get(const ringq *q, const void *place, void *items, size_t i)
{
    rq_copy_at(q, place, (char *)items + i * q->item_size, place);
}

enum { RQ_MOST_DOUBLINGS = 3 };

/* Stays away after a lost race, longer each time. It does not wait for the winner. */
static inline void rq_back_off(rq_patience patience, unsigned *losses)
{
    rq_pause((uint32_t)patience << *losses);
    if (*losses < RQ_MOST_DOUBLINGS) {
        ++*losses;
    }
}

/* The same for a step that makes two locked updates. If the loser is back before the winner has
 * made a few calls, they take each other's cache lines on every call. So a try's first pause is
 * a microsecond. */
static inline void rq_back_off_far(rq_patience patience, unsigned *losses)
{
    enum { LEAST_DOUBLINGS = 2 };
    if (patience == RQ_BRIEF && *losses < LEAST_DOUBLINGS) {
        *losses = LEAST_DOUBLINGS;
    }
    rq_back_off(patience, losses);
}

/* Passes on whether a one-item call has won its first race. A loser stays away first. */
RQ_INLINE bool rq_has_won(bool has_won, rq_patience patience)
{
    if (!RQ_LIKELY(has_won)) {
        rq_pause((uint32_t)patience);
    }
    return has_won;
}

/* The same for a step that backs off far. */
RQ_INLINE bool rq_has_won_far(bool has_won, rq_patience patience)
{
    if (!RQ_LIKELY(has_won)) {
        unsigned losses = 0;
        rq_back_off_far(patience, &losses);
    }
    return has_won;
}

#endif
