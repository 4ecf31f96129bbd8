/* The door of a mapping that Go may release: with the membarrier, and without it. */
#include "harness.h"

#include "csrc/core/go_unmap.h"

#include <pthread.h>
#include <sched.h>

enum { CALLERS = 3 };

typedef struct mapping {
    rq_door door;
    atomic_int visits;
    int is_unmapped; /* plain, so that TSan sees a visit that the release does not wait for */
} mapping;

static void *call_until_shut(void *argument)
{
    mapping *m = argument;
    while (rq_enter(&m->door)) {
        CHECK(!m->is_unmapped);
        atomic_fetch_add_explicit(&m->visits, 1, memory_order_relaxed);
        CHECK(!m->is_unmapped);
        rq_leave(&m->door);
    }
    return NULL;
}

static void check_release(void)
{
    mapping m = {0};
    CHECK(rq_enter(&m.door));
    pthread_t callers[CALLERS];
    for (size_t i = 0; i < CALLERS; i++) {
        CHECK_EQ(pthread_create(&callers[i], NULL, call_until_shut, &m), 0);
    }
    while (m.visits < 100) {
        sched_yield();
    }
    CHECK(rq_shut(&m.door));
    CHECK(rq_is_visited(&m.door));
    rq_leave(&m.door);
    while (rq_is_visited(&m.door)) {
        sched_yield();
    }
    m.is_unmapped = 1;
    CHECK(!rq_enter(&m.door));
    for (size_t i = 0; i < CALLERS; i++) {
        CHECK_EQ(pthread_join(callers[i], NULL), 0);
    }
}

static void check_releases(void)
{
    for (size_t i = scaled(100); i > 0; i--) {
        check_release();
    }
}

TEST(a_release_waits_for_callers_that_count_themselves)
{
    check_releases();
    CHECK_EQ(rq_count_visitors(), 0);
}

TEST(a_release_waits_for_callers_that_have_slots_and_for_those_that_find_none_left)
{
    rq_prepare_visits();
    check_releases();
    CHECK_EQ(rq_own_visitor != NULL, rq_has_membarrier);
    if (rq_has_membarrier) {
        rq_visitors_taken = RQ_MOST_VISITORS - 1;
        check_releases();
    }
}
