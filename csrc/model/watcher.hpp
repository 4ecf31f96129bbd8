/* A scenario's one watch: the library's protocol, with a word in place of the descriptor. The word
 * is edge-triggered, which asks more of the protocol than a level does. */
#ifndef RINGQ_MODEL_WATCHER_HPP
#define RINGQ_MODEL_WATCHER_HPP

#include "ringq.h"

namespace model::watcher {

/* Before the executions. The watch lies near the end of the block, behind q. */
void open(ringq *q, ringq_event event);

/* The watch's thread, until stop. */
void run();
void stop();

/* size is that of a message that needs room, or 0. */
void reset(size_t size);
void await_edge();

/* An event loop: repeats a try until it is not refused. */
template <class Try>
ringq_status poll_until_answered(Try attempt, size_t size)
{
    ringq_status status = attempt();
    for (; status == RINGQ_EMPTY || status == RINGQ_FULL; status = attempt()) {
        reset(size);
        await_edge();
    }
    return status;
}

} // namespace model::watcher

#endif
