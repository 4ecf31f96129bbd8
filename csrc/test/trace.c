#include "trace.h"

#include <elf.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __x86_64__
#define PROGRAM_COUNTER rip
#define SYSTEM_CALL orig_rax
static const unsigned char breakpoint[] = {0xcc};
#else
#define PROGRAM_COUNTER pc
#define SYSTEM_CALL regs[8]
static const unsigned char breakpoint[] = {0x00, 0x00, 0x20, 0xd4};
#endif

static int wait_for_stop(pid_t child)
{
    int status = 0;
    CHECK_EQ(waitpid(child, &status, 0), child);
    CHECK(WIFSTOPPED(status));
    int why = WSTOPSIG(status);
    CHECK(why == STEPPED || why == AT_EDGE || why == AT_EVENT);
    return why;
}

pid_t start_traced(void)
{
    pid_t child = start_process();
    if (child == 0) {
        CHECK_EQ(ptrace(PTRACE_TRACEME, 0, NULL, NULL), 0);
    } else {
        CHECK_EQ(wait_for_stop(child), AT_EDGE);
    }
    return child;
}

void mark(int why)
{
    kill(getpid(), why);
}

int step(pid_t child)
{
    CHECK_EQ(ptrace(PTRACE_SINGLESTEP, child, NULL, NULL), 0);
    return wait_for_stop(child);
}

static struct user_regs_struct registers_of(pid_t child)
{
    struct user_regs_struct registers = {0};
    struct iovec place = {&registers, sizeof registers};
    CHECK_EQ(ptrace(PTRACE_GETREGSET, child, (long)NT_PRSTATUS, &place), 0);
    return registers;
}

/* glibc's mkostemp calls getrandom about one time in twenty, which would shift the later stops. */
int run_to_system_call(pid_t child)
{
    int why = STEPPED;
    do {
        CHECK_EQ(ptrace(PTRACE_SYSCALL, child, NULL, NULL), 0);
        why = wait_for_stop(child);
    } while (why == STEPPED && registers_of(child).SYSTEM_CALL == SYS_getrandom);
    return why;
}

uintptr_t next_instruction(pid_t child)
{
    return registers_of(child).PROGRAM_COUNTER;
}

int run_to(pid_t child, uintptr_t instruction)
{
    long code = ptrace(PTRACE_PEEKTEXT, child, instruction, NULL);
    long patched = code;
    memcpy(&patched, breakpoint, sizeof breakpoint);
    CHECK_EQ(ptrace(PTRACE_POKETEXT, child, instruction, patched), 0);
    CHECK_EQ(ptrace(PTRACE_CONT, child, NULL, NULL), 0);
    int why = wait_for_stop(child);
    CHECK_EQ(ptrace(PTRACE_POKETEXT, child, instruction, code), 0);
    if (why == STEPPED) {
        struct user_regs_struct registers = registers_of(child);
        registers.PROGRAM_COUNTER = instruction;
        struct iovec place = {&registers, sizeof registers};
        CHECK_EQ(ptrace(PTRACE_SETREGSET, child, (long)NT_PRSTATUS, &place), 0);
    }
    return why;
}

void let_go(pid_t child)
{
    CHECK_EQ(ptrace(PTRACE_DETACH, child, NULL, NULL), 0);
}

void step_through(ringq *q, void (*run)(ringq *), void (*look)(ringq *, pid_t))
{
    pid_t child = start_traced();
    if (child == 0) {
        mark(AT_EDGE);
        run(q);
        mark(AT_EDGE);
        _exit(0);
    }
    do {
        look(q, child);
    } while (step(child) == STEPPED);
    kill_process(child);
}
