/* Prints one line for each check, keeps the totals, and ends a check that hangs. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include "kit.h"

#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char title[128];
static char reason[320];
static char symptom[224];
static atomic_bool has_failed;
static unsigned passed, failed, skipped;

static void write_from_handler(const char *text)
{
    if (write(STDOUT_FILENO, text, strlen(text)) < 0) {
        _exit(KIT_TROUBLE);
    }
}

static void report_hang(int signal_number)
{
    (void)signal_number;
    write_from_handler("FAIL  ");
    write_from_handler(title);
    write_from_handler("\n      hung: the queue has stopped moving items");
    write_from_handler(symptom);
    write_from_handler("\n");
    _exit(KIT_FAILED);
}

void kit_note_progress(void)
{
    alarm(KIT_PATIENCE_SECONDS);
}

void kit_note_symptom(const char *text)
{
    snprintf(symptom, sizeof symptom, ", after a wrong answer (%s)", text);
}

void kit_begin(const kit_kind *kind, const char *check)
{
    snprintf(title, sizeof title, "%s: %s", kind->name, check);
    has_failed = false;
    symptom[0] = '\0';
    struct sigaction action = {.sa_handler = report_hang};
    sigaction(SIGALRM, &action, NULL);
    kit_note_progress();
}

void kit_fail(const char *format, ...)
{
    if (!atomic_exchange(&has_failed, true)) {
        va_list args;
        va_start(args, format);
        vsnprintf(reason, sizeof reason, format, args);
        va_end(args);
    }
}

bool kit_has_failed(void)
{
    return atomic_load_explicit(&has_failed, memory_order_relaxed);
}

void kit_end(void)
{
    alarm(0);
    if (has_failed) {
        printf("FAIL  %s\n      %s\n", title, reason);
        failed++;
    } else {
        printf("ok    %s\n", title);
        passed++;
    }
}

void kit_skip(const kit_kind *kind, const char *check, const char *missing)
{
    printf("skip  %s: %s (the adapter has no %s)\n", kind->name, check, missing);
    skipped++;
}

void kit_skip_races(unsigned kinds)
{
    const char *separator = "skip  ";
    for (size_t i = 0; i < COUNT_OF(kit_kinds); i++) {
        if (kinds & kit_kinds[i].id) {
            printf("%s%s", separator, kit_kinds[i].name);
            separator = ", ";
        }
    }
    printf(": schedules (to enable them, call port_step() between atomic steps; see adapter.h)\n");
    skipped++;
}

int kit_summarize(void)
{
    printf("%u passed, %u failed, %u skipped\n", passed, failed, skipped);
    return failed > 0 ? KIT_FAILED : KIT_PASSED;
}

void *kit_allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (memory == NULL) {
        fputs("conformance: out of memory\n", stderr);
        exit(KIT_TROUBLE);
    }
    return memory;
}

kit_queue kit_create(const kit_kind *kind, size_t capacity)
{
    kit_queue queue = {kind, adapter.create(kind->id, capacity)};
    if (queue.port == NULL) {
        kit_fail("no queue: create returned NULL for capacity %zu", capacity);
    }
    return queue;
}
