#include "pages.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { TEST_END, STALLED_END };

static char *guarded;
static size_t guarded_size;
static int line[2]; /* between the test and the stalled thread */

static char *map(FILE *file, size_t size)
{
    void *mem = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
    CHECK(mem != MAP_FAILED);
    return mem;
}

mappings map_twice(size_t size)
{
    FILE *file = tmpfile();
    CHECK(file != NULL);
    CHECK_EQ(ftruncate(fileno(file), (off_t)size), 0);
    mappings both = {map(file, size), map(file, size)};
    fclose(file);
    return both;
}

void *map_once(size_t size)
{
    void *mem = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(mem != MAP_FAILED);
    return mem;
}

size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* The fault can come from inside ThreadSanitizer's version of an atomic, which must not be
 * entered again: hence the attribute and the bare system calls. The handler serves once, so
 * a fault elsewhere comes again and kills the test. */
__attribute__((no_sanitize("thread"))) static void on_fault(int signal, siginfo_t *info,
                                                            void *context)
{
    (void)signal;
    (void)context;
    if ((uintptr_t)info->si_addr - (uintptr_t)guarded < guarded_size) {
        char byte = 0;
        syscall(SYS_write, line[STALLED_END], &byte, 1);
        syscall(SYS_read, line[STALLED_END], &byte, 1);
    }
}

void start_stalled(call *c, void *page, int access)
{
    guarded = page;
    guarded_size = page_size();
    CHECK_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, line), 0);
    struct sigaction action = {.sa_sigaction = on_fault,
                               .sa_flags = (int)(SA_SIGINFO | SA_RESETHAND)};
    CHECK_EQ(sigaction(SIGSEGV, &action, NULL), 0);
    CHECK_EQ(mprotect(guarded, guarded_size, access), 0);
    start(c);
    char byte = 0;
    CHECK_EQ(read(line[TEST_END], &byte, 1), 1);
}

void start_stalled_at_copy(call *c)
{
    c->items = map_once(page_size());
    *c->items = c->item;
    start_stalled(c, c->items, PROT_NONE);
}

ringq_status resume(call *c)
{
    CHECK(!c->done);
    CHECK_EQ(mprotect(guarded, guarded_size, PROT_READ | PROT_WRITE), 0);
    CHECK_EQ(write(line[TEST_END], "", 1), 1);
    ringq_status status = finish(c);
    close(line[TEST_END]);
    close(line[STALLED_END]);
    if (c->items != NULL) {
        c->item = *c->items;
    }
    return status;
}
