/* Queue files in daemons, and in programs that fork or spawn. */
#include "pages.h"
#include "scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CAPACITY = 1 << 16, NOBODY = 65534 };

static ringq *create_messages(void)
{
    enter_scratch();
    return create_file(RINGQ_MESSAGES, CAPACITY, 0);
}

static ringq_status send_number(ringq *q, uint64_t number)
{
    return ringq_message_enqueue(q, &number, sizeof number, HOUR);
}

/* Returns the number, or the status negated. */
static int64_t next_number(ringq *q, int64_t timeout_ns)
{
    int64_t number = 0;
    size_t length = 0;
    ringq_status status = ringq_message_dequeue(q, &number, sizeof number, &length, timeout_ns);
    return status == RINGQ_OK ? number : -(int64_t)status;
}

/* Its end never comes, but it outlives its parent. It returns once the child has left fork. */
static pid_t fork_idler(void)
{
    int ends[2];
    CHECK_EQ(pipe(ends), 0);
    pid_t child = fork();
    close(ends[1]);
    if (child == 0) {
        alarm(60);
        pause();
    }
    CHECK_EQ(read(ends[0], &(char){0}, 1), 0);
    close(ends[0]);
    return child;
}

TEST_EACH(SEQ | MESSAGES, a_queue_never_has_a_standard_descriptor)
{
    enter_scratch();
    int kept = dup(STDERR_FILENO);
    close(STDIN_FILENO), close(STDOUT_FILENO), close(STDERR_FILENO);
    ringq *made = create_file(kind, 64, kind == RINGQ_SEQ ? ITEM_SIZE : 0);
    ringq *opened = open_file();
    pid_t child = fork();
    int open_ones = 0;
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        open_ones += fcntl(fd, F_GETFD) >= 0;
    }
    if (child == 0) {
        _exit(open_ones);
    }
    dup2(kept, STDERR_FILENO);
    CHECK_EQ(open_ones, 0);
    CHECK_EQ(finish_process(child), 0);
    ringq_release_file(opened);
    discard_file(made);
}

TEST(a_consumers_child_is_refused_until_its_parent_has_gone)
{
    ringq *q = create_messages();
    CHECK(send_number(q, 1) == RINGQ_OK && send_number(q, 2) == RINGQ_OK);
    const void *data = NULL;
    size_t length = 0;
    CHECK_EQ(ringq_message_peek(q, &data, &length, 0), RINGQ_OK);
    pid_t child = start_process();
    if (child == 0) {
        CHECK_EQ(ringq_message_pop(q), RINGQ_INVALID);
        CHECK_EQ(next_number(q, 0), -RINGQ_BUSY);
        CHECK_EQ(send_number(q, 3), RINGQ_OK);
        int64_t number = -RINGQ_BUSY;
        for (; number == -RINGQ_BUSY; nap_ns(MS)) {
            number = next_number(q, HOUR);
        }
        _exit((int)number);
    }
    for (int64_t number = 1; number <= 3; number++) {
        CHECK_EQ(next_number(q, HOUR), number);
    }
    CHECK_EQ(send_number(q, 4), RINGQ_OK);
    discard_file(q);
    CHECK_EQ(finish_process(child), 4);
}

TEST(a_child_that_never_uses_the_queue_does_not_keep_its_parent_alive)
{
    ringq *q = create_messages();
    pid_t *idler = map_once(page_size());
    for (int releases = 0; releases < 2; releases++) {
        pid_t parent = start_process();
        if (parent == 0) {
            ringq *own = open_file();
            ringq_reservation room;
            CHECK_EQ(next_number(own, 0), -RINGQ_EMPTY);
            CHECK_EQ(ringq_message_prepare(own, &room, 8, 0), RINGQ_OK);
            *idler = fork_idler();
            if (releases) {
                ringq_release_file(own);
            }
            _exit(0);
        }
        CHECK_EQ(finish_process(parent), 0);
        ringq *heir = open_file();
        CHECK_EQ(send_number(q, 7), RINGQ_OK);
        CHECK_EQ(next_number(heir, 0), 7);
        CHECK_EQ(ringq_dropped(q), releases + 1);
        ringq_release_file(heir);
        CHECK_EQ(kill(*idler, SIGKILL), 0);
    }
    discard_file(q);
}

TEST(a_childs_release_or_death_leaves_its_parents_reservation_open)
{
    ringq *q = create_messages();
    ringq *consumer = open_file();
    ringq_reservation room;
    CHECK_EQ(ringq_message_prepare(q, &room, 8, 0), RINGQ_OK);
    pid_t child = start_process();
    if (child == 0) {
        CHECK_EQ(ringq_message_commit(q, &room, 8), RINGQ_INVALID);
        CHECK_EQ(ringq_message_prepare(q, &room, 8, 0), RINGQ_OK);
        ringq_release_file(q);
        _exit(0);
    }
    CHECK_EQ(finish_process(child), 0);
    CHECK_EQ(next_number(consumer, 0), -RINGQ_EMPTY);
    memcpy(room.data, &(uint64_t){5}, 8);
    CHECK_EQ(ringq_message_commit(q, &room, 8), RINGQ_OK);
    CHECK_EQ(next_number(consumer, 0), 5);
    CHECK_EQ(next_number(consumer, 0), -RINGQ_EMPTY);
    CHECK_EQ(ringq_dropped(q), 1);
    ringq_release_file(consumer);
    discard_file(q);
}

enum { SENDERS = 4, EACH = 1000 };

static void *send_some(void *q)
{
    for (int sent = 0; sent < EACH; sent++) {
        CHECK_EQ(send_number(q, 1), RINGQ_OK);
    }
    return NULL;
}

static void do_nothing(void)
{
}

static void lose_the_path(void)
{
    CHECK_EQ(rename(PATH, "elsewhere"), 0);
}

static void close_every_descriptor(void)
{
    for (int fd = STDERR_FILENO + 1; fd < 64; fd++) {
        close(fd);
    }
    CHECK(open("/", O_RDONLY) >= 0); /* which takes the queue's number */
}

/* Neither root nor the owner can then open the file again. */
static void give_up_rights(void)
{
    CHECK_EQ(chmod(PATH, 0), 0);
    CHECK(geteuid() != 0 || setuid(NOBODY) == 0);
}

/* A server opens the file, makes some change, and forks. Its children may make one too. */
TEST(children_and_their_threads_send_through_the_inherited_pointer)
{
    static void (*const changes[][2])(void) = {{do_nothing, do_nothing},
                                               {lose_the_path, do_nothing},
                                               {close_every_descriptor, do_nothing},
                                               {do_nothing, close_every_descriptor},
                                               {give_up_rights, do_nothing},
                                               {do_nothing, give_up_rights}};
    enter_scratch();
    for (size_t i = 0; i < COUNT(changes); i++) {
        note("change %zu", i);
        ringq *q = create_file(RINGQ_MESSAGES, CAPACITY, 0);
        pid_t server = start_process();
        if (server == 0) {
            changes[i][0]();
            pid_t children[SENDERS / 2];
            for (size_t n = 0; n < COUNT(children); n++) {
                if ((children[n] = fork()) == 0) {
                    changes[i][1]();
                    pthread_t second = start_thread(send_some, q);
                    send_some(q);
                    finish_thread(second);
                    ringq_release_file(q);
                    _exit(0);
                }
            }
            _exit(finish_process(children[0]) | finish_process(children[1]));
        }
        for (int received = 0; received < SENDERS * EACH; received++) {
            CHECK_EQ(next_number(q, HOUR), 1);
        }
        CHECK_EQ(finish_process(server), 0);
        CHECK_EQ(ringq_dropped(q), 0);
        ringq_release_file(q);
        CHECK(unlink(PATH) == 0 || unlink("elsewhere") == 0);
    }
}

TEST(a_child_that_has_closed_every_descriptor_keeps_its_openings_apart)
{
    ringq *inherited[] = {create_messages(), open_file(), open_file()};
    pid_t child = start_process();
    if (child == 0) {
        close_every_descriptor();
        size_t others = 0;
        CHECK(ringq_peers(inherited[0], &others, NULL) == RINGQ_OK && others == COUNT(inherited));
        ringq_reservation held;
        CHECK_EQ(ringq_message_prepare(inherited[0], &held, 0, 0), RINGQ_OK);
        CHECK_EQ(send_number(inherited[1], 1), RINGQ_OK);
        CHECK_EQ(ringq_message_abort(inherited[0], &held), RINGQ_OK);

        ringq *consumers[8]; /* one of these gets the number that the last inherited one had */
        for (size_t i = 0; i < COUNT(consumers); i++) {
            consumers[i] = open_file();
        }
        ringq_release_file(inherited[2]);
        for (size_t i = 0; i + 1 < COUNT(consumers); i++) {
            CHECK_EQ(next_number(consumers[i], 0), i == 0 ? 1 : -RINGQ_EMPTY);
            CHECK_EQ(next_number(consumers[i + 1], 0), -RINGQ_BUSY);
            ringq_release_file(consumers[i]);
        }
        _exit(0);
    }
    CHECK_EQ(finish_process(child), 0);
    CHECK_EQ(ringq_dropped(inherited[0]), 0);
}

static ringq *released_at_fork;

static void release_in_child(void)
{
    ringq_release_file(released_at_fork);
}

TEST(a_programs_own_fork_handler_may_release_the_queue)
{
    CHECK_EQ(pthread_atfork(NULL, NULL, release_in_child), 0);
    released_at_fork = create_messages();
    pid_t child = start_process();
    if (child == 0) {
        _exit(0);
    }
    CHECK_EQ(finish_process(child), 0);
}

static volatile sig_atomic_t forks_made;

static void fork_and_wait(int signal)
{
    int saved = errno;
    pid_t child = fork();
    if (child == 0) {
        _exit(signal);
    }
    forks_made += waitpid(child, NULL, 0) == child;
    errno = saved;
}

static void *open_until_cancelled(void *unused)
{
    for (;;) {
        ringq_release_file(open_file());
    }
    return unused;
}

/* The signals come first: with a second thread, a fork would wait for malloc's own lock. */
TEST(a_signal_that_forks_or_a_cancellation_in_an_open_holds_up_no_one)
{
    ringq *q = create_messages();
    CHECK_EQ(sigaction(SIGPROF, &(struct sigaction){.sa_handler = fork_and_wait}, NULL), 0);
    CHECK_EQ(setitimer(ITIMER_PROF, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL), 0);
    while (forks_made < 30) {
        ringq_release_file(open_file());
    }
    signal(SIGPROF, SIG_IGN);
    for (int round = 0; round < 30; round++) {
        pthread_t opener = start_thread(open_until_cancelled, NULL);
        nap_ns(round * MS / 100);
        CHECK_EQ(pthread_cancel(opener), 0);
        finish_thread(opener);
    }
    ringq_release_file(open_file());
    ringq_release_file(q);
}

TEST(a_consumer_can_become_a_daemon)
{
    ringq *q = create_messages();
    CHECK_EQ(send_number(q, 8), RINGQ_OK);
    pid_t parent = start_process();
    if (parent == 0) {
        CHECK_EQ(next_number(q, 0), 8);
        if (fork() == 0 && fork() == 0) {
            alarm(60);
            int64_t number = next_number(q, HOUR);
            ringq_close(q);
            _exit(number != 9);
        }
        _exit(0);
    }
    CHECK_EQ(send_number(q, 9), RINGQ_OK);
    CHECK_EQ(finish_process(parent), 0);
    while (!ringq_is_closed(q)) {
        nap_ns(MS);
    }
    CHECK_EQ(ringq_len(q), 0);
    discard_file(q);
}

static void check_peers(const ringq *q, size_t others, int has_consumer)
{
    size_t counted = SIZE_MAX;
    int found = -1;
    CHECK_EQ(ringq_peers(q, &counted, &found), RINGQ_OK);
    CHECK_EQ(counted, others);
    CHECK_EQ(found, has_consumer);
}

TEST_EACH(SEQ | MESSAGES, peers_are_the_other_live_openers)
{
    enter_scratch();
    bool has_messages = kind == RINGQ_MESSAGES;
    ringq *q = create_file(kind, 64, has_messages ? 0 : ITEM_SIZE);
    ringq *others[40];
    for (size_t n = 0; n < COUNT(others); n++) {
        check_peers(q, n, 0);
        others[n] = open_file();
    }
    CHECK_EQ(next_number(others[7], 0), has_messages ? -RINGQ_EMPTY : -RINGQ_INVALID);
    check_peers(q, COUNT(others), has_messages);
    check_peers(others[7], COUNT(others), 0);
    for (size_t n = 0; n < COUNT(others); n++) {
        ringq_release_file(others[n]);
    }
    pid_t idler = fork_idler();
    check_peers(q, !has_messages, 0); /* a child joins Messages only at its first call */
    kill_process(idler);
    check_peers(q, 0, 0);
    CHECK_EQ(ringq_peers(q, NULL, NULL), RINGQ_OK);
    CHECK_EQ(ringq_peers(NULL, NULL, NULL), RINGQ_INVALID);
    discard_file(q);
    q = new_queue(RINGQ_SEQ, 1);
    check_peers(q, 0, 0);
    ringq_destroy(q);
}

static atomic_bool has_finished;

static void *spawn_and_fork(void *unused)
{
    while (!has_finished) {
        pid_t child = 0;
        char *const args[] = {"true", NULL};
        CHECK_EQ(posix_spawnp(&child, args[0], NULL, NULL, args, environ), 0);
        CHECK_EQ(finish_process(child), 0);
        if ((child = fork()) == 0) {
            _exit(0);
        }
        CHECK_EQ(finish_process(child), 0);
    }
    return unused;
}

TEST(a_spawn_in_another_thread_does_not_delay_a_release)
{
    ringq *q = create_messages();
    pthread_t spawner = start_thread(spawn_and_fork, NULL);
    for (size_t round = 0; round < scaled(4000); round++) {
        ringq *consumer = open_file();
        CHECK_EQ(next_number(consumer, 0), -RINGQ_EMPTY);
        ringq_release_file(consumer);
    }
    has_finished = true;
    finish_thread(spawner);
    discard_file(q);
}

static void ignore_signal(int number)
{
    (void)number;
}

TEST(a_large_file_is_made_and_opened_under_a_rapid_timer)
{
    enter_scratch();
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = ignore_signal}, NULL);
    struct timeval interval = {.tv_usec = 1000};
    CHECK_EQ(setitimer(ITIMER_PROF, &(struct itimerval){interval, interval}, NULL), 0);
    discard_file(create_file(RINGQ_SPSC, 1 << 22, ITEM_SIZE));
}

TEST(a_removal_that_is_not_allowed_changes_nothing)
{
    ringq *q = create_messages();
    CHECK(chmod(PATH, 0666) == 0 && chmod(".", 0555) == 0);
    pid_t child = start_process();
    if (child == 0) {
        const char *why = NULL;
        CHECK(geteuid() != 0 || setuid(NOBODY) == 0);
        CHECK_EQ(ringq_remove_file(PATH, &why), RINGQ_SYSTEM);
        CHECK_EQ(errno, EACCES);
        CHECK_SAYS(why, "cannot remove");
        _exit(0);
    }
    CHECK_EQ(finish_process(child), 0);
    CHECK(!ringq_is_closed(q) && chmod(".", 0700) == 0);
    discard_file(q);
}

TEST(a_removal_by_a_symbolic_link_takes_the_file_and_the_link)
{
    ringq *q = create_messages();
    CHECK_EQ(symlink(PATH, "link"), 0);
    CHECK_EQ(ringq_remove_file("link", NULL), RINGQ_OK);
    CHECK(ringq_is_closed(q) && count_entries(".") == 0);
    ringq_release_file(q);
}
