/* The conformance kit's command line. See docs/conformance.md. */
#include "kit.h"

#include <string.h>

static const char usage[] =
    "Usage:\n"
    "  conformance check [KIND]   run every check: edge cases, schedules, threads and progress\n"
    "  conformance races [KIND]   run only the edge cases and the schedules\n"
    "  conformance replay FILE    run a script (- is standard input) and print its results\n"
    "\n"
    "KIND is " KIT_KIND_NAMES "; the default is all that the adapter has.\n"
    "Exit status: 0 passed, 1 a check failed, 2 bad usage or input.\n";

static int check(const char *name, bool only_races)
{
    unsigned kinds = adapter.kinds;
    if (name != NULL) {
        const kit_kind *only = kit_find_kind(name);
        if (only == NULL) {
            fprintf(stderr, "conformance: the kind must be " KIT_KIND_NAMES ", not \"%s\"\n", name);
            return KIT_TROUBLE;
        }
        kinds &= only->id;
    }
    bool has_run = false;
    unsigned without_hook = 0;
    for (size_t i = 0; i < COUNT_OF(kit_kinds); i++) {
        if (kinds & kit_kinds[i].id) {
            kit_forget_steps();
            kit_check_edges(&kit_kinds[i]);
            if (kit_has_stepped()) {
                kit_check_races(&kit_kinds[i]);
            } else {
                without_hook |= kit_kinds[i].id;
            }
            if (!only_races) {
                kit_check_threads(&kit_kinds[i]);
                kit_check_progress(&kit_kinds[i]);
            }
            has_run = true;
        }
    }
    if (!has_run) {
        fprintf(stderr, "conformance: adapter.kinds lacks %s\n", name != NULL ? name : "any kind");
        return KIT_TROUBLE;
    }
    if (without_hook != 0) {
        kit_skip_races(without_hook);
    }
    return kit_summarize();
}

static int run(int argc, char **argv)
{
    const char *command = argc > 1 ? argv[1] : "";
    if (strcmp(command, "help") == 0 || strcmp(command, "-h") == 0 ||
        strcmp(command, "--help") == 0) {
        fputs(usage, stdout);
        return KIT_PASSED;
    }
    if (!adapter.create || !adapter.destroy || !adapter.enqueue || !adapter.dequeue) {
        fputs("conformance: the adapter must set create, destroy, enqueue and dequeue\n", stderr);
        return KIT_TROUBLE;
    }
    if (strcmp(command, "check") == 0 && argc <= 3) {
        return check(argv[2], false);
    }
    if (strcmp(command, "races") == 0 && argc <= 3) {
        return check(argv[2], true);
    }
    if (strcmp(command, "replay") == 0 && argc == 3) {
        return kit_replay(argv[2]);
    }
    fputs(usage, stderr);
    return KIT_TROUBLE;
}

int main(int argc, char **argv)
{
    /* Line by line, so that the output shows how far a queue got before it crashed. */
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    int status = run(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fputs("conformance: cannot write to standard output\n", stderr);
        return KIT_TROUBLE;
    }
    return status;
}
