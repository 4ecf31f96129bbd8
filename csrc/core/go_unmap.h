/* Lets Go unmap a queue file while other goroutines make calls on it, at no locked instruction
 * for those calls. Only bridge.go includes this.
 *
 *     caller: write the door in its thread's slot       releaser: set is_shut
 *             a compiler barrier                                  membarrier
 *             load is_shut                                        load every slot
 *
 * The membarrier is a fence in each running thread, so at least one of the loads sees the other
 * thread's write. Where there is no membarrier, or no slot is left, callers count themselves in
 * the door instead. A thread keeps its slot for good, as Go's threads seldom end. */
#ifndef RINGQ_GO_UNMAP_H
#define RINGQ_GO_UNMAP_H

#include "system.h"

/* The way into one mapping. */
typedef struct rq_door {
    rq_atomic32 is_shut;
    rq_atomic32 crowd; /* callers inside that have no slot */
} rq_door;

/* The door that a thread is inside, as a number, or else 0. */
typedef struct rq_visitor {
    alignas(128) rq_atomic64 inside;
} rq_visitor;

enum { RQ_MOST_VISITORS = 1024 };

static rq_visitor rq_visitors[RQ_MOST_VISITORS];
static rq_atomic32 rq_visitors_taken;
static rq_atomic32 rq_has_membarrier;
static _Thread_local rq_visitor *rq_own_visitor;

/* Lets later visits use slots. It can take milliseconds. */
static inline void rq_prepare_visits(void)
{
    if (rq_prepare_fence()) {
        /* Seq_cst: comes before each slot is taken; pairs with the load in rq_take_visitor. */
        atomic_store_explicit(&rq_has_membarrier, 1, memory_order_seq_cst);
    }
}

static inline uint32_t rq_count_visitors(void)
{
    /* Seq_cst: sees the slot of each thread that missed is_shut; pairs with the fetch-and-add in
     * rq_take_visitor. */
    uint32_t taken = atomic_load_explicit(&rq_visitors_taken, memory_order_seq_cst);
    return taken < RQ_MOST_VISITORS ? taken : RQ_MOST_VISITORS;
}

RQ_NOINLINE rq_visitor *rq_take_visitor(void)
{
    /* Seq_cst: sees that the process has registered; pairs with the store in rq_prepare_visits. */
    if (!atomic_load_explicit(&rq_has_membarrier, memory_order_seq_cst) ||
        rq_count_visitors() == RQ_MOST_VISITORS) {
        return NULL;
    }
    /* Seq_cst: comes before this thread's look at is_shut; pairs with the load in
     * rq_count_visitors. */
    uint32_t index = atomic_fetch_add_explicit(&rq_visitors_taken, 1, memory_order_seq_cst);
    rq_own_visitor = index < RQ_MOST_VISITORS ? &rq_visitors[index] : NULL;
    return rq_own_visitor;
}

static inline bool rq_is_shut(const rq_door *door)
{
    /* Seq_cst: comes after the caller has shown itself; pairs with the store in rq_shut. */
    return atomic_load_explicit(&door->is_shut, memory_order_seq_cst) != 0;
}

static inline void rq_leave(rq_door *door)
{
    if (rq_own_visitor != NULL) {
        /* Release: publishes the call; pairs with the load in rq_is_visited. */
        atomic_store_explicit(&rq_own_visitor->inside, 0, memory_order_release);
    } else {
        /* Release: publishes the call; pairs with the load in rq_is_visited. */
        atomic_fetch_sub_explicit(&door->crowd, 1, memory_order_release);
    }
}

/* Whether the mapping is there. If so, it stays until rq_leave. */
static inline bool rq_enter(rq_door *door)
{
    if (rq_is_shut(door)) { /* so that refused calls cannot keep the releaser waiting */
        return false;
    }
    rq_visitor *visitor = rq_own_visitor != NULL ? rq_own_visitor : rq_take_visitor();
    if (visitor != NULL) {
        atomic_store_explicit(&visitor->inside, (uintptr_t)door, memory_order_relaxed);
        rq_compiler_barrier();
    } else {
        /* Seq_cst: comes before the look at is_shut; pairs with the load in rq_is_visited. */
        atomic_fetch_add_explicit(&door->crowd, 1, memory_order_seq_cst);
    }
    if (rq_is_shut(door)) {
        rq_leave(door);
        return false;
    }
    return true;
}

/* Lets no one else in. False if the system has since refused the membarrier, so that
 * rq_is_visited may miss a caller. */
static inline bool rq_shut(rq_door *door)
{
    /* Seq_cst: comes before the look for callers; pairs with the load in rq_is_shut. */
    atomic_store_explicit(&door->is_shut, 1, memory_order_seq_cst);
    return rq_count_visitors() == 0 || rq_fence_everyone();
}

/* Whether a caller is still inside a door that is shut. */
static inline bool rq_is_visited(const rq_door *door)
{
    /* Seq_cst: sees each caller that missed is_shut; pairs with rq_enter and rq_leave. */
    bool visited = atomic_load_explicit(&door->crowd, memory_order_seq_cst) != 0;
    for (uint32_t i = rq_count_visitors(); !visited && i > 0; i--) {
        /* Acquire: sees the call that has left; pairs with the store in rq_leave. */
        visited = atomic_load_explicit(&rq_visitors[i - 1].inside, memory_order_acquire) ==
                  (uintptr_t)door;
    }
    return visited;
}

#endif
