/* The table of kinds: the only way from the layers above to an algorithm. */
#ifndef RINGQ_KINDS_H
#define RINGQ_KINDS_H

#include "algorithm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* In the order of ringq_kind: the kind, its algorithm, and whether it takes many producers and many
 * consumers. The tests and the model check read this too. */
#define RQ_KINDS(X)                                                                                \
    X(SEQ, seq, true, true)                                                                        \
    X(LFQ, lfq, true, true)                                                                        \
    X(MPSC, mpsc, true, false)                                                                     \
    X(FFQ, ffq, false, true)                                                                       \
    X(FFQM, ffqm, true, true)                                                                      \
    X(OVERWRITE, overwrite, false, false)                                                          \
    X(SPSC, spsc, false, false)                                                                    \
    X(MESSAGES, messages, true, false)

#define RQ_DECLARE(KIND, name, ...) extern const rq_algorithm rq_##name RQ_PRIVATE(rq_##name);
#define RQ_ADDRESS(KIND, name, ...) &rq_##name,

RQ_KINDS(RQ_DECLARE)

static const rq_algorithm *const rq_algorithms[] = {NULL, RQ_KINDS(RQ_ADDRESS)};

/* NULL if there is no such kind. */
static inline const rq_algorithm *rq_find_algorithm(uint32_t kind)
{
    return kind < sizeof rq_algorithms / sizeof rq_algorithms[0] ? rq_algorithms[kind] : NULL;
}

/* For the calls that move items, which trust the header. */
static inline const rq_algorithm *rq_algorithm_of(const ringq *q)
{
    return rq_algorithms[q->kind];
}

#ifdef __cplusplus
}
#endif

#endif
