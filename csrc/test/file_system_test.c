/* Queue files as the kernel sees them: system calls, page faults and a full disk. */
#include "samples.h"
#include "scratch.h"
#include "trace.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ITEMS = 32, LARGE_ITEM = 4096 };

static size_t item_size_of(ringq_kind kind)
{
    return kind == RINGQ_MESSAGES ? 0 : kind == RINGQ_LFQ ? ITEM_SIZE : LARGE_ITEM;
}

static size_t capacity_of(ringq_kind kind)
{
    return kind == RINGQ_MESSAGES ? ITEMS * LARGE_ITEM : kind == RINGQ_LFQ ? 256 * ITEMS : ITEMS;
}

static ringq *create(ringq_kind kind)
{
    return create_file(kind, capacity_of(kind), item_size_of(kind));
}

static char item[LARGE_ITEM];

static void enqueue_a_lap(ringq *q)
{
    bool has_messages = ringq_kind_of(q) == RINGQ_MESSAGES;
    for (size_t n = has_messages ? ITEMS : ringq_cap(q); n > 0; n--) {
        CHECK_EQ(has_messages ? ringq_message_enqueue(q, item, sizeof item, 0)
                              : ringq_try_enqueue(q, item),
                 RINGQ_OK);
    }
}

/* Kills a child at the entry or the exit of a system call. False if its work ends first. */
static bool kill_at_system_call(size_t stops, void (*work)(ringq_kind), ringq_kind kind)
{
    note("kind %u, killed at stop %zu", kind, stops);
    pid_t child = start_traced();
    if (child == 0) {
        mark(AT_EDGE);
        work(kind);
        mark(AT_EDGE);
        _exit(0);
    }
    int why = STEPPED;
    for (; stops > 0 && why == STEPPED; stops--) {
        why = run_to_system_call(child);
    }
    kill_process(child);
    return why == STEPPED;
}

static ringq *create_small(ringq_kind kind)
{
    return create_file(kind, 64, kind == RINGQ_MESSAGES ? 0 : ITEM_SIZE);
}

static void create_it(ringq_kind kind)
{
    ringq_release_file(create_small(kind));
}

/* A creator that dies cannot unlink its temporary file. */
static void remove_temporary_file(void)
{
    glob_t found;
    if (glob(".ringq-*", 0, NULL, &found) == 0) {
        CHECK_EQ(found.gl_pathc, 1);
        CHECK_EQ(unlink(found.gl_pathv[0]), 0);
        globfree(&found);
    }
}

TEST(a_creator_that_dies_at_any_system_call_leaves_no_file_or_a_whole_queue)
{
    enter_scratch();
    for (ringq_kind each = RINGQ_SEQ; each <= RINGQ_MESSAGES; each++) {
        size_t absent = 0;
        size_t whole = 0;
        for (size_t stops = 0; kill_at_system_call(stops, create_it, each); stops++) {
            ringq *q = NULL;
            if (ringq_open_file(&q, PATH, RINGQ_ANY_SIZE, NULL) != RINGQ_OK) {
                CHECK(errno == ENOENT && whole == 0);
                absent++;
                q = create_small(each);
            } else {
                whole++;
            }
            CHECK(ringq_kind_of(q) == each && ringq_len(q) == 0 && !ringq_is_closed(q));
            if (each == RINGQ_MESSAGES) {
                check_all_room_is_free(q);
            } else {
                fill(q, 1, 64);
                drain(q, 1, 64);
            }
            discard_file(q);
            remove_temporary_file();
            CHECK_EQ(count_entries("."), 0);
        }
        CHECK(absent > 0 && whole > 0);
        CHECK_EQ(unlink(PATH), 0);
    }
}

static void remove_it(ringq_kind kind)
{
    (void)kind;
    CHECK_EQ(ringq_remove_file(PATH, NULL), RINGQ_OK);
}

TEST(a_remover_that_dies_at_any_system_call_never_leaves_an_open_queue_without_a_path)
{
    enum { OPEN = 1, CLOSED = 2, GONE = 4 };
    enter_scratch();
    for (ringq_kind each = RINGQ_SEQ; each <= RINGQ_MESSAGES; each++) {
        int seen = 0;
        bool was_killed = true;
        for (size_t stops = 0; was_killed; stops++) {
            ringq *q = create_small(each);
            call consumer = each == RINGQ_MESSAGES ? receive_call(q) : dequeue_call(q, HOUR);
            start_asleep(&consumer);
            was_killed = kill_at_system_call(stops, remove_it, each);
            if (ringq_is_stale(q)) {
                seen |= GONE;
            } else {
                seen |= ringq_is_closed(q) ? CLOSED : OPEN;
                remove_it(each);
            }
            CHECK_EQ(finish(&consumer), RINGQ_CLOSED);
            CHECK_EQ(count_entries("."), 0);
            ringq_release_file(q);
        }
        CHECK_EQ(seen, OPEN | CLOSED | GONE);
    }
}

static long faults_so_far(void)
{
    struct rusage usage;
    CHECK_EQ(getrusage(RUSAGE_THREAD, &usage), 0);
    return usage.ru_minflt + usage.ru_majflt;
}

TEST(a_producers_first_lap_of_a_file_takes_no_page_fault)
{
    enter_scratch();
    for (ringq_kind each = RINGQ_SEQ; each <= RINGQ_MESSAGES; each++) {
        note("kind %u", each);
        for (int round = 0; round < 3; round++) { /* the first faults the code in */
            ringq *q = create(each);
            if (round == 2) {
                ringq_release_file(q);
                q = open_file();
            }
            long before = faults_so_far();
            enqueue_a_lap(q);
            CHECK(round == 0 || faults_so_far() == before);
            discard_file(q);
        }
    }
}

/* Copies q's block, with a hole for each page of zeros. Returns how many there are. */
static size_t write_sparse_copy(const ringq *q)
{
    static const char zeros[LARGE_ITEM];
    size_t size = q->layout.size;
    size_t holes = 0;
    int fd = open(PATH, O_WRONLY | O_CREAT | O_EXCL, 0600);
    CHECK_EQ(ftruncate(fd, (off_t)size), 0);
    for (size_t at = 0; at < size; at += sizeof zeros) {
        size_t part = size - at < sizeof zeros ? size - at : sizeof zeros;
        if (memcmp((const char *)q + at, zeros, part) == 0) {
            holes++;
        } else {
            CHECK_EQ(pwrite(fd, (const char *)q + at, part, (off_t)at), part);
        }
    }
    close(fd);
    return holes;
}

static void fill_disk(void)
{
    int fd = open("ballast", O_WRONLY | O_CREAT | O_APPEND, 0600);
    while (write(fd, item, sizeof item) > 0) {
    }
    CHECK_EQ(errno, ENOSPC);
    close(fd);
}

/* Returns whether the kind's copy had holes. */
static bool use_a_full_disk(ringq_kind kind)
{
    note("kind %u", kind);
    size_t item_size = item_size_of(kind) * (kind == RINGQ_LFQ ? 1 : 4);
    ringq *original = create_file(kind, capacity_of(kind), item_size);
    CHECK_EQ(unlink(PATH), 0);
    bool has_holes = write_sparse_copy(original) > 0;
    ringq_release_file(original);

    fill_disk();
    ringq *q = NULL;
    const char *why = NULL;
    CHECK_EQ(ringq_create_file(&q, "new", kind, capacity_of(kind), item_size, &why), RINGQ_SYSTEM);
    CHECK(errno == ENOSPC && count_entries(".") == 2);
    CHECK_SAYS(why, "space");
    if (has_holes) {
        CHECK_EQ(ringq_open_file(&q, PATH, item_size, &why), RINGQ_SYSTEM);
        CHECK_EQ(errno, ENOSPC);
        CHECK_SAYS(why, "space");
    }

    CHECK_EQ(unlink("ballast"), 0);
    q = open_file();
    fill_disk();
    memset(q, 1, q->layout.size); /* a hole would now raise SIGBUS */
    discard_file(q);
    CHECK_EQ(unlink("ballast"), 0);
    return has_holes;
}

TEST(a_sparse_copy_on_a_full_disk_is_refused_or_has_its_space)
{
    enter_scratch();
    CHECK_EQ(mkdir("disk", 0700), 0);
    pid_t child = start_isolated(CLONE_NEWNS, __func__);
    if (child == 0) {
        if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
            mount("tmpfs", "disk", "tmpfs", 0, "size=2m") != 0) {
            CHECK(errno == EPERM || errno == EACCES);
            say_did_not_run(__func__);
            _exit(0);
        }
        CHECK_EQ(chdir("disk"), 0);
        for (ringq_kind each = RINGQ_SEQ; each <= RINGQ_MESSAGES; each++) {
            CHECK(use_a_full_disk(each) || each == RINGQ_LFQ);
        }
        _exit(0);
    }
    CHECK_EQ(finish_process(child), 0);
}
