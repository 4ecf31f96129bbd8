/* Compares each answer of a queue with a model's, and names the fault behind a wrong one. */
#include "probe.h"

#include <inttypes.h>
#include <string.h>

/* One side's answer to a call. After a mismatch, the items that the call dequeued are followed
 * by all that the side still held. */
typedef struct outcome {
    kit_answer answer;
    uint64_t items[2 * PROBE_MAX_ITEMS];
    size_t count;
} outcome;

static bool is_enqueue(kit_verb verb)
{
    return verb == ENQUEUE || verb == ENQUEUE_BATCH;
}

static bool is_dequeue(kit_verb verb)
{
    return verb == DEQUEUE || verb == DEQUEUE_BATCH;
}

static uint64_t model_take(probe *p)
{
    uint64_t oldest = p->held[0];
    memmove(p->held, p->held + 1, --p->length * sizeof p->held[0]);
    return oldest;
}

static port_status model_enqueue(probe *p, uint64_t item)
{
    if (p->closed) {
        return PORT_CLOSED;
    }
    if (p->length == p->capacity) {
        if (p->queue.kind->id != PORT_OVERWRITE) {
            return PORT_FULL;
        }
        model_take(p);
        p->dropped++;
    }
    p->held[p->length++] = item;
    return PORT_OK;
}

static port_status model_dequeue(probe *p, uint64_t *item)
{
    if (p->length == 0) {
        return p->closed ? PORT_CLOSED : PORT_EMPTY;
    }
    *item = model_take(p);
    return PORT_OK;
}

static kit_answer model_call(probe *p, kit_verb verb, uint64_t *items, size_t n)
{
    if (verb == LEN || verb == DROPPED) {
        return (kit_answer){PORT_OK, verb == LEN ? p->length : p->dropped};
    }
    if (verb == CLOSE) {
        p->closed = true;
        return (kit_answer){PORT_OK, 0};
    }
    for (size_t i = 0; i < n; i++) {
        port_status status =
            is_enqueue(verb) ? model_enqueue(p, items[i]) : model_dequeue(p, &items[i]);
        if (status != PORT_OK) {
            return (kit_answer){i > 0 ? PORT_OK : status, i};
        }
    }
    return (kit_answer){PORT_OK, n};
}

static size_t first_difference(const outcome *a, const outcome *b)
{
    size_t i = 0;
    while (i < a->count && i < b->count && a->items[i] == b->items[i]) {
        i++;
    }
    return i;
}

static bool holds_from(const outcome *side, size_t from, uint64_t item)
{
    for (size_t i = from; i < side->count; i++) {
        if (side->items[i] == item) {
            return true;
        }
    }
    return false;
}

static void drain_both(probe *p, outcome *got, outcome *due)
{
    while (got->count < COUNT_OF(got->items) &&
           kit_call(p->queue, DEQUEUE, &got->items[got->count], 1).status == PORT_OK) {
        got->count++;
    }
    while (p->length > 0) {
        due->items[due->count++] = model_take(p);
    }
}

/* Works out from the drained items what the queue did wrong. */
static void name_fault(char *out, size_t size, kit_verb verb, const outcome *got,
                       const outcome *due)
{
    size_t i = first_difference(got, due);
    bool is_missing = i < due->count && !holds_from(got, i, due->items[i]);
    bool accepted_more = is_enqueue(verb) && got->answer.number > due->answer.number;
    if (verb == ENQUEUE && accepted_more && is_missing && i == 0) {
        snprintf(out, size, "overwritten: item %" PRIu64 " gave way to a later one", due->items[i]);
    } else if (is_enqueue(verb) ? !(accepted_more && is_missing)
                                : i == got->count && i == due->count) {
        snprintf(out, size, "wrong answer");
    } else if (is_missing) {
        snprintf(out, size, "lost: item %" PRIu64 " never came out", due->items[i]);
    } else if (holds_from(due, i, got->items[i])) {
        snprintf(out, size, "reordered: item %" PRIu64 " came out before item %" PRIu64,
                 got->items[i], due->items[i]);
    } else {
        snprintf(out, size, "surplus: item %" PRIu64 " came out twice, or was never accepted",
                 got->items[i]);
    }
}

/* Describes a side's answer, or else the first item in which the two sides differ. */
static void describe(char *out, size_t size, kit_verb verb, const outcome *side,
                     const outcome *other)
{
    size_t i = first_difference(side, other);
    if (side->answer.status != PORT_OK || verb == ENQUEUE) {
        snprintf(out, size, "%s", kit_status_name(side->answer.status));
    } else if (verb == DEQUEUE || (i < side->count && i < other->count)) {
        snprintf(out, size, "item %" PRIu64, side->items[i]);
    } else {
        snprintf(out, size, "%" PRIu64, side->answer.number);
    }
}

static void report(probe *p, kit_verb verb, outcome *got, outcome *due)
{
    char gave[32];
    char wanted[32];
    char symptom[176];
    char fault[96];
    describe(gave, sizeof gave, verb, got, due);
    describe(wanted, sizeof wanted, verb, due, got);
    snprintf(symptom, sizeof symptom, "capacity %zu, call %" PRIu64 ": %s gave %s, not %s",
             p->capacity, p->calls, kit_verb_names[verb], gave, wanted);
    kit_note_symptom(symptom); /* a queue in this state may well hang when drained */
    drain_both(p, got, due);
    name_fault(fault, sizeof fault, verb, got, due);
    kit_fail("%s (%s)", fault, symptom);
}

/* Makes a call on both sides. An enqueue's items count up from first. */
static void compare(probe *p, kit_verb verb, size_t n, uint64_t first)
{
    static outcome got;
    static outcome due;
    if (kit_has_failed() || !kit_can_call(p->queue.kind, verb)) {
        return;
    }
    for (size_t i = 0; i < n; i++) {
        got.items[i] = due.items[i] = first + i;
    }
    p->calls++;
    got.answer = kit_call(p->queue, verb, got.items, n);
    due.answer = model_call(p, verb, due.items, n);
    got.count = is_dequeue(verb) ? (size_t)got.answer.number : 0;
    due.count = is_dequeue(verb) ? (size_t)due.answer.number : 0;
    if (got.answer.status != due.answer.status || got.answer.number != due.answer.number ||
        first_difference(&got, &due) != due.count) {
        report(p, verb, &got, &due);
    }
}

static void compare_with_counts(probe *p, kit_verb verb, size_t n, uint64_t first)
{
    compare(p, verb, n, first);
    compare(p, LEN, 0, 0);
    compare(p, DROPPED, 0, 0);
}

void probe_open(probe *p, const kit_kind *kind, size_t capacity)
{
    *p = (probe){.queue = kit_create(kind, capacity), .capacity = capacity};
    kit_note_progress();
}

void probe_call(probe *p, kit_verb verb, size_t n)
{
    n = verb == ENQUEUE || verb == DEQUEUE ? 1 : n;
    compare_with_counts(p, verb, n, p->last_item + 1);
    p->last_item += is_enqueue(verb) ? n : 0;
}

void probe_repeat(probe *p, kit_verb verb, size_t times)
{
    for (size_t i = 0; i < times; i++) {
        probe_call(p, verb, 1);
    }
}

void probe_enqueue(probe *p, uint64_t item)
{
    compare_with_counts(p, ENQUEUE, 1, item);
}

void probe_finish(probe *p)
{
    probe_repeat(p, DEQUEUE, p->length + 1);
    if (p->queue.port != NULL) {
        adapter.destroy(p->queue.port);
    }
}
