/* Declaring tests and checking results. Each test runs in a process of its own, which
 * its first failed check ends. */
#ifndef HARNESS_H
#define HARNESS_H

#include "ringq.h"
#ifndef __cplusplus
#include "csrc/core/kinds.h"
#endif

#include <stdbool.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef __cplusplus
#define BIT_OF(KIND, ...) KIND = 1 << RINGQ_##KIND,
#define OR_KIND(KIND, ...) | KIND
#define OR_IF_MANY_PRODUCERS(KIND, name, producers, consumers) | ((KIND) * (producers))
#define OR_IF_MANY_CONSUMERS(KIND, name, producers, consumers) | ((KIND) * (consumers))

/* Sets of kinds. Those with a name of their own hold only kinds whose items have one size. */
enum {
    RQ_KINDS(BIT_OF) ALL = (0 RQ_KINDS(OR_KIND)) & ~MESSAGES,
    MANY_PRODUCERS = (0 RQ_KINDS(OR_IF_MANY_PRODUCERS)) & ALL,
    MANY_CONSUMERS = (0 RQ_KINDS(OR_IF_MANY_CONSUMERS)) & ALL,
    REFUSING = ALL & ~OVERWRITE /* those that can say "full" */
};
#endif

#define LAST_KIND RINGQ_SPSC

static inline bool is_among(ringq_kind kind, int kinds)
{
    return (kinds & (1 << kind)) != 0;
}

/* Defines a test that runs once for each of the kinds, which it sees as `kind`. */
#define TEST_EACH(kinds, name)                                                                     \
    static void name(ringq_kind kind);                                                             \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        add_test(#name, kinds, name);                                                              \
    }                                                                                              \
    static void name(ringq_kind kind __attribute__((unused)))

/* Defines a test that runs once. */
#define TEST(name) TEST_EACH(0, name)

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, "%s", #condition))
#define CHECK_EQ(got, want) check_eq(__FILE__, __LINE__, #got, (uint64_t)(got), (uint64_t)(want))
#define CHECK_SAYS(message, words) check_says(__FILE__, __LINE__, message, words)

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Says which case a test is on, for the report if it fails. */
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);

/* A number of rounds or items, cut down for the slower builds. */
size_t scaled(size_t full);

/* Forks. The child dies with the test. */
pid_t start_process(void);

/* Waits for a child. Returns its exit status, or minus the signal that killed it. */
int finish_process(pid_t child);

/* Kills a child, which must not have ended by itself. */
void kill_process(pid_t child);

/* For the macros above. */
void add_test(const char *name, int kinds, void (*run)(ringq_kind));
__attribute__((noreturn, format(printf, 3, 4))) void fail(const char *file, int line,
                                                          const char *format, ...);
void check_eq(const char *file, int line, const char *what, uint64_t got, uint64_t want);
void check_says(const char *file, int line, const char *message, const char *words);

#ifdef __cplusplus
}
#endif

#endif
