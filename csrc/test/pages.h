/* Shared mappings, and stopping a thread in the middle of a call.
 *
 * A thread is stopped by a page fault, so the library needs no hooks: guard the page of
 * the caller's item, and the call stops at its copy. */
#ifndef PAGES_H
#define PAGES_H

#include "calls.h"

/* The same zeroed file at two addresses. Both stay until the test ends. */
typedef struct mappings {
    char *first;
    char *second;
} mappings;

mappings map_twice(size_t size);

/* Zeroed pages that a forked child shares. */
void *map_once(size_t size);

size_t page_size(void);

/* Limits page to access, which is PROT_NONE or PROT_READ, and starts the call. Returns
 * once the call has stopped there. One call at a time can be stalled. */
void start_stalled(call *c, void *page, int access);

/* Starts the call, and returns once it has stopped at the copy of its item. */
void start_stalled_at_copy(call *c);

/* Lets the stalled call go on, and waits for its end. */
ringq_status resume(call *c);

#endif
