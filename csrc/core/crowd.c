//go:build ignore

/* Keeps a crowd of producers, on Messages or in shared memory, from being woken all at once. The Go
 * twin is internal/qfile/crowd.go.
 *
 * Only the first of them sleeps on the sleepers word. The others sleep behind it, on the crowd
 * word, which is a futex lock: whoever is first holds it, and wakes one more when its wait is over.
 * So the consumer wakes one, and need not know of this. Nor need other producers.
 *
 * The lock guards nothing, so two may be first. One that sleeps behind also wakes by a timer, and
 * tries. If that ends its wait, the first may be dead or stopped, so it unlocks in that one's
 * place. */
#include "system.h"
#include "wait.h"

#ifndef rq_word_wake_one
#if defined(__linux__) && !defined(RINGQ_PORTABLE_WAIT)
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/* It is not in system.h, as any port can wake all instead. */
static void rq_word_wake_one(rq_atomic32 *word)
{
    enum { FUTEX_WAKE_SOME = 1 };
    int saved = errno;
    syscall(SYS_futex, word, FUTEX_WAKE_SOME, 1, NULL, NULL, 0);
    errno = saved;
}
#else
#define rq_word_wake_one rq_word_wake
#endif
#endif

/* The low bits of the crowd word. Go changes the others, to end a sleep early. */
enum { CROWD_HAS_FIRST = 1, CROWD_HAS_MORE = 2, CROWD_FLAGS = 3 };

enum { FIRST_SLEEP_BEHIND_NS = 8000000, MOST_SLEEP_BEHIND_NS = 64 * FIRST_SLEEP_BEHIND_NS };

/* Sets flags, becomes first if no one is, and returns the new word. */
static uint32_t join_crowd(rq_waiter *waiter, uint32_t flags)
{
    uint32_t seen = atomic_fetch_or_explicit(&waiter->q->crowd, flags, memory_order_relaxed);
    waiter->is_first = !(seen & CROWD_HAS_FIRST);
    return seen | flags;
}

bool rq_sleep_behind(rq_waiter *waiter, int64_t time_left)
{
    if (!waiter->is_first && waiter->slept_behind_ns == 0) {
        join_crowd(waiter, CROWD_HAS_FIRST);
    }
    uint32_t word = waiter->is_first ? 0 : join_crowd(waiter, CROWD_FLAGS);
    if (waiter->is_first) {
        return false;
    }
    int64_t ns = waiter->slept_behind_ns != 0 ? 8 * waiter->slept_behind_ns : FIRST_SLEEP_BEHIND_NS;
    ns = waiter->slept_behind_ns = ns < MOST_SLEEP_BEHIND_NS ? ns : MOST_SLEEP_BEHIND_NS;
    rq_word_sleep(&waiter->q->crowd, word,
                  time_left != RINGQ_FOREVER && time_left < ns ? time_left : ns);
    join_crowd(waiter, CROWD_FLAGS); /* at once, or a wake-up meant for one could end here */
    return true;
}

void rq_leave_crowd(rq_waiter *waiter, bool has_timed_out)
{
    if (waiter->is_first || (waiter->slept_behind_ns != 0 && !has_timed_out)) {
        rq_atomic32 *word = &waiter->q->crowd;
        if (atomic_fetch_and_explicit(word, ~(uint32_t)CROWD_FLAGS, memory_order_relaxed) &
            CROWD_HAS_MORE) {
            rq_word_wake_one(word);
        }
    }
    waiter->is_first = false;
    waiter->slept_behind_ns = 0;
}
