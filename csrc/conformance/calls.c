/* The kinds, and every call on a queue in one form. */
#include "kit.h"

#include <ctype.h>

static const char never_waits[] = "no call waits for a stopped thread";
const char kit_passes[] = "the producer passes a stopped consumer";
static const char bounded[] = "that a call ends in a bounded number of steps while others run";

const kit_kind kit_kinds[7] = {
    {"seq", PORT_SEQ, true, true, NULL, NULL},
    {"lfq", PORT_LFQ, true, true, "items pass a stopped thread",
     "that running threads never livelock"},
    {"mpsc", PORT_MPSC, true, false, never_waits, bounded},
    {"ffq", PORT_FFQ, false, true, kit_passes,
     "that the producer is wait-free, and makes no fence"},
    {"ffqm", PORT_FFQM, true, true, kit_passes, NULL},
    {"overwrite", PORT_OVERWRITE, false, false, kit_passes, bounded},
    {"spsc", PORT_SPSC, false, false, never_waits, bounded},
};

const char *const kit_verb_names[VERB_COUNT] = {
    "enqueue", "dequeue", "enqueue_batch", "dequeue_batch",
    "len",     "dropped", "close",         "force_enqueue",
};

bool kit_is_name(const char *text, const char *name)
{
    for (; *name != '\0'; text++, name++) {
        if (tolower((unsigned char)*text) != *name) {
            return false;
        }
    }
    return *text == '\0';
}

const kit_kind *kit_find_kind(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(kit_kinds); i++) {
        if (kit_is_name(name, kit_kinds[i].name)) {
            return &kit_kinds[i];
        }
    }
    return NULL;
}

const char *kit_status_name(port_status status)
{
    static const char *const names[] = {"ok", "full", "empty", "closed"};
    return (size_t)status < COUNT_OF(names) ? names[status] : "error";
}

bool kit_can_call(const kit_kind *kind, kit_verb verb)
{
    switch (verb) {
    case LEN:
        return adapter.len != NULL;
    case DROPPED:
        return adapter.dropped != NULL || kind->id != PORT_OVERWRITE;
    case CLOSE:
        return adapter.close != NULL;
    case FORCE_ENQUEUE:
        return adapter.force_enqueue != NULL;
    default:
        return true;
    }
}

static kit_answer move_singly(void *port, bool enqueuing, uint64_t *items, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        port_status status =
            enqueuing ? adapter.enqueue(port, items[i]) : adapter.dequeue(port, &items[i]);
        if (status != PORT_OK) {
            return (kit_answer){i > 0 && status < PORT_ERROR ? PORT_OK : status, i};
        }
    }
    return (kit_answer){PORT_OK, n};
}

static kit_answer move_batch(void *port, bool enqueuing, uint64_t *items, size_t n)
{
    if (enqueuing ? adapter.enqueue_batch == NULL : adapter.dequeue_batch == NULL) {
        return move_singly(port, enqueuing, items, n);
    }
    size_t moved = 0;
    port_status status = enqueuing ? adapter.enqueue_batch(port, items, n, &moved)
                                   : adapter.dequeue_batch(port, items, n, &moved);
    bool is_sound = moved <= n && (status == PORT_OK) == (moved > 0 || n == 0);
    return is_sound ? (kit_answer){status, moved} : (kit_answer){PORT_ERROR, 0};
}

kit_answer kit_call(kit_queue queue, kit_verb verb, uint64_t *items, size_t n)
{
    switch (verb) {
    case ENQUEUE:
    case DEQUEUE:
        return move_singly(queue.port, verb == ENQUEUE, items, 1);
    case ENQUEUE_BATCH:
    case DEQUEUE_BATCH:
        return move_batch(queue.port, verb == ENQUEUE_BATCH, items, n);
    case FORCE_ENQUEUE: {
        int has_evicted = 0;
        port_status status = adapter.force_enqueue(queue.port, items[0], items, &has_evicted);
        return (kit_answer){has_evicted && status != PORT_OK ? PORT_ERROR : status,
                            has_evicted != 0};
    }
    case LEN:
        return (kit_answer){PORT_OK, adapter.len(queue.port)};
    case DROPPED:
        return (kit_answer){PORT_OK,
                            queue.kind->id == PORT_OVERWRITE ? adapter.dropped(queue.port) : 0};
    default:
        adapter.close(queue.port);
        return (kit_answer){PORT_OK, 0};
    }
}

/* The high bits of Knuth's MMIX linear congruential generator. */
uint32_t kit_random(uint64_t *state, uint32_t bound)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*state >> 33) % bound;
}
