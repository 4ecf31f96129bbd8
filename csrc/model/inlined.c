/* ringq_inline.h under the model checker. Its builtins and its copies are routed as platform.h
 * routes the library's. */
#include "inlined.h"

#include "platform.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): these are the names that the header uses */
#undef __ATOMIC_RELAXED
#undef __ATOMIC_ACQUIRE
#undef __ATOMIC_RELEASE
#undef __ATOMIC_ACQ_REL
#undef __ATOMIC_SEQ_CST
#define __ATOMIC_RELAXED MODEL_RELAXED
#define __ATOMIC_ACQUIRE MODEL_ACQUIRE
#define __ATOMIC_RELEASE MODEL_RELEASE
#define __ATOMIC_ACQ_REL MODEL_ACQ_REL
#define __ATOMIC_SEQ_CST MODEL_SEQ_CST
#define __atomic_load_n(p, order) model_load(p, sizeof *(p), order, MODEL_HERE)
#define __atomic_store_n(p, value, order) model_store(p, sizeof *(p), value, order, MODEL_HERE)
#define __atomic_compare_exchange_n(p, expected, value, weak, success, failure)                    \
    model_cas(p, sizeof *(p), expected, value, success, failure, MODEL_HERE)
#define __atomic_signal_fence(order) ((void)0)
/* NOLINTEND(bugprone-reserved-identifier) */

static void *checked_copy(void *to, const void *from, size_t size)
{
    rq_copy(to, from, size);
    return to;
}
#define memcpy checked_copy

#include "../../ringq_inline.h"

ringq_status inlined_enqueue(ringq *q, const uint64_t *item, int64_t timeout_ns)
{
    return ringq_inline_enqueue(q, ringq_kind_of(q), item, sizeof *item, timeout_ns);
}

ringq_status inlined_dequeue(ringq *q, uint64_t *item, int64_t timeout_ns)
{
    return ringq_inline_dequeue(q, ringq_kind_of(q), item, sizeof *item, timeout_ns);
}
