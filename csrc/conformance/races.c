/* The check for narrow races: tiny scenarios, each run under every schedule that schedule.c finds.
 *
 * A call that overlaps another may say full or empty early, as most kinds allow. What must hold is
 * what threads.c asks for, and that the queue still works afterwards. Only one thread runs at a
 * time, so the records here need no lock. */
#include "kit.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Each further preemption takes roughly ten times as long. */
#ifndef KIT_PREEMPTIONS
#define KIT_PREEMPTIONS 2
#endif

/* Thread A sends 11, 12 and so on, B 21 and C 31. The items that the queue starts with are 1 and
 * on, and those sent afterwards 41 and on. So an item's tens name its sender. */
enum { TENS = 10, AFTERWARDS = KIT_MAX_THREADS, SENDERS = KIT_MAX_THREADS + 2, BATCH = 2 };

typedef struct scenario {
    size_t capacity;
    size_t held; /* at the start */
    /* Each thread's calls: e enqueues, d dequeues, E and D are their batches, and c closes. */
    const char *calls[KIT_MAX_THREADS];
} scenario;

static const scenario scenarios[] = {
    {1, 0, {"ee", "dd"}},    /* a slot changes hands */
    {2, 2, {"eee", "dd"}},   /* a full queue; Overwrite laps its consumer */
    {2, 0, {"e", "e", "d"}}, /* producers compete */
    {2, 2, {"e", "d", "d"}}, /* consumers compete */
    {1, 0, {"ed", "eded"}},  /* a thread sleeps through whole laps */
    {2, 0, {"e", "c", "d"}}, /* close races an enqueue */
    {1, 1, {"ee", "cdd"}},   /* the same on a full queue */
    {3, 2, {"EE", "DD"}},    /* batches wrap round the ring */
    {3, 0, {"E", "ED"}},     /* batches compete for too little room */
    {3, 3, {"D", "DE"}},     /* and for too few items */
    {2, 0, {"E", "cD"}},     /* close races a batch */
};

static struct history {
    const scenario *scenario;
    kit_queue queue;
    bool accepted[SENDERS * TENS];
    bool delivered[SENDERS * TENS];
    uint64_t sent[SENDERS];
    uint64_t latest[KIT_MAX_THREADS + 1][SENDERS]; /* that each thread got from each sender */
    bool close_has_begun, close_has_returned;
    bool has_said_closed; /* a dequeue has */
} history;

static kit_verb verb_of(char letter)
{
    switch (letter) {
    case 'e':
        return ENQUEUE;
    case 'd':
        return DEQUEUE;
    case 'E':
        return ENQUEUE_BATCH;
    case 'D':
        return DEQUEUE_BATCH;
    default:
        return CLOSE;
    }
}

/* Counts the threads that make any of these calls. */
static size_t count_threads(const scenario *s, const char *letters)
{
    size_t count = 0;
    for (size_t i = 0; i < KIT_MAX_THREADS; i++) {
        count += s->calls[i] != NULL && strpbrk(s->calls[i], letters) != NULL;
    }
    return count;
}

static bool suits(const scenario *s, const kit_kind *kind)
{
    return (count_threads(s, "eE") <= 1 || kind->many_producers) &&
           (count_threads(s, "dD") <= 1 || kind->many_consumers) &&
           (count_threads(s, "c") == 0 || kit_can_call(kind, CLOSE)) &&
           (count_threads(s, "ED") == 0 || adapter.enqueue_batch || adapter.dequeue_batch);
}

/* Passes on a word and up to BATCH items, as one line of text. */
static void trace(void (*to)(const char *), const char *word, const uint64_t *items, uint64_t n)
{
    char text[64];
    size_t length = (size_t)snprintf(text, sizeof text, "%s", word);
    for (size_t i = 0; i < n; i++) {
        length += (size_t)snprintf(text + length, sizeof text - length, " %" PRIu64, items[i]);
    }
    to(text);
}

static void trace_status(port_status status)
{
    char text[16];
    snprintf(text, sizeof text, "gives %s", kit_status_name(status));
    kit_trace_result(text);
}

static port_status enqueue(size_t thread, kit_verb verb)
{
    size_t sender = thread + 1;
    size_t n = verb == ENQUEUE ? 1 : BATCH;
    uint64_t items[BATCH];
    for (size_t i = 0; i < n; i++) {
        items[i] = sender * TENS + ++history.sent[sender];
    }
    bool was_closed = history.close_has_returned || history.has_said_closed;
    trace(kit_trace_call, kit_verb_names[verb], items, n);
    kit_answer answer = kit_call(history.queue, verb, items, n);
    if (verb == ENQUEUE_BATCH && answer.status == PORT_OK) {
        trace(kit_trace_result, "moves", &answer.number, 1);
    } else {
        trace_status(answer.status);
    }

    for (size_t i = 0; i < answer.number; i++) {
        history.accepted[items[i]] = true;
    }
    bool may_be_full = history.queue.kind->id != PORT_OVERWRITE;
    bool is_open = answer.status == PORT_OK || (answer.status == PORT_FULL && may_be_full);
    if (answer.status == PORT_CLOSED ? !history.close_has_begun : !is_open || was_closed) {
        kit_fail("wrong answer: enqueue gave %s%s", kit_status_name(answer.status),
                 was_closed ? " on a closed queue" : "");
    }
    return answer.status;
}

static void receive(size_t thread, uint64_t item, bool is_after_closed)
{
    uint64_t sender = item / TENS;
    if (sender >= SENDERS || item % TENS == 0 || item % TENS > history.sent[sender]) {
        kit_fail("surplus: item %" PRIu64 " was never enqueued", item);
        return;
    }
    if (history.delivered[item]) {
        kit_fail("surplus: item %" PRIu64 " came out twice", item);
    } else if (item < history.latest[thread][sender]) {
        kit_fail("reordered: item %" PRIu64 " came out before item %" PRIu64,
                 history.latest[thread][sender], item);
    } else if (is_after_closed) {
        kit_fail("lost: item %" PRIu64 " came out only after \"closed\"", item);
    }
    history.delivered[item] = true;
    history.latest[thread][sender] = item;
}

static port_status dequeue(size_t thread, kit_verb verb)
{
    uint64_t items[BATCH] = {0};
    bool is_after_closed = history.has_said_closed;
    kit_trace_call(kit_verb_names[verb]);
    kit_answer answer = kit_call(history.queue, verb, items, verb == DEQUEUE ? 1 : BATCH);
    if (answer.status == PORT_OK) {
        trace(kit_trace_result, "gives", items, answer.number);
    } else {
        trace_status(answer.status);
    }

    for (size_t i = 0; i < answer.number; i++) {
        receive(thread, items[i], is_after_closed);
    }
    if (answer.status == PORT_CLOSED && history.close_has_begun) {
        history.has_said_closed = true;
    } else if (answer.status != PORT_OK && answer.status != PORT_EMPTY) {
        kit_fail("wrong answer: dequeue gave %s", kit_status_name(answer.status));
    }
    return answer.status;
}

static void close_queue(void)
{
    history.close_has_begun = true;
    kit_trace_call("close");
    kit_call(history.queue, CLOSE, NULL, 0);
    kit_trace_result("returns");
    history.close_has_returned = true;
}

static void make_calls(size_t thread)
{
    for (const char *c = history.scenario->calls[thread]; *c != '\0' && !kit_has_failed(); c++) {
        kit_verb verb = verb_of(*c);
        if (verb == CLOSE) {
            close_queue();
        } else if (verb == ENQUEUE || verb == ENQUEUE_BATCH) {
            enqueue(thread, verb);
        } else {
            dequeue(thread, verb);
        }
    }
}

/* Overwrite may drop any item but the last, and must count those that it does. */
static void check_deliveries(void)
{
    const kit_kind *kind = history.queue.kind;
    uint64_t missing = 0;
    bool may_drop = false;
    for (size_t item = COUNT_OF(history.accepted); item-- > 0;) {
        if (history.delivered[item] && !history.accepted[item]) {
            kit_fail("surplus: item %zu was refused, but came out", item);
        } else if (history.accepted[item] && !history.delivered[item]) {
            missing++;
            if (!may_drop) {
                kit_fail("lost: item %zu never came out", item);
            }
        }
        may_drop |= history.accepted[item] && kind->id == PORT_OVERWRITE;
    }
    if (kit_can_call(kind, DROPPED)) {
        uint64_t dropped = kit_call(history.queue, DROPPED, NULL, 0).number;
        if (dropped != missing) {
            kit_fail("%s: %" PRIu64 " items never came out, but dropped gave %" PRIu64,
                     dropped < missing ? "lost" : "wrong answer", missing, dropped);
        }
    }
}

/* With no call in flight, every answer must be exact. */
static void drain(void)
{
    port_status status = PORT_OK;
    size_t drained = 0;
    while (!kit_has_failed() && (status = dequeue(AFTERWARDS, DEQUEUE)) == PORT_OK) {
        drained++;
    }
    check_deliveries();
    if (drained > history.scenario->capacity) {
        kit_fail("wrong answer: the queue held %zu items", drained);
    } else if (status == PORT_EMPTY && history.close_has_returned) {
        kit_fail("wrong answer: dequeue gave empty on a closed and drained queue");
    }
}

/* One more lap shows damage to the queue that has cost no item yet. */
static void check_afterwards(void)
{
    drain();
    for (size_t i = 0; i < history.scenario->capacity && !kit_has_failed(); i++) {
        if (enqueue(AFTERWARDS, ENQUEUE) == PORT_FULL) {
            kit_fail("wrong answer: enqueue gave full with %zu items in the queue", i);
        }
    }
    drain();
}

static void open_queue(const kit_kind *kind, const scenario *s)
{
    history = (struct history){.scenario = s, .queue = kit_create(kind, s->capacity)};
    while (history.sent[0] < s->held && !kit_has_failed()) {
        uint64_t item = ++history.sent[0];
        history.accepted[item] = true;
        port_status status = kit_call(history.queue, ENQUEUE, &item, 1).status;
        if (status != PORT_OK) {
            kit_fail("wrong answer: enqueue gave %s on a new queue", kit_status_name(status));
        }
    }
}

static void print_scenario(const scenario *s)
{
    printf("      scenario: capacity %zu, holding %s", s->capacity, s->held > 0 ? "" : "nothing");
    for (size_t item = 1; item <= s->held; item++) {
        printf("%s%zu", item > 1 ? " " : "", item);
    }
    for (size_t i = 0; i < KIT_MAX_THREADS && s->calls[i] != NULL; i++) {
        printf("; %c:", (char)('A' + i));
        for (const char *c = s->calls[i]; *c != '\0'; c++) {
            printf("%s %s", c > s->calls[i] ? "," : "", kit_verb_names[verb_of(*c)]);
        }
    }
    printf("\n");
}

/* Returns false if the scenario failed, and then has ended the check and printed why. */
static bool explore(const kit_kind *kind, const scenario *s, unsigned preemptions, size_t *runs)
{
    kit_program program = {count_threads(s, "edEDc"), make_calls, check_afterwards};
    time_t start = time(NULL);
    kit_first_schedule(preemptions);
    do {
        kit_note_progress();
        if (difftime(time(NULL), start) > KIT_PATIENCE_SECONDS) {
            kit_fail("unfinished: one scenario's schedules took over %d seconds; call port_step() "
                     "less often, or raise KIT_PATIENCE_SECONDS",
                     KIT_PATIENCE_SECONDS);
        } else {
            open_queue(kind, s);
        }
        if (kit_has_failed()) {
            kit_end();
            print_scenario(s);
            return false;
        }
        bool has_ended = kit_run_schedule(&program);
        if (kit_has_failed()) {
            kit_end();
            print_scenario(s);
            printf("      schedule, where step N is the Nth port_step() of that call:\n");
            kit_print_schedule();
        }
        if (!has_ended) {
            fflush(stdout);
            _Exit(KIT_FAILED); /* threads are stuck inside the port */
        }
        adapter.destroy(history.queue.port);
        ++*runs;
    } while (!kit_has_failed() && kit_next_schedule());
    return !kit_has_failed();
}

void kit_check_races(const kit_kind *kind)
{
    char title[64];
    snprintf(title, sizeof title, "every schedule with up to %d preemptions", KIT_PREEMPTIONS);
    kit_begin(kind, title);
    size_t runs = 0;
    size_t suited = 0;
    bool has_diverged = false;
    /* Few preemptions first, so that a failure shows a simple schedule. Each pass includes the
     * schedules of those before it, so only the last one counts. */
    for (unsigned preemptions = 0; preemptions <= KIT_PREEMPTIONS; preemptions++) {
        runs = suited = 0;
        for (const scenario *s = scenarios; s < scenarios + COUNT_OF(scenarios); s++) {
            if (!suits(s, kind)) {
                continue;
            }
            if (!explore(kind, s, preemptions, &runs)) {
                return;
            }
            suited++;
            has_diverged |= kit_has_diverged();
        }
    }
    kit_end();
    printf("note  %s: %zu schedules of %zu scenarios%s\n", kind->name, runs, suited,
           has_diverged ? "; some may be missing, as the port's steps vary from run to run" : "");
}
