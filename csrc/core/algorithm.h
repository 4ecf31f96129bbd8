/* What an algorithm must supply, and the steps that it is written with. */
#ifndef RINGQ_ALGORITHM_H
#define RINGQ_ALGORITHM_H

#include "block.h"

#ifdef __cplusplus
extern "C" {
#endif

/* How many items a batch moved or, if none, its ringq_status negated. */
typedef int64_t rq_result;

static inline rq_result rq_result_of(size_t moved, ringq_status status)
{
    return moved > 0 ? (rq_result)moved : -(rq_result)status;
}

static inline ringq_status rq_status(rq_result result)
{
    return result > 0 ? RINGQ_OK : (ringq_status)-result;
}

/* How many nanoseconds a call backs off after a lost race. It starts as a multiple of 4, as
 * rq_back_off counts the losses in its low two bits. */
typedef uint32_t rq_patience;
enum {
    RQ_BRIEF = 248,   /* for a try, whose caller cares for its latency */
    RQ_PATIENT = 2000 /* for a waiting call: the winner keeps its cache lines for many calls */
};

/* Slots in a row that one claim has taken. The caller moves their items, and hands each slot on by
 * storing a value in its state word. */
typedef struct rq_run {
    uint32_t index; /* of the first slot */
    uint32_t count;
    uint64_t value;      /* for the first slot */
    uint32_t step;       /* what each later slot adds to the value */
    uint32_t slots;      /* in the ring; after the last comes index 0 */
    uint32_t wrap_step;  /* what that slot adds besides */
    uint32_t moves_head; /* 1 if the run is handed on at once, by its last value as the head */
} rq_run;

/* Claims from 1 to want slots, which may be fewer than are ready, or says why there are none. */
typedef ringq_status rq_claim(ringq *q, size_t want, rq_patience patience, rq_run *run);

/* An algorithm. None of these waits. */
typedef struct rq_algorithm {
    ringq_kind kind;
    uint32_t version; /* of a new block's format: the one in which this kind's rules last changed */

    /* The one-item tries, which end with rq_finish. The batches wake no sleeper. */
    ringq_status (*enqueue)(ringq *q, const void *item, rq_patience patience);
    ringq_status (*dequeue)(ringq *q, void *item, rq_patience patience);
    /* In these, n > 0. */
    rq_result (*enqueue_batch)(ringq *q, const void *items, size_t n, rq_patience patience);
    rq_result (*dequeue_batch)(ringq *q, void *items, size_t n, rq_patience patience);
    /* A call in two halves, between which the caller uses the item's place. NULL for most. */
    ringq_status (*prepare)(ringq *q, rq_side side, void **item);
    ringq_status (*commit)(ringq *q, rq_side side);
    /* Seq's alone: an enqueue that takes out the oldest item if the queue is full, and then sets
     * *has_evicted. It too ends with rq_finish. RINGQ_FULL means that a call in flight has the
     * slot. */
    ringq_status (*force_enqueue)(ringq *q, const void *item, void *evicted, bool *has_evicted);

    /* False only if the queue is open and whichever call unblocks this side has yet
     * to make its seq_cst claim, so that it will see a sleeper: wait.h. If
     * can_dequeue is false, the queue was also empty and open at one moment of the call. */
    bool (*can_enqueue)(const ringq *q);
    bool (*can_dequeue)(const ringq *q);
    /* Whether the slot at the head is claimed but unfilled, given the tail without its closed bit.
     * NULL if no call in flight, or dead peer, can leave it so. */
    bool (*is_held_up)(const ringq *q, uint64_t tail);
    /* Its mirror: whether consumers have yet to free the slots that a producer could use. */
    bool (*is_room_held)(const ringq *q, uint64_t tail);
    bool is_lock_free;   /* a stalled call keeps no item or room from the others */
    bool moves_alone[2]; /* by rq_side: its one thread claims by rq_move */

    /* Says why no such queue can be made here, or returns NULL. NULL if any can. */
    const char *(*refuse)(uint64_t item_size);
    /* Given the mask, sets the strides and the item offset. Returns the bytes after the header. */
    uint64_t (*lay_out)(rq_layout *layout, uint64_t capacity, uint64_t item_size);
    /* Empties a zeroed block whose tail and head are at start, index 0 of a lap. */
    void (*init)(ringq *q, uint64_t start);
    /* The number of items by these counters; it may be out of range under traffic. */
    int64_t (*length)(const ringq *q, uint64_t tail, uint64_t head);
    /* Whether a queue can have these counters, and slots on which every try ends. It reads nothing
     * outside the block. */
    bool (*is_sound)(const ringq *q, uint64_t tail, uint64_t head);

    /* Only Messages has these. It closes and counts drops in its own way. */
    void (*close)(ringq *q);
    bool (*is_closed)(const ringq *q);
    uint64_t (*dropped)(const ringq *q);
    void (*localize)(const ringq *q); /* sets up the rq_local, before init or is_sound */
    ringq_status (*join)(ringq *q);   /* makes the opener of a file one of its peers */
} rq_algorithm;

/* Works out a block's layout, or says why there is none, as for a NULL algorithm. */
const char *rq_plan(rq_layout *layout, const rq_algorithm *algorithm, uint64_t capacity,
                    uint64_t item_size) RQ_PRIVATE(rq_plan);

/* Makes an empty queue in a zeroed block of the planned size. Its counters begin at the start of
 * the lap that holds start. */
void rq_format(ringq *q, const rq_algorithm *algorithm, size_t capacity, size_t item_size,
               uint64_t start) RQ_PRIVATE(rq_format);

/* These are the ringq.h calls of the same names, but they wake no one. */
void rq_close(ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_close);
size_t rq_len(const ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_len);
uint64_t rq_dropped(const ringq *q, const rq_algorithm *algorithm) RQ_PRIVATE(rq_dropped);

/* The slow halves of rq_finish, which wake.c supplies. The first returns RINGQ_OK, and the second
 * the refusal's final status. Where no one ever sleeps they need do nothing else. */
ringq_status rq_wake_sleepers(ringq *q, rq_side side) RQ_PRIVATE(rq_wake_sleepers);
ringq_status rq_after_refusal(ringq *q, rq_side side, ringq_status status)
    RQ_PRIVATE(rq_after_refusal);

/* Wakes whoever sleeps on this side. It follows a claim by the other side. */
RQ_INLINE ringq_status rq_wake(ringq *q, rq_side side)
{
    return RQ_UNLIKELY(rq_has_sleepers(q, side)) ? rq_wake_sleepers(q, side) : RINGQ_OK;
}

/* Ends a try by this side. The algorithm does so itself, so that the API can jump to it. */
RQ_INLINE ringq_status rq_finish(ringq *q, rq_side side, ringq_status status)
{
    return RQ_LIKELY(status == RINGQ_OK) ? rq_wake(q, rq_other(side))
                                         : rq_after_refusal(q, side, status);
}

/* Lays out slots that each hold state_size bytes of state and then the item. */
static inline uint64_t rq_interleave(rq_layout *layout, uint64_t slots, uint64_t state_size,
                                     uint64_t item_size)
{
    layout->state_stride = state_size + rq_round_up(item_size, sizeof(uint64_t));
    layout->item_offset = sizeof(ringq) + state_size;
    layout->item_stride = layout->state_stride;
    return slots * layout->state_stride;
}

/* Moves a counter that has rivals. If one of them, or a close, has changed it, this gives false and
 * the new value in *from. */
RQ_INLINE bool rq_race(rq_atomic64 *counter, uint64_t *from, uint64_t to)
{
    /* Seq_cst: the claim comes before the look for sleepers; pairs with the loads in
     * rq_tail_for_waiter and rq_head_for_waiter. */
    return RQ_LIKELY(atomic_compare_exchange_strong_explicit(
        counter, from, to, memory_order_seq_cst, memory_order_relaxed));
}

/* Stays away after a lost race, and returns the patience for the next: twice as much, up to three
 * times. It does not wait for the winner. */
static inline rq_patience rq_back_off(rq_patience patience)
{
    uint32_t losses = patience % 4;
    rq_pause(patience);
    return losses < 3 ? 2 * (patience - losses) + losses + 1 : patience;
}

/* Copies the caller's item into a slot. */
RQ_INLINE void rq_put(const ringq *q, void *place, const void *item)
{
    rq_copy(place, item, (size_t)q->item_size);
}

/* Copies a slot's item to the caller. */
RQ_INLINE void rq_get(const ringq *q, const void *place, void *item)
{
    rq_copy(item, place, (size_t)q->item_size);
}

/* Hands a slot to the other side. */
RQ_INLINE void rq_publish(rq_atomic64 *word, uint64_t state)
{
    /* Release: ends this side's use of the slot's item; pairs with the loads in rq_read_state and
     * ringq_inline_seq_is_stamped. */
    atomic_store_explicit(word, state, memory_order_release);
}

RQ_INLINE uint64_t rq_read_state(const rq_atomic64 *word)
{
    /* Acquire: sees the last owner's use of the item; pairs with the stores in rq_publish and
     * ringq_inline_seq_publish. */
    return atomic_load_explicit(word, memory_order_acquire);
}

/* A batch that is one run: claims it, and hands each slot on as soon as its item has moved. A
 * producer only reads the items. */
RQ_INLINE rq_result rq_move_run(ringq *q, rq_side side, rq_claim *claim, const void *items,
                                size_t want, rq_patience patience)
{
    rq_run run = {0, 0, 0, 0, 0, 0, 0};
    ringq_status status = claim(q, want, patience, &run);
    const rq_layout layout = q->layout; /* or each atomic would make the compiler load it again */
    const size_t size = (size_t)q->item_size;
    char *item = (char *)items;
    uint64_t index = run.index;
    for (uint32_t left = run.count; left > 0; left--, item += size, run.value += run.step) {
        char *place = (char *)q + layout.item_offset + index * layout.item_stride;
        rq_copy(side == RQ_PRODUCERS ? place : item, side == RQ_PRODUCERS ? item : place, size);
        if (!run.moves_head) {
            rq_publish((rq_atomic64 *)((char *)(q + 1) + index * layout.state_stride), run.value);
        } else if (left == 1) {
            rq_store_head(q, run.value);
        }
        if (RQ_UNLIKELY(++index == run.slots)) {
            index = 0;
            run.value += run.wrap_step;
        }
    }
    return rq_result_of(run.count, status);
}

#ifdef __cplusplus
}
#endif

#endif
