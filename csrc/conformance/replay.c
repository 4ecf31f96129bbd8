/* Runs a script and prints what `ringq replay` prints. docs/commands.md defines the language.
 * The Go twin is cmd/ringq/internal/script/parse.go. */
#include "kit.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

enum { MAX_CAPACITY = 1 << 24, MAX_BATCH = 1 << 16 };

/* Every item takes a digit and a space, so items has room for any line. */
typedef struct runner {
    const char *name;
    uint64_t line_number;
    char *rest; /* of the line, still to be parsed */
    kit_queue queue;
    uint64_t items[MAX_BATCH];
    kit_text text;
} runner;

/* Reports a bad line and returns false. */
static bool refuse(const runner *r, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fprintf(stderr, "conformance: %s: line %" PRIu64 ": ", r->name, r->line_number);
    vfprintf(stderr, format, args);
    fputc('\n', stderr);
    va_end(args);
    return false;
}

/* Cuts off the comment, and blanks out tabs, no-break spaces and byte-order marks. */
static void tidy(char *line)
{
    static const char *const blanks[] = {"\t", "\xC2\xA0", "\xEF\xBB\xBF"};
    line[strcspn(line, "#")] = '\0';
    for (size_t i = 0; i < COUNT_OF(blanks); i++) {
        for (char *at = strstr(line, blanks[i]); at != NULL; at = strstr(at, blanks[i])) {
            memset(at, ' ', strlen(blanks[i]));
        }
    }
}

static size_t count_words(const char *text)
{
    size_t count = 0;
    for (; *text != '\0'; text++) {
        count += text[0] != ' ' && (text[1] == ' ' || text[1] == '\0');
    }
    return count;
}

static const char *next_word(runner *r)
{
    char *word = r->rest + strspn(r->rest, " ");
    r->rest = word + strcspn(word, " ");
    if (*r->rest != '\0') {
        *r->rest++ = '\0';
    }
    return word;
}

static bool next_number(runner *r, const char *what, uint64_t least, uint64_t most,
                        uint64_t *number)
{
    const char *word = next_word(r);
    errno = 0;
    *number = strtoumax(word, NULL, 10);
    if (word[strspn(word, "0123456789")] != '\0' || errno != 0 || *number < least ||
        *number > most) {
        return refuse(r, "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%.40s\"",
                      what, least, most, word);
    }
    return true;
}

static void destroy_queue(runner *r)
{
    if (r->queue.port != NULL) {
        adapter.destroy(r->queue.port);
    }
}

static bool run_new(runner *r)
{
    if (count_words(r->rest) != 2) {
        return refuse(r, "expected \"new KIND CAPACITY\"");
    }
    const char *name = next_word(r);
    const kit_kind *kind = kit_find_kind(name);
    if (kind == NULL) {
        return refuse(r, "the kind must be " KIT_KIND_NAMES ", not \"%.40s\"", name);
    }
    uint64_t capacity = 0;
    if (!next_number(r, "the capacity", 1, MAX_CAPACITY, &capacity)) {
        return false;
    }
    if (!(adapter.kinds & kind->id)) {
        return refuse(r, "the adapter has no %s queue", kind->name);
    }
    destroy_queue(r);
    r->queue = (kit_queue){kind, adapter.create(kind->id, (size_t)capacity)};
    if (r->queue.port == NULL) {
        return refuse(r, "the adapter could not create the queue");
    }
    puts("ok");
    return true;
}

/* Reads the items to enqueue, or how many to dequeue, and sets *n to their number. */
static bool parse_arguments(runner *r, kit_verb verb, uint64_t *n)
{
    const char *argument = verb == ENQUEUE || verb == FORCE_ENQUEUE ? " ITEM"
                           : verb == DEQUEUE_BATCH                  ? " COUNT"
                                                                    : "";
    size_t words = count_words(r->rest);
    if (verb != ENQUEUE_BATCH && words != count_words(argument)) {
        return refuse(r, "expected \"%s%s\"", kit_verb_names[verb], argument);
    }
    if (verb == DEQUEUE_BATCH) {
        return next_number(r, "the count", 0, MAX_BATCH, n);
    }
    for (*n = 0; *n < words; ++*n) {
        if (!next_number(r, "an item", 0, UINT64_MAX, &r->items[*n])) {
            return false;
        }
    }
    return true;
}

static void print_answer(kit_verb verb, kit_answer answer, const uint64_t *items)
{
    bool is_ok = answer.status == PORT_OK;
    if (is_ok && (verb == DEQUEUE || verb == DEQUEUE_BATCH) && answer.number > 0) {
        for (size_t i = 0; i < answer.number; i++) {
            printf("%" PRIu64 "%c", items[i], i + 1 < answer.number ? ' ' : '\n');
        }
    } else if (is_ok && verb == FORCE_ENQUEUE && answer.number > 0) {
        printf("evicted %" PRIu64 "\n", items[0]);
    } else if (is_ok && (verb == ENQUEUE_BATCH || verb == LEN || verb == DROPPED)) {
        printf("%" PRIu64 "\n", answer.number);
    } else {
        puts(kit_status_name(answer.status));
    }
}

static bool run_call(runner *r, kit_verb verb)
{
    uint64_t n = 0;
    if (!parse_arguments(r, verb, &n)) {
        return false;
    }
    if (r->queue.port == NULL) {
        return refuse(r, "there is no queue yet: start with \"new KIND CAPACITY\"");
    }
    if (verb == FORCE_ENQUEUE && r->queue.kind->id != PORT_SEQ) {
        return refuse(r, "force_enqueue needs a seq queue, and this one is %s",
                      r->queue.kind->name);
    }
    if (!kit_can_call(r->queue.kind, verb)) {
        return refuse(r, "the adapter has no %s", kit_verb_names[verb]);
    }
    print_answer(verb, kit_call(r->queue, verb, r->items, (size_t)n), r->items);
    return true;
}

static bool run_line(runner *r)
{
    r->rest = r->text.line;
    tidy(r->rest);
    const char *word = next_word(r);
    if (*word == '\0') {
        return true;
    }
    if (kit_is_name(word, "new")) {
        return run_new(r);
    }
    for (int verb = 0; verb < VERB_COUNT; verb++) {
        if (kit_is_name(word, kit_verb_names[verb])) {
            return run_call(r, (kit_verb)verb);
        }
    }
    return refuse(r,
                  "the operation must be new, enqueue, force_enqueue, dequeue, enqueue_batch, "
                  "dequeue_batch, len, dropped or close, not \"%.40s\"",
                  word);
}

static bool run_lines(runner *r)
{
    for (r->line_number = 1; !ferror(stdout); r->line_number++) {
        switch (kit_read_line(&r->text)) {
        case TEXT_END:
            return !ferror(r->text.file) || refuse(r, "%s", strerror(errno));
        case TEXT_TOO_LONG:
            return refuse(r, "the line is longer than %d bytes", KIT_MAX_LINE);
        case TEXT_HAS_NUL:
            return refuse(r, "the line holds a NUL: save the script as UTF-8 or UTF-16 text");
        case TEXT_LINE:
            if (!run_line(r)) {
                return false;
            }
        }
    }
    return false;
}

int kit_replay(const char *path)
{
    static runner r; /* too large for some stacks */
    bool is_stdin = strcmp(path, "-") == 0;
    FILE *file = is_stdin ? stdin : fopen(path, "rb");
    if (file == NULL) {
        fprintf(stderr, "conformance: open %s: %s\n", path, strerror(errno));
        return KIT_TROUBLE;
    }
    r.name = is_stdin ? "standard input" : path;
    kit_open_text(&r.text, file);
    bool finished = run_lines(&r);
    destroy_queue(&r);
    fclose(file);
    return finished ? KIT_PASSED : KIT_TROUBLE;
}
