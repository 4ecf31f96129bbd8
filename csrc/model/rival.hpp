/* Wait-freedom. The search cannot show it, as it bounds the preemptions. */
#ifndef RINGQ_MODEL_RIVAL_HPP
#define RINGQ_MODEL_RIVAL_HPP

#include "ringq.h"

namespace model {

/* Runs an enqueue with a rival's whole calls before each of its steps, in every way, and
 * returns how many those are. It throws Failure unless each ends soon, and loses nothing. */
unsigned check_against_rival(ringq_kind kind, size_t capacity);

/* Likewise, on an MPSC that a peer of an earlier release may share, the tail stays exact. */
void check_format_1_is_not_overdrawn();

} // namespace model

#endif
