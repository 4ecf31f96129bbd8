/* An attach in the middle of ringq_init, without the luck that the race in sharing_test.c needs:
 * page faults interrupt the init again and again. It runs only natively, as qemu resumes a
 * zeroing memset wrongly after a fault, and ThreadSanitizer's atomics cannot be entered twice. */
#include "pages.h"

#include <signal.h>
#include <sys/mman.h>

static char *block;
static size_t block_size;
static volatile size_t interruptions;

/* Lets the write through, and guards again each page but its own and the two beside it. */
static void on_write(int signal, siginfo_t *info, void *context)
{
    (void)signal;
    (void)context;
    size_t offset = (uintptr_t)info->si_addr - (uintptr_t)block;
    CHECK(offset < block_size);
    CHECK_SAYS(ringq_check_block(block, block_size, ITEM_SIZE), "magic number");
    interruptions++;
    size_t page = offset / page_size();
    for (size_t i = 0; i < block_size / page_size(); i++) {
        if (i == page || i + 1 < page || i > page + 1) {
            int access = i == page ? PROT_READ | PROT_WRITE : PROT_READ;
            CHECK_EQ(mprotect(block + i * page_size(), page_size(), access), 0);
        }
    }
}

TEST_EACH(ALL, a_block_is_refused_until_the_last_write_of_its_init)
{
    size_t capacity = page_size(); /* for eight pages or more */
    block_size = rq_round_up(ringq_size(kind, capacity, ITEM_SIZE), page_size());
    block = map_once(block_size);
    struct sigaction action = {.sa_sigaction = on_write, .sa_flags = SA_SIGINFO};
    CHECK_EQ(sigaction(SIGSEGV, &action, NULL), 0);
    CHECK_EQ(mprotect(block, block_size, PROT_READ), 0);
    interruptions = 0;
    ringq *q = NULL;
    CHECK_EQ(ringq_init(&q, block, block_size, kind, capacity, ITEM_SIZE), RINGQ_OK);
    CHECK(interruptions >= 8);
    CHECK_EQ(ringq_attach(&q, block, block_size, ITEM_SIZE), RINGQ_OK);
}
