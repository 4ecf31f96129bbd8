/* Queue files in a directory of the test's own. */
#ifndef SCRATCH_H
#define SCRATCH_H

#include "harness.h"

/* The file that a test uses unless it needs several. */
#define PATH "queue"

/* Moves to a new directory in memory, which is removed if the test passes. */
void enter_scratch(void);

ringq *create_file(ringq_kind kind, size_t capacity, size_t item_size);
ringq *open_file(void);

/* Releases q, and unlinks its file without a close. */
void discard_file(ringq *q);

/* Leaves out "." and "..". */
size_t count_entries(const char *directory);

/* Like start_process, but in new namespaces (CLONE_NEWPID and so on), and in a new user namespace
 * if it takes that. If the system refuses both, it says that the test did not run, and ends it. */
pid_t start_isolated(int namespaces, const char *test);

/* With the cause in errno. */
void say_did_not_run(const char *test);

#endif
