/* What the kit's own files share. An adapter needs only adapter.h. */
#ifndef KIT_H
#define KIT_H

#include "adapter.h"

#include <stdbool.h>
#include <stdio.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* How long a check may go without progress. Raise it with -D for a slow simulator. */
#ifndef KIT_PATIENCE_SECONDS
#define KIT_PATIENCE_SECONDS 60
#endif

/* Exit statuses, the same as the ringq command's. */
enum { KIT_PASSED, KIT_FAILED, KIT_TROUBLE };

/* calls.c: the kinds, and every call on a queue in one form. */

typedef struct kit_kind {
    const char *name;
    port_kind id;
    bool many_producers;
    bool many_consumers;
    const char *progress;  /* the name of its check in progress.c, or NULL */
    const char *unchecked; /* what it claims besides, or NULL */
} kit_kind;

typedef enum {
    ENQUEUE,
    DEQUEUE,
    ENQUEUE_BATCH,
    DEQUEUE_BATCH,
    LEN,
    DROPPED,
    CLOSE,
    FORCE_ENQUEUE,
    VERB_COUNT
} kit_verb;

typedef struct kit_queue {
    const kit_kind *kind;
    void *port;
} kit_queue;

typedef struct kit_answer {
    port_status status;
    uint64_t number; /* of items moved or evicted, or what len or dropped returned */
} kit_answer;

#define KIT_KIND_NAMES "seq, lfq, mpsc, ffq, ffqm, overwrite or spsc"
extern const kit_kind kit_kinds[7];
extern const char kit_passes[]; /* the progress of a kind whose producer passes a consumer */
extern const char *const kit_verb_names[VERB_COUNT];

/* Compares text with a lower-case name, whatever the case of its letters. */
bool kit_is_name(const char *text, const char *name);
const kit_kind *kit_find_kind(const char *name);
const char *kit_status_name(port_status status);
bool kit_can_call(const kit_kind *kind, kit_verb verb);

/* Makes one call. Enqueues read n items, and dequeues write up to n. An evicted item replaces the
 * one given. */
kit_answer kit_call(kit_queue queue, kit_verb verb, uint64_t *items, size_t n);

/* A small generator that gives the same numbers everywhere. */
uint32_t kit_random(uint64_t *state, uint32_t bound);

/* text.c: the lines of a script, as UTF-8. */

enum { KIT_MAX_LINE = 65536 };

typedef enum { TEXT_LINE, TEXT_END, TEXT_TOO_LONG, TEXT_HAS_NUL } kit_text_result;

typedef struct kit_text {
    FILE *file;
    enum { TEXT_BYTES, TEXT_UTF16_LE, TEXT_UTF16_BE } encoding;
    int ahead[2]; /* bytes read to find the encoding, and not used yet */
    size_t ahead_count;
    bool after_cr;
    char line[KIT_MAX_LINE + 4];
} kit_text;

void kit_open_text(kit_text *text, FILE *file);
kit_text_result kit_read_line(kit_text *text);

/* replay.c: runs the script at path, or "-", and returns an exit status. */
int kit_replay(const char *path);

/* report.c: one line for each check. */

void kit_begin(const kit_kind *kind, const char *check);

/* Fails the running check, which reports only its first failure. Any thread may call it. */
void kit_fail(const char *format, ...);
bool kit_has_failed(void);

/* Tells the hang detector that items still move. */
void kit_note_progress(void);

/* Gives the hang detector a wrong answer to report, should the queue hang before kit_fail. */
void kit_note_symptom(const char *text);

void kit_end(void);
void kit_skip(const kit_kind *kind, const char *check, const char *missing);

/* One line for all the kinds that never called port_step. */
void kit_skip_races(unsigned kinds);

/* Prints the totals and returns an exit status. */
int kit_summarize(void);

/* Like calloc, but ends the program if there is no memory. */
void *kit_allocate(size_t count, size_t size);

/* Makes a queue, or fails the running check and leaves port NULL. */
kit_queue kit_create(const kit_kind *kind, size_t capacity);

/* schedule.c: threads that run one at a time, and switch at port_step. */

enum { KIT_MAX_THREADS = 3 };

typedef struct kit_program {
    size_t threads;
    void (*work)(size_t thread);
    void (*finish)(void); /* runs alone, after all the work */
} kit_program;

/* Whether this thread has called port_step since kit_forget_steps. */
bool kit_has_stepped(void);
void kit_forget_steps(void);

void kit_first_schedule(unsigned preemptions);

/* Runs the program under the current schedule. If that hangs, it fails the running check and
 * returns false. The caller may then print the schedule, and must end the process. */
bool kit_run_schedule(const kit_program *program);

/* Returns false once every schedule has run. */
bool kit_next_schedule(void);

/* Whether the same choices have been seen to lead to different steps in this search. */
bool kit_has_diverged(void);

/* A program calls these before and after each call on the queue, for kit_print_schedule. */
void kit_trace_call(const char *call);
void kit_trace_result(const char *result);
void kit_print_schedule(void);

/* edges.c, races.c, threads.c and progress.c: the checks. */
void kit_check_edges(const kit_kind *kind);
void kit_check_races(const kit_kind *kind);
void kit_check_threads(const kit_kind *kind);
void kit_check_progress(const kit_kind *kind);

#endif
