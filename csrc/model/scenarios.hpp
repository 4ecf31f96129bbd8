/* A scenario is a few threads, each with a short list of calls. */
#ifndef RINGQ_MODEL_SCENARIOS_HPP
#define RINGQ_MODEL_SCENARIOS_HPP

#include "ringq.h"

#include <vector>

namespace model {

enum class Verb {
    ENQUEUE,
    DEQUEUE,
    DRAIN, /* dequeues until the queue is closed */
    CLOSE,
    ENQUEUE_IN_PLACE, /* prepares, fills and commits */
    FORCE_ENQUEUE,
    DEQUEUE_PREPARE,
    DEQUEUE_COMMIT,
    INIT,
    ATTACH, /* on a queue that is not made yet, a refusal ends the thread */
    DESTROY,
    LET_GO,
    WATCH, /* is the watch's thread */
    RESET_WATCH,
    STOP_WATCH
};

struct Call {
    Verb verb;
    size_t items = 1;
    int64_t timeout_ns = 0;
    bool must_succeed = false;
    bool polls = false; /* after each refusal it waits by the watch, and tries again */
};

/* How a scenario starts. */
enum Trait : unsigned {
    EMPTY = 0,
    FULL = 1U << 0,
    ONE_ITEM = 1U << 1,
    FREEZE = 1U << 2,    /* once preempted, the first thread stops until the others have ended */
    SPIN = 1U << 3,      /* waits spin first; elsewhere they start as after many vain spins */
    SIGN_WRAP = 1U << 4, /* the counters cross 2^63, where otherwise they cross 2^64 */
    UNMADE = 1U << 5,    /* the block is all zeros */
    CREATED = 1U << 6,   /* from ringq_create */
    HELD = 1U << 7,      /* with a second holder */
    STRANDS = 1U << 8,   /* a wait may give up on a frozen producer's item */
    DEEPER = 1U << 9,    /* searched with one more deviation than the others */
    MID_RING = 1U << 10, /* Messages: away from the ends of both rings, where the fast paths run */
    WRITABLE = 1U << 11, /* the watch is for room, and not for items */
    UNTIMED = 1U << 12   /* Messages: no timer ends a sleep behind the first producer */
};

struct Scenario {
    const char *name;
    unsigned traits;
    std::vector<std::vector<Call>> threads;
    unsigned kinds = ~0U; /* a bit for each ringq_kind */
    size_t least_capacity = 1;
    size_t most_capacity = 3;

    /* Whether it is meant for this queue, and the kind allows its producers and consumers. */
    bool suits(ringq_kind kind, size_t capacity) const;

    /* How many threads make a call with this verb. */
    unsigned threads_that(Verb verb) const;
};

std::vector<Scenario> scenarios();

} // namespace model

#endif
