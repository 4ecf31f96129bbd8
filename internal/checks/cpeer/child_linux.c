//go:build cgo && (amd64 || arm64)

/* Child processes that die. They never leave C, so they need no exec under an emulator. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for clone */

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "peer.h"

static void die(int signal_number)
{
    (void)signal_number;
    kill(getpid(), SIGKILL);
}

/* The kernel's timer strikes at whatever instruction the child has reached. */
static void die_after(long ns)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    struct itimerspec when = {.it_value = {.tv_nsec = ns}};
    timer_t timer;
    if (timer_create(CLOCK_MONOTONIC, &event, &timer) != 0 ||
        timer_settime(timer, 0, &when, NULL) != 0) {
        _exit(1);
    }
}

typedef struct traffic {
    ringq *q;
    volatile peer_ledger *ledger;
    uint64_t first;
    long life_ns;
} traffic;

static int run_traffic(void *argument)
{
    enum { PATIENCE_NS = 30000, WAIT_ONE_IN = 512, WARM_UP_CALLS = 32 };
    const traffic *t = argument;
    ringq *q = t->q;
    volatile peer_ledger *ledger = t->ledger;
    uint64_t random = (uint64_t)t->life_ns;
    for (uint64_t calls = 0; ledger->taken < PEER_MOST_TAKEN; calls++) {
        if (calls == WARM_UP_CALLS) { /* past the page faults, and an emulator's translation */
            die_after(t->life_ns);
        }
        random = random * UINT64_C(6364136223846793005) + 1;
        int64_t timeout_ns = (random >> 32) % WAIT_ONE_IN == 0 ? PATIENCE_NS : 0;
        uint64_t item = t->first + ledger->acknowledged;
        if (random >> 63) {
            ledger->enqueuing = true;
            ledger->acknowledged += ringq_enqueue(q, &item, timeout_ns) == RINGQ_OK;
            ledger->enqueuing = false;
        } else {
            ledger->dequeuing = true;
            if (ringq_dequeue(q, &item, timeout_ns) == RINGQ_OK) {
                ledger->items[ledger->taken] = item;
                ledger->taken++;
            }
            ledger->dequeuing = false;
        }
    }
    return pause(); /* the ledger is full, and only the timer can end this */
}

/* This child borrows the address space, as posix_spawn's does. A forked one would spend its
 * short life on page faults, and die in those. */
int peer_run_traffic(ringq *q, volatile peer_ledger *ledger, uint64_t first, long life_ns)
{
    traffic t = {q, ledger, first, life_ns};
    alignas(16) char stack[1 << 15];
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before); /* Go's handlers must not run in the child */
    int child = clone(run_traffic, stack + sizeof stack, CLONE_VM | CLONE_VFORK | SIGCHLD, &t);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return child;
}

int peer_fork_half_batch(ringq *q, bool producing, uint64_t first)
{
    pid_t child = fork();
    if (child != 0) {
        return child;
    }
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct sigaction on_fault = {.sa_handler = die};
    if (pages == MAP_FAILED || mprotect(pages + page, page, PROT_NONE) != 0 ||
        sigaction(SIGSEGV, &on_fault, NULL) != 0) {
        _exit(1);
    }
    uint64_t *items = (uint64_t *)(pages + page) - 1;
    items[0] = first;
    size_t moved = 0;
    if (producing) {
        ringq_try_enqueue_batch(q, items, 2, &moved);
    } else {
        ringq_try_dequeue_batch(q, items, 2, &moved);
    }
    _exit(1);
}

int peer_fork_waiter(ringq *q, int64_t timeout_ns)
{
    pid_t child = fork();
    if (child != 0) {
        return child;
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    uint64_t item = 0;
    ringq_dequeue(q, &item, timeout_ns);
    _exit(1);
}
