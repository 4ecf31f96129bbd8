/* The descriptor for event loops. A poll with no timeout that loses its wake-up hangs the test. */
#include "ringq_inline.h"
#include "samples.h"
#include "scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { NO_TIMEOUT = -1 };

static ringq_watch *new_watch(ringq *q, ringq_event event)
{
    ringq_watch *watch = NULL;
    CHECK_EQ(ringq_watch_open(&watch, q, event), RINGQ_OK);
    return watch;
}

static bool is_raised(const ringq_watch *watch, int timeout_ms)
{
    struct pollfd entry = {.fd = ringq_watch_fd(watch), .events = POLLIN};
    int count = poll(&entry, 1, timeout_ms);
    CHECK(count == 0 || entry.revents == POLLIN);
    return count == 1;
}

static ringq *new_any_queue(ringq_kind kind, size_t items)
{
    return kind == RINGQ_MESSAGES ? new_messages(items * GRAIN_SIZE) : new_queue(kind, items);
}

static ringq_status send_number(ringq *q, uint64_t number, int64_t timeout_ns)
{
    return q->kind == RINGQ_MESSAGES ? ringq_message_enqueue(q, &number, sizeof number, timeout_ns)
                                     : ringq_enqueue(q, &number, timeout_ns);
}

static ringq_status receive_number(ringq *q, uint64_t *number, int64_t timeout_ns)
{
    size_t length = 0;
    return q->kind == RINGQ_MESSAGES
               ? ringq_message_dequeue(q, number, sizeof *number, &length, timeout_ns)
               : ringq_dequeue(q, number, timeout_ns);
}

TEST_EACH(ALL | MESSAGES, a_watch_is_readable_while_there_is_an_item_or_a_close)
{
    ringq *q = new_any_queue(kind, 2);
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    uint64_t number = 0;
    CHECK(!is_raised(watch, 5));
    CHECK_EQ(send_number(q, 1, 0), RINGQ_OK);
    CHECK(is_raised(watch, NO_TIMEOUT) && is_raised(watch, 0));
    ringq_watch_reset(watch);
    CHECK(is_raised(watch, 0));
    CHECK_EQ(receive_number(q, &number, 0), RINGQ_OK);
    ringq_watch_reset(watch);
    CHECK(!is_raised(watch, 5));
    ringq_close(q);
    CHECK(is_raised(watch, NO_TIMEOUT));
    ringq_watch_reset(watch);
    CHECK(is_raised(watch, 0));
    ringq_watch_close(watch);
    ringq_destroy(q);
}

TEST_EACH(REFUSING | MESSAGES, a_watch_for_room_is_readable_while_there_is_some_or_a_close)
{
    ringq *q = new_any_queue(kind, 2);
    ringq_watch *watch = new_watch(q, RINGQ_WRITABLE);
    uint64_t number = 0;
    CHECK(is_raised(watch, 0));
    for (int round = 0; round < 2; round++) {
        while (send_number(q, 1, 0) == RINGQ_OK) {
        }
        ringq_watch_reset(watch);
        CHECK(!is_raised(watch, 5));
        round == 0 ? CHECK_EQ(receive_number(q, &number, 0), RINGQ_OK) : ringq_close(q);
        CHECK(is_raised(watch, NO_TIMEOUT));
    }
    ringq_watch_close(watch);
    ringq_destroy(q);
}

TEST(a_watch_waits_for_room_for_a_message_of_its_size)
{
    ringq *q = new_messages(4 * GRAIN_SIZE);
    ringq_watch *watch = new_watch(q, RINGQ_WRITABLE);
    fill_with_samples(q);
    ringq_watch_reset_for(watch, GRAIN_SIZE + 1);
    expect_sample(q, 1, 1);
    CHECK(!is_raised(watch, 5));
    expect_sample(q, 2, 1);
    CHECK(is_raised(watch, NO_TIMEOUT));
    CHECK_EQ(send_sample(q, 5, GRAIN_SIZE + 1, 0), RINGQ_OK);
    ringq_watch_reset_for(watch, ringq_message_max(q) + 1); /* the try will say what is wrong */
    CHECK(is_raised(watch, 0));
    ringq_watch_close(watch);
    ringq_destroy(q);
}

/* One side of a stream, which waits only in epoll. It pauses at random, so that its calls fall at
 * every point of the other side's arming. */
typedef struct event_loop {
    ringq_watch *watch;
    int epoll;
    uint64_t random;
} event_loop;

static event_loop open_loop(ringq *q, ringq_event event, uint32_t trigger)
{
    event_loop loop = {new_watch(q, event), epoll_create1(0), event + 1};
    struct epoll_event wanted = {.events = EPOLLIN | trigger};
    CHECK_EQ(epoll_ctl(loop.epoll, EPOLL_CTL_ADD, ringq_watch_fd(loop.watch), &wanted), 0);
    return loop;
}

/* Follows a try, and returns whether to make it again. */
static bool retries(event_loop *loop, ringq_status status)
{
    dawdle_ns((int64_t)random_below(&loop->random, 20000));
    if (status != RINGQ_EMPTY && status != RINGQ_FULL) {
        CHECK_EQ(status, RINGQ_OK);
        return false;
    }
    ringq_watch_reset(loop->watch);
    struct epoll_event event;
    CHECK_EQ(epoll_wait(loop->epoll, &event, 1, NO_TIMEOUT), 1);
    return true;
}

static void close_loop(event_loop *loop)
{
    ringq_watch_close(loop->watch);
    close(loop->epoll);
}

static ringq_status send_by_level(call *c)
{
    event_loop loop = open_loop(c->q, RINGQ_WRITABLE, 0);
    for (uint64_t number = 1; number <= c->item; number++) {
        while (retries(&loop, send_number(c->q, number, 0))) {
        }
    }
    close_loop(&loop);
    return RINGQ_OK;
}

TEST_EACH(ALL | MESSAGES, two_event_loops_lose_no_wake_up_by_level_or_by_edge)
{
    call producer = {.q = new_any_queue(kind, 2), .item = scaled(1500), .make = send_by_level};
    event_loop loop = open_loop(producer.q, RINGQ_READABLE, EPOLLET);
    start(&producer);
    for (uint64_t last = 0, number = 0; last != producer.item; last = number) {
        while (retries(&loop, receive_number(producer.q, &number, 0))) {
        }
        CHECK(kind == RINGQ_OVERWRITE ? number > last : number == last + 1);
    }
    CHECK_EQ(finish(&producer), RINGQ_OK);
    close_loop(&loop);
    ringq_destroy(producer.q);
}

static ringq_kind inlined_kind;
RINGQ_DEFINE(watched, uint64_t, inlined_kind)

/* The stream is long enough for SPSC to drop its fences, if the watch lets it. */
TEST_EACH(SEQ | SPSC, a_raised_watch_costs_a_stream_nothing_and_inlined_calls_wake_it)
{
    inlined_kind = kind;
    ringq *q = NULL;
    CHECK_EQ(watched_create(&q, 64), RINGQ_OK);
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    for (int round = 0; round < 3; round++) {
        uint64_t number = 1;
        CHECK(!is_raised(watch, 1));
        CHECK_EQ(watched_try_enqueue(q, &number), RINGQ_OK);
        CHECK(is_raised(watch, NO_TIMEOUT));
        CHECK_EQ(watched_try_enqueue(q, &number), RINGQ_OK); /* clears a late announcement */
        uint32_t sleepers = q->sleepers[RQ_CONSUMERS];
        for (size_t i = 0; i <= 2 * (size_t)RQ_FENCED_RUN; i++) {
            CHECK_EQ(watched_try_enqueue(q, &number), RINGQ_OK);
            CHECK_EQ(watched_try_dequeue(q, &number), RINGQ_OK);
        }
        CHECK_EQ(q->sleepers[RQ_CONSUMERS], sleepers);
        while (watched_try_dequeue(q, &number) == RINGQ_OK) {
        }
        ringq_watch_reset(watch);
    }
    ringq_watch_close(watch);
    ringq_destroy(q);
}

static int64_t process_cpu_ns(void)
{
    struct timespec time;
    CHECK_EQ(clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time), 0);
    return time.tv_sec * 1000 * MS + time.tv_nsec;
}

TEST(a_watch_stays_quiet_behind_a_reservation_until_its_owner_has_gone)
{
    enter_scratch();
    ringq *q = create_file(RINGQ_MESSAGES, 256, 0);
    ringq *stalled = open_file();
    reserve_sample(stalled, 1, 8);
    CHECK_EQ(send_sample(q, 2, 8, 0), RINGQ_OK);
    ringq *empty = new_messages(64);
    ringq_watch *idle[] = {new_watch(empty, RINGQ_READABLE), new_watch(empty, RINGQ_WRITABLE)};
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    CHECK(!is_raised(watch, 50));
    int64_t cpu_ns = process_cpu_ns();
    CHECK(!is_raised(watch, 200));
    CHECK(process_cpu_ns() - cpu_ns < 50 * MS);

    ringq_release_file(stalled);
    CHECK(is_raised(watch, NO_TIMEOUT));
    expect_sample(q, 2, 8);
    ringq_watch_close(watch);
    ringq_watch_close(idle[0]);
    ringq_watch_close(idle[1]);
    ringq_destroy(empty);
    ringq_release_file(q);
}

/* The watch's thread is the only one that could take the signal, whose action ends the process. */
TEST(a_watch_takes_no_signal_and_leaves_the_callers_mask)
{
    ringq *q = new_queue(RINGQ_SEQ, 1);
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    sigset_t set;
    sigset_t before;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    CHECK_EQ(pthread_sigmask(SIG_BLOCK, &set, &before), 0);
    CHECK(!sigismember(&before, SIGUSR1));
    CHECK_EQ(kill(getpid(), SIGUSR1), 0);
    fill(q, 1, 1);
    CHECK(is_raised(watch, NO_TIMEOUT));
    ringq_watch_close(watch);
    CHECK_EQ(sigwaitinfo(&set, NULL), SIGUSR1);
    ringq_destroy(q);
}

TEST(a_watchs_descriptor_is_no_standard_one_and_is_closed_on_exec)
{
    ringq *q = new_queue(RINGQ_SEQ, 1);
    close(STDIN_FILENO);
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    int fd = ringq_watch_fd(watch);
    CHECK(fd > STDERR_FILENO && fcntl(STDIN_FILENO, F_GETFD) < 0);
    CHECK_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
    ringq_destroy(q); /* which may come first */
    CHECK(is_raised(watch, NO_TIMEOUT));
    ringq_watch_close(watch);
    CHECK(fcntl(fd, F_GETFD) < 0);
}

TEST(a_forked_child_leaves_the_watch_to_its_parent)
{
    enter_scratch();
    ringq *q = create_file(RINGQ_SEQ, 1, ITEM_SIZE);
    ringq_watch *watch = new_watch(q, RINGQ_READABLE);
    int fd = ringq_watch_fd(watch);
    pid_t child = start_process();
    if (child == 0) {
        CHECK_EQ(ringq_watch_fd(watch), -1);
        ringq_watch_reset(watch);
        CHECK_EQ(dup2(STDERR_FILENO, fd), fd); /* as a daemon's new file may take its number */
        ringq_watch_close(watch);
        CHECK(fcntl(fd, F_GETFD) >= 0);
        _exit((int)put(q, 1));
    }
    CHECK_EQ(finish_process(child), RINGQ_OK);
    CHECK(is_raised(watch, NO_TIMEOUT));
    ringq_watch_close(watch);
    ringq_release_file(q);
}

TEST(a_watch_that_cannot_open_says_why)
{
    ringq *q = new_queue(RINGQ_SEQ, 1);
    ringq_watch *watch = (ringq_watch *)q;
    CHECK_EQ(ringq_watch_open(&watch, NULL, RINGQ_READABLE), RINGQ_INVALID);
    CHECK(watch == NULL);
    CHECK_EQ(ringq_watch_open(NULL, q, RINGQ_READABLE), RINGQ_INVALID);
    CHECK_EQ(ringq_watch_open(&watch, q, (ringq_event)2), RINGQ_INVALID);
    CHECK_EQ(ringq_watch_fd(NULL), -1);
    ringq_watch_reset(NULL);
    ringq_watch_reset_for(NULL, 1);
    ringq_watch_close(NULL);

    struct rlimit limit;
    CHECK_EQ(getrlimit(RLIMIT_NOFILE, &limit), 0);
    CHECK_EQ(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}), 0);
    CHECK_EQ(ringq_watch_open(&watch, q, RINGQ_READABLE), RINGQ_SYSTEM);
    CHECK(errno == EMFILE && watch == NULL);
    CHECK_EQ(setrlimit(RLIMIT_NOFILE, &limit), 0);
    ringq_destroy(q);
}
