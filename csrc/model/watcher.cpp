#include "watcher.hpp"

#include "machine.hpp"

#include "platform.h"

#include "csrc/core/watch.h"

namespace model::watcher {

namespace {

struct Watch {
    rq_watch core;
    rq_atomic32 has_edge;
};

constexpr size_t OFFSET = BLOCK_SIZE - 128; /* the file's locks follow */

Watch &watch()
{
    return *reinterpret_cast<Watch *>(block() + OFFSET);
}

/* The kernel takes a lock for each use of a descriptor. */
bool exchange_edge(bool has_edge)
{
    return atomic_exchange_explicit(&watch().has_edge, has_edge ? 1 : 0, memory_order_acq_rel) != 0;
}

void set_descriptor(rq_watch * /*core*/, bool is_raised)
{
    exchange_edge(is_raised);
    if (is_raised) {
        rq_word_wake(&watch().has_edge);
    }
}

} // namespace

void open(ringq *q, ringq_event event)
{
    require(q->layout.size <= OFFSET, "the queue leaves no room for a watch");
    watch() = {};
    watch().core.q = q;
    watch().core.side = event == RINGQ_READABLE ? RQ_CONSUMERS : RQ_PRODUCERS;
    watch().core.set_descriptor = set_descriptor;
}

void run()
{
    rq_run_watch(&watch().core);
}

void stop()
{
    rq_stop_watch(&watch().core);
}

void reset(size_t size)
{
    size != 0 ? rq_watch_for_room(&watch().core, size) : rq_reset_watch(&watch().core);
}

void await_edge()
{
    while (!exchange_edge(false)) {
        rq_word_sleep(&watch().has_edge, 0, RINGQ_FOREVER);
    }
}

} // namespace model::watcher
