/* Passes items of several types through RINGQ_DEFINE, on both inlined kinds and on one other.
 * It is both C99 and C++11, and has no casts, so that every warning is the header's. */
#include "ringq_inline.h"

#include <stdio.h>

enum { CAPACITY = 4, LAPS = 3 };

typedef struct {
    double x, y;
} point;

typedef struct {
    char bytes[3];
} odd;

typedef struct {
    char bytes[1000];
} large;

/* Defines name_works, which fills and empties a queue a few times. Each item has its own bytes. */
#define DEFINE_CHECK(name, type, kind)                                                             \
    RINGQ_DEFINE(name, type, kind)                                                                 \
    static int name##_works(void)                                                                  \
    {                                                                                              \
        ringq *q;                                                                                  \
        type item;                                                                                 \
        unsigned char wanted[sizeof item];                                                         \
        if (name##_create(&q, CAPACITY) != RINGQ_OK) {                                             \
            return 0;                                                                              \
        }                                                                                          \
        int ok = 1;                                                                                \
        for (int first = 1; ok && first < LAPS * CAPACITY; first += CAPACITY) {                    \
            for (int i = first; ok && i < first + CAPACITY; i++) {                                 \
                memset(&item, i, sizeof item);                                                     \
                ok = name##_enqueue(q, &item, RINGQ_FOREVER) == RINGQ_OK;                          \
            }                                                                                      \
            ok = ok && name##_try_enqueue(q, &item) == RINGQ_FULL;                                 \
            for (int i = first; ok && i < first + CAPACITY; i++) {                                 \
                memset(wanted, i, sizeof wanted);                                                  \
                ok = name##_dequeue(q, &item, RINGQ_FOREVER) == RINGQ_OK &&                        \
                     memcmp(&item, wanted, sizeof wanted) == 0;                                    \
            }                                                                                      \
            ok = ok && name##_try_dequeue(q, &item) == RINGQ_EMPTY;                                \
        }                                                                                          \
        ringq_destroy(q);                                                                          \
        return ok;                                                                                 \
    }

#define EACH_TYPE(action, prefix, kind)                                                            \
    action(prefix##_scalar, int, kind) action(prefix##_struct, point, kind)                        \
        action(prefix##_odd, odd, kind) action(prefix##_pointer, char *, kind)                     \
            action(prefix##_large, large, kind)

#define EACH_QUEUE(action)                                                                         \
    EACH_TYPE(action, spsc, RINGQ_SPSC)                                                            \
    EACH_TYPE(action, seq, RINGQ_SEQ)                                                              \
    EACH_TYPE(action, mpsc, RINGQ_MPSC)

#define RUN_CHECK(name, type, kind)                                                                \
    if (!name##_works()) {                                                                         \
        fputs("typed: " #name " failed\n", stderr);                                                \
        return 1;                                                                                  \
    }

EACH_QUEUE(DEFINE_CHECK)

/* A program need not use the calls that it defines. */
RINGQ_DEFINE(spare, long, RINGQ_SEQ)

int main(void)
{
    EACH_QUEUE(RUN_CHECK)
    return 0;
}
