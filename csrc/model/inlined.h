/* The one-item calls of ringq_inline.h, for a queue of any kind. */
#ifndef RINGQ_MODEL_INLINED_H
#define RINGQ_MODEL_INLINED_H

#include "../../ringq.h"

#ifdef __cplusplus
extern "C" {
#endif

ringq_status inlined_enqueue(ringq *q, const uint64_t *item, int64_t timeout_ns);
ringq_status inlined_dequeue(ringq *q, uint64_t *item, int64_t timeout_ns);

#ifdef __cplusplus
}
#endif

#endif
