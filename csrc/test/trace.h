/* Running a child process under ptrace, which neither an emulator nor a sanitizer allows. */
#ifndef TRACE_H
#define TRACE_H

#include "harness.h"

#include <signal.h>

/* Why a traced child has stopped. The marks are signals that do nothing once it is let go. */
enum { STEPPED = SIGTRAP, AT_EDGE = SIGURG, AT_EVENT = SIGWINCH };

/* Forks. The parent returns once the child has stopped at its first mark(AT_EDGE). */
pid_t start_traced(void);

/* In the child: stops for the tracer. AT_EDGE comes before and after the work that is traced. */
void mark(int why);

/* Each of these runs the child, and returns why it stopped. */
int step(pid_t child);
int run_to_system_call(pid_t child); /* to its entry or its exit, but not those of getrandom */
int run_to(pid_t child, uintptr_t instruction);

uintptr_t next_instruction(pid_t child);

/* Lets the child run on, untraced. */
void let_go(pid_t child);

/* Runs a call in a child, and calls look before each of its instructions. */
void step_through(ringq *q, void (*run)(ringq *), void (*look)(ringq *, pid_t));

#endif
