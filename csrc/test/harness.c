/* The test runner:  ringq_test [DIVISOR [WORD]]
 *
 * It runs the tests whose names contain WORD, with their rounds divided by DIVISOR. */
#include "harness.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 320, HANG_SECONDS = 240 };

typedef struct test {
    const char *name;
    int kinds;
    void (*run)(ringq_kind);
} test;

#define NAME_OF(KIND, name, ...) #name,
static const char *const kind_names[] = {"", RQ_KINDS(NAME_OF)};

static test tests[MOST_TESTS];
static size_t test_count;
static size_t divisor = 1;
static const char *current_kind = "";
static char current_note[128];

void add_test(const char *name, int kinds, void (*run)(ringq_kind))
{
    CHECK(test_count < MOST_TESTS);
    tests[test_count++] = (test){name, kinds, run};
}

void note(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(current_note, sizeof current_note, format, args);
    va_end(args);
}

void fail(const char *file, int line, const char *format, ...)
{
    fprintf(stderr, "%s:%d: [%s] [%s] ", file, line, current_kind, current_note);
    va_list args;
    va_start(args, format);
    vfprintf(stderr, format, args);
    va_end(args);
    fputc('\n', stderr);
    _exit(EXIT_FAILURE);
}

void check_eq(const char *file, int line, const char *what, uint64_t got, uint64_t want)
{
    if (got != want) {
        fail(file, line, "%s is %" PRIu64 ", want %" PRIu64, what, got, want);
    }
}

void check_says(const char *file, int line, const char *message, const char *words)
{
    if (message == NULL || strstr(message, words) == NULL) {
        fail(file, line, "the message \"%s\" lacks \"%s\"", message != NULL ? message : "", words);
    }
}

size_t scaled(size_t full)
{
    return (full + divisor - 1) / divisor;
}

pid_t start_process(void)
{
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        CHECK_EQ(prctl(PR_SET_PDEATHSIG, SIGKILL), 0);
    }
    return child;
}

int finish_process(pid_t child)
{
    int status = 0;
    CHECK_EQ(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

void kill_process(pid_t child)
{
    CHECK_EQ(kill(child, SIGKILL), 0);
    CHECK_EQ(finish_process(child), -SIGKILL);
}

static void run_one(const test *t, ringq_kind kind)
{
    current_kind = kind_names[kind];
    current_note[0] = '\0';
    alarm(HANG_SECONDS);
    t->run(kind);
}

static bool passes(const test *t)
{
    pid_t child = start_process();
    if (child == 0) {
        if (t->kinds == 0) {
            run_one(t, 0);
        }
        for (ringq_kind kind = RINGQ_SEQ; kind <= RINGQ_MESSAGES; kind++) {
            if (is_among(kind, t->kinds)) {
                run_one(t, kind);
            }
        }
        exit(EXIT_SUCCESS); /* where the sanitizers report leaks and races */
    }
    int result = finish_process(child);
    if (result != 0) {
        const char *why = result == -SIGALRM ? "it hung"
                          : result < 0       ? strsignal(-result)
                                             : "above";
        fprintf(stderr, "FAIL %s (%s)\n", t->name, why);
    }
    return result == 0;
}

int main(int argc, char **argv)
{
    divisor = argc > 1 ? strtoul(argv[1], NULL, 10) : 1;
    const char *word = argc > 2 ? argv[2] : "";
    if (argc > 3 || divisor == 0) {
        fprintf(stderr, "usage: %s [DIVISOR [WORD]]\n", argv[0]);
        return 2;
    }
    size_t ran = 0;
    size_t passed = 0;
    for (size_t i = 0; i < test_count; i++) {
        if (strstr(tests[i].name, word) != NULL) {
            ran++;
            passed += passes(&tests[i]);
        }
    }
    printf("%s: %zu of %zu tests passed\n", argv[0], passed, ran);
    return ran > 0 && passed == ran ? EXIT_SUCCESS : EXIT_FAILURE;
}
