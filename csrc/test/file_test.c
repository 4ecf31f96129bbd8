/* Queue files of every kind: creating, opening, releasing and removing them. */
#include "samples.h"
#include "scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define FOR_EACH_KIND(each)                                                                        \
    for (ringq_kind each = RINGQ_SEQ; note("kind %u", each), (each) <= RINGQ_MESSAGES; (each)++)

enum { CAPACITY = 64, MOST_FILE_SIZE = 1 << 14 };

static size_t item_size_of(ringq_kind kind)
{
    return kind == RINGQ_MESSAGES ? 0 : ITEM_SIZE;
}

static ringq *create(ringq_kind kind)
{
    return create_file(kind, CAPACITY, item_size_of(kind));
}

static ringq_status send_number(ringq *q, uint64_t number)
{
    return ringq_kind_of(q) == RINGQ_MESSAGES ? send_sample(q, number, ITEM_SIZE, 0)
                                              : put(q, number);
}

static call receiver(ringq *q)
{
    return ringq_kind_of(q) == RINGQ_MESSAGES ? receive_call(q) : dequeue_call(q, HOUR);
}

static void expect_number(ringq *q, uint64_t number)
{
    if (ringq_kind_of(q) == RINGQ_MESSAGES) {
        expect_sample(q, number, ITEM_SIZE);
    } else {
        CHECK_NEXT(q, number);
    }
}

static size_t read_file(const char *path, char *bytes)
{
    int fd = open(path, O_RDONLY);
    ssize_t size = read(fd, bytes, MOST_FILE_SIZE);
    CHECK(size >= 0 && size < MOST_FILE_SIZE);
    close(fd);
    return (size_t)size;
}

static void write_file(const char *path, const char *bytes, size_t size)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    CHECK_EQ(write(fd, bytes, size), size);
    close(fd);
}

static size_t count_file_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    CHECK(maps != NULL);
    size_t count = 0;
    for (char line[512]; fgets(line, sizeof line, maps) != NULL;) {
        count += strstr(line, "/ringq-test-") != NULL;
    }
    fclose(maps);
    return count;
}

static size_t descriptors_at_first;

static void begin(void)
{
    enter_scratch();
    descriptors_at_first = count_entries("/proc/self/fd");
}

static void check_nothing_leaked(size_t files)
{
    CHECK_EQ(count_entries("/proc/self/fd"), descriptors_at_first);
    CHECK_EQ(count_file_mappings(), 0);
    CHECK_EQ(count_entries("."), files);
}

/* An error of 0 stands for RINGQ_INVALID, and any other for RINGQ_SYSTEM with that errno. */
static void check_refusal(ringq_status status, int error, const char *why, const char *cause)
{
    CHECK(error == 0 || errno == error);
    CHECK_EQ(status, error == 0 ? RINGQ_INVALID : RINGQ_SYSTEM);
    CHECK_SAYS(why, cause);
}

static void check_create_fails(const char *path, ringq_kind kind, int error, const char *cause)
{
    ringq *q = (ringq *)&q;
    const char *why = NULL;
    ringq_status status = ringq_create_file(&q, path, kind, CAPACITY, item_size_of(kind), &why);
    check_refusal(status, error, why, cause);
    CHECK(q == NULL);
    CHECK_EQ(ringq_create_file(&q, path, kind, CAPACITY, item_size_of(kind), NULL), status);
}

static void check_open_and_remove_fail(const char *path, int error, const char *cause)
{
    ringq *q = (ringq *)&q;
    const char *why = NULL;
    ringq_status status = ringq_open_file(&q, path, RINGQ_ANY_SIZE, &why);
    check_refusal(status, error, why, cause);
    CHECK(q == NULL);
    CHECK_EQ(ringq_open_file(&q, path, RINGQ_ANY_SIZE, NULL), status);
    why = NULL;
    status = ringq_remove_file(path, &why);
    check_refusal(status, error, why, cause);
    CHECK_EQ(ringq_remove_file(path, NULL), status);
}

TEST(a_file_keeps_its_items_between_openings_and_a_release_leaves_nothing_behind)
{
    begin();
    FOR_EACH_KIND(each)
    {
        ringq *q = create(each);
        CHECK_EQ(count_file_mappings(), 1);
        CHECK_EQ(send_number(q, 1), RINGQ_OK);
        ringq_destroy(q); /* which is not for files */
        ringq_release_file(q);
        check_nothing_leaked(1);

        CHECK_EQ(ringq_open_file(&q, PATH, item_size_of(each), NULL), RINGQ_OK);
        CHECK(ringq_kind_of(q) == each && ringq_item_size(q) == item_size_of(each));
        CHECK(ringq_cap(q) == CAPACITY && !ringq_is_closed(q));
        ringq *other = open_file();
        CHECK_EQ(send_number(other, 2), RINGQ_OK);
        ringq_release_file(other);
        expect_number(q, 1);
        expect_number(q, 2);
        discard_file(q);
        check_nothing_leaked(0);
    }
}

TEST(a_file_carries_items_and_wake_ups_between_processes)
{
    begin();
    FOR_EACH_KIND(each)
    {
        ringq *q = create(each);
        pid_t child = start_process();
        if (child == 0) {
            ringq_release_file(q);
            q = open_file();
            while (!(q->sleepers[RQ_CONSUMERS] & RQ_ASLEEP)) {
                nap_ns(MS / 5);
            }
            _exit((int)send_number(q, 7));
        }
        call consumer = receiver(q);
        start(&consumer);
        CHECK_EQ(finish(&consumer), RINGQ_OK);
        CHECK_EQ(consumer.item, 7);
        CHECK_EQ(finish_process(child), RINGQ_OK);
        discard_file(q);
    }
}

TEST(a_new_file_has_mode_0600_under_any_umask_and_no_holes_and_closes_on_exec)
{
    begin();
    const mode_t masks[] = {0, 022, 0277, 0777};
    FOR_EACH_KIND(each)
    {
        for (size_t i = 0; i < COUNT(masks); i++) {
            umask(masks[i]);
            ringq *q = create_file(each, 10000, item_size_of(each));
            struct stat file;
            CHECK_EQ(lstat(PATH, &file), 0);
            CHECK_EQ(file.st_mode, S_IFREG | 0600);
            CHECK_EQ(file.st_nlink, 1);
            CHECK_EQ(file.st_size, ringq_size(each, 10000, item_size_of(each)));
            CHECK(file.st_blocks * 512 >= file.st_size);
            CHECK_EQ(fcntl(rq_local_of(q)->fd, F_GETFD), FD_CLOEXEC);
            discard_file(q);
        }
    }
}

TEST(the_file_calls_refuse_bad_arguments)
{
    begin();
    ringq *q = NULL;
    const char *why = NULL;
    check_create_fails(NULL, RINGQ_SEQ, 0, "NULL");
    check_create_fails(PATH, (ringq_kind)0, 0, "kind");
    check_create_fails(PATH, (ringq_kind)(RINGQ_MESSAGES + 1), 0, "kind");
    check_open_and_remove_fail(NULL, 0, "NULL");
    CHECK_EQ(ringq_create_file(NULL, PATH, RINGQ_SEQ, 1, 1, NULL), RINGQ_INVALID);
    FOR_EACH_KIND(each)
    {
        CHECK_EQ(ringq_create_file(&q, PATH, each, 0, 0, &why), RINGQ_INVALID);
        CHECK_SAYS(why, "capacity");
        CHECK_EQ(ringq_create_file(&q, PATH, each, 1, RINGQ_ANY_SIZE, &why), RINGQ_INVALID);
        check_nothing_leaked(0);
        ringq_release_file(create(each));
        CHECK_EQ(ringq_open_file(NULL, PATH, RINGQ_ANY_SIZE, NULL), RINGQ_INVALID);
        CHECK_EQ(ringq_open_file(&q, PATH, item_size_of(each) + 1, &why), RINGQ_INVALID);
        CHECK_SAYS(why, "item size");
        check_nothing_leaked(1);
        CHECK_EQ(unlink(PATH), 0);
    }
    ringq_release_file(NULL);
    CHECK_EQ(ringq_is_stale(NULL), 0);
    q = new_queue(RINGQ_SEQ, 1);
    ringq_release_file(q);
    CHECK_EQ(ringq_is_stale(q), 0);
    ringq_destroy(q);
}

TEST(create_leaves_whatever_has_its_path)
{
    begin();
    write_file("text", "text", 4);
    CHECK_EQ(symlink("nowhere", "dangling"), 0);
    CHECK_EQ(mkdir("directory", 0700), 0);
    FOR_EACH_KIND(each)
    {
        ringq *q = create(each);
        CHECK_EQ(send_number(q, 1), RINGQ_OK);
        const char *const paths[] = {PATH, "text", "dangling", "directory"};
        for (size_t i = 0; i < COUNT(paths); i++) {
            check_create_fails(paths[i], each, EEXIST, "exists");
        }
        CHECK_EQ(ringq_is_stale(q), 0);
        expect_number(q, 1);
        discard_file(q);
        check_nothing_leaked(3);
    }
    char bytes[MOST_FILE_SIZE];
    CHECK(read_file("text", bytes) == 4 && memcmp(bytes, "text", 4) == 0);
}

TEST(a_create_that_the_system_refuses_gives_errno_and_leaves_nothing)
{
    begin();
    char long_name[300] = {0};
    memset(long_name, 'n', sizeof long_name - 1);
    signal(SIGXFSZ, SIG_IGN);
    struct rlimit usual;
    CHECK_EQ(getrlimit(RLIMIT_FSIZE, &usual), 0);
    struct rlimit small = {sizeof(ringq), usual.rlim_max};
    FOR_EACH_KIND(each)
    {
        check_create_fails("absent/queue", each, ENOENT, "directory");
        check_create_fails("", each, ENOENT, "link");
        check_create_fails(long_name, each, ENAMETOOLONG, "link");
        ringq *q = NULL;
        const char *why = NULL;
        CHECK_EQ(setrlimit(RLIMIT_FSIZE, &small), 0);
        ringq_status status = ringq_create_file(&q, PATH, each, CAPACITY, item_size_of(each), &why);
        CHECK_EQ(setrlimit(RLIMIT_FSIZE, &usual), 0);
        check_refusal(status, EFBIG, why, "space");
        check_nothing_leaked(0);
    }
}

static void check_is_refused_and_left(const char *bytes, size_t size, const char *cause)
{
    write_file(PATH, bytes, size);
    check_open_and_remove_fail(PATH, 0, cause);
    char now[MOST_FILE_SIZE];
    CHECK(read_file(PATH, now) == size && memcmp(now, bytes, size) == 0);
    check_nothing_leaked(1);
    CHECK_EQ(unlink(PATH), 0);
}

TEST(open_and_remove_leave_what_is_no_queue_and_name_the_cause)
{
    begin();
    check_open_and_remove_fail(PATH, ENOENT, "open");
    CHECK_EQ(symlink("nowhere", "dangling"), 0);
    check_open_and_remove_fail("dangling", ENOENT, "open");
    CHECK_EQ(mkfifo("fifo", 0600), 0);
    check_open_and_remove_fail("fifo", 0, "regular");
    CHECK_EQ(mkdir("directory", 0700), 0);
    check_open_and_remove_fail("directory", EISDIR, "open");
    check_nothing_leaked(3);
    CHECK(unlink("dangling") == 0 && unlink("fifo") == 0 && rmdir("directory") == 0);

    alignas(RINGQ_ALIGN) char bytes[MOST_FILE_SIZE] = {0};
    check_is_refused_and_left(bytes, 0, "empty");
    check_is_refused_and_left(bytes, 4096, "magic");
    check_is_refused_and_left("some other program's file", 25, "magic");
    ringq *header = (ringq *)bytes;
    FOR_EACH_KIND(each)
    {
        ringq_release_file(create(each));
        size_t size = read_file(PATH, bytes);
        const size_t sizes[] = {1, 8, sizeof(ringq) - 1, sizeof(ringq), size - 1};
        for (size_t i = 0; i < COUNT(sizes); i++) {
            check_is_refused_and_left(bytes, sizes[i], "truncated");
        }
        header->version += 100;
        check_is_refused_and_left(bytes, size, "version");
        header->version -= 100;
        header->layout.item_offset++;
        check_is_refused_and_left(bytes, size, "damaged");
        header->layout.item_offset--;
        header->head += (UINT64_C(1) << 40) + 1;
        check_is_refused_and_left(bytes, size, "damaged");
    }
}

enum { RACERS = 2 };

static atomic_int ready_racers;

static void await_other_racers(void)
{
    for (ready_racers++; ready_racers % (RACERS + 1) != 0;) {
        sched_yield();
    }
}

static ringq_status race_to_create(call *c)
{
    await_other_racers();
    ringq_kind kind = (ringq_kind)c->item;
    ringq_status status = ringq_create_file(&c->q, PATH, kind, CAPACITY, item_size_of(kind), NULL);
    CHECK(status == RINGQ_OK || (status == RINGQ_SYSTEM && errno == EEXIST && c->q == NULL));
    return status;
}

TEST(one_of_two_creators_wins_and_an_opener_sees_no_file_or_the_whole_queue)
{
    begin();
    FOR_EACH_KIND(each)
    {
        for (size_t round = 0; round < scaled(10); round++) {
            call creators[RACERS];
            for (size_t i = 0; i < RACERS; i++) {
                creators[i] = (call){.item = each, .make = race_to_create};
                start(&creators[i]);
            }
            await_other_racers();
            ringq *q = NULL;
            ringq_status status = RINGQ_SYSTEM;
            while ((status = ringq_open_file(&q, PATH, item_size_of(each), NULL)) != RINGQ_OK) {
                CHECK(status == RINGQ_SYSTEM && errno == ENOENT);
            }
            CHECK_EQ(send_number(q, round), RINGQ_OK);
            CHECK(finish(&creators[0]) != finish(&creators[1]));
            ringq *created = creators[creators[0].status != RINGQ_OK].q;
            expect_number(created, round);
            ringq_release_file(created);
            discard_file(q);
        }
        check_nothing_leaked(0);
    }
}

static ringq_status stream_until_closed(call *c)
{
    for (;; c->moved++) {
        ringq_status status = send_number(c->q, c->moved);
        if (status != RINGQ_OK) {
            return status;
        }
        expect_number(c->q, c->moved);
    }
}

TEST(a_file_opens_under_traffic_and_does_not_disturb_it)
{
    begin();
    FOR_EACH_KIND(each)
    {
        call traffic = {.q = create(each), .make = stream_until_closed};
        start(&traffic);
        for (size_t round = 0; round < scaled(200); round++) {
            ringq_release_file(open_file());
        }
        CHECK_EQ(ringq_remove_file(PATH, NULL), RINGQ_OK);
        CHECK_EQ(finish(&traffic), RINGQ_CLOSED);
        ringq_release_file(traffic.q);
    }
}

TEST(a_file_is_stale_once_its_path_names_another_or_none_but_not_after_a_chdir)
{
    begin();
    CHECK_EQ(mkdir("elsewhere", 0700), 0);
    FOR_EACH_KIND(each)
    {
        ringq *q = create(each);
        CHECK_EQ(chdir("elsewhere"), 0);
        CHECK_EQ(ringq_is_stale(q), 0);
        ringq *namesake = create(each);
        CHECK(!ringq_is_stale(q) && !ringq_is_stale(namesake));
        CHECK_EQ(chdir(".."), 0);
        CHECK_EQ(rename("elsewhere/" PATH, PATH), 0);
        CHECK(ringq_is_stale(q) && ringq_is_stale(namesake));
        ringq_release_file(namesake);
        ringq_release_file(q);

        q = open_file();
        CHECK_EQ(ringq_is_stale(q), 0);
        CHECK_EQ(ringq_remove_file(PATH, NULL), RINGQ_OK);
        CHECK_EQ(ringq_is_stale(q), 1);
        discard_file(create(each));
        CHECK_EQ(ringq_is_stale(q), 1);
        ringq_release_file(q);
    }
}

TEST(remove_closes_the_queue_and_wakes_its_peers_who_still_get_its_items)
{
    begin();
    FOR_EACH_KIND(each)
    {
        call consumer = receiver(create(each));
        start_asleep(&consumer);
        const char *why = "unset";
        CHECK_EQ(ringq_remove_file(PATH, &why), RINGQ_OK);
        CHECK(why == NULL);
        CHECK_EQ(finish(&consumer), RINGQ_CLOSED);
        ringq_release_file(consumer.q);

        ringq *q = create(each);
        for (uint64_t number = 0; number < CAPACITY && send_number(q, number) == RINGQ_OK;) {
            number++;
        }
        call producer = each == RINGQ_MESSAGES ? send_call(q, 0, 8) : enqueue_call(q, 0, HOUR);
        if (each != RINGQ_OVERWRITE) {
            start_asleep(&producer);
        }
        CHECK_EQ(ringq_remove_file(PATH, NULL), RINGQ_OK);
        CHECK(each == RINGQ_OVERWRITE || finish(&producer) == RINGQ_CLOSED);
        CHECK_EQ(send_number(q, 0), RINGQ_CLOSED);
        expect_number(q, 0);
        ringq_release_file(q);
        check_nothing_leaked(0);
    }
}
