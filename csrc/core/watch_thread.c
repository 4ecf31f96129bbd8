//go:build ignore

/* The calls on a ringq_watch: its thread and its descriptor. watch.h has the protocol. */
#include "storage.h"
#include "watch.h"

#ifdef _WIN32

ringq_status ringq_watch_open(ringq_watch **watch, ringq *q, ringq_event event)
{
    (void)q, (void)event;
    if (watch != NULL) {
        *watch = NULL;
    }
    return RINGQ_UNSUPPORTED;
}

int ringq_watch_fd(const ringq_watch *watch)
{
    (void)watch;
    return -1;
}

void ringq_watch_reset(ringq_watch *watch)
{
    (void)watch;
}

void ringq_watch_reset_for(ringq_watch *watch, size_t size)
{
    (void)watch, (void)size;
}

void ringq_watch_close(ringq_watch *watch)
{
    (void)watch;
}

#else

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#if defined(__linux__) && !defined(RINGQ_PORTABLE_WAIT)
#include <sys/eventfd.h>
#define RQ_EVENTFD 1
#endif

struct ringq_watch {
    rq_watch core;
    int read_fd;
    int write_fd;
    pthread_t thread;
    pid_t process; /* that has the thread */
};

/* Returns a copy that is closed on exec, never blocks, and is none of the three that a daemon may
 * have closed. */
static int copy_for_watch(int fd)
{
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (copy >= 0) {
        fcntl(copy, F_SETFL, O_NONBLOCK);
    }
    int saved = errno;
    close(fd);
    errno = saved;
    return copy;
}

static bool open_watch_fds(ringq_watch *watch)
{
#ifdef RQ_EVENTFD
    int fd = eventfd(0, EFD_CLOEXEC);
    watch->read_fd = watch->write_fd = fd >= 0 ? copy_for_watch(fd) : -1;
#else
    int ends[2];
    bool has_pipe = pipe(ends) == 0;
    watch->read_fd = has_pipe ? copy_for_watch(ends[0]) : -1;
    watch->write_fd = has_pipe ? copy_for_watch(ends[1]) : -1;
#endif
    return watch->read_fd >= 0 && watch->write_fd >= 0;
}

static void free_watch(ringq_watch *watch)
{
    int saved = errno;
    if (watch->write_fd >= 0 && watch->write_fd != watch->read_fd) {
        close(watch->write_fd);
    }
    if (watch->read_fd >= 0) {
        close(watch->read_fd);
    }
    free(watch);
    errno = saved;
}

/* A raise empties it first too, so that a pipe never fills. */
static void set_descriptor(rq_watch *core, bool is_raised)
{
    const ringq_watch *watch = (const ringq_watch *)core;
    int saved = errno;
    uint64_t counts[4] = {0};
    if (!is_raised || watch->write_fd != watch->read_fd) {
        while (read(watch->read_fd, counts, sizeof counts) == (ssize_t)sizeof counts) {
        }
    }
    counts[0] = 1;
    while (is_raised && write(watch->write_fd, counts, sizeof counts[0]) < 0 && errno == EINTR) {
    }
    errno = saved;
}

static void *run_watch(void *watch)
{
    rq_run_watch((rq_watch *)watch);
    return NULL;
}

/* The thread inherits a mask that blocks every signal. */
static bool start_watch_thread(ringq_watch *watch)
{
    sigset_t all;
    sigset_t own;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &own);
    int error = pthread_create(&watch->thread, NULL, run_watch, &watch->core);
    pthread_sigmask(SIG_SETMASK, &own, NULL);
    errno = error != 0 ? error : errno;
    return error == 0;
}

ringq_status ringq_watch_open(ringq_watch **watch, ringq *q, ringq_event event)
{
    if (watch != NULL) {
        *watch = NULL;
    }
    if (watch == NULL || q == NULL || rq_find_algorithm(q->kind) == NULL ||
        (event != RINGQ_READABLE && event != RINGQ_WRITABLE)) {
        return RINGQ_INVALID;
    }
    ringq_watch *made = (ringq_watch *)calloc(1, sizeof *made);
    if (made == NULL) {
        return RINGQ_NOMEM;
    }
    made->core.q = q;
    made->core.side = event == RINGQ_READABLE ? RQ_CONSUMERS : RQ_PRODUCERS;
    made->core.set_descriptor = set_descriptor;
    made->process = getpid();
    if (!open_watch_fds(made) || !start_watch_thread(made)) {
        free_watch(made);
        return RINGQ_SYSTEM;
    }
    rq_hold(q);
    rq_reset_watch(&made->core);
    *watch = made;
    return RINGQ_OK;
}

/* A forked child has the descriptor but not the thread, and must leave both to its parent. */
static bool is_own_watch(const ringq_watch *watch)
{
    return watch != NULL && watch->process == getpid();
}

int ringq_watch_fd(const ringq_watch *watch)
{
    return is_own_watch(watch) ? watch->read_fd : -1;
}

void ringq_watch_reset(ringq_watch *watch)
{
    if (is_own_watch(watch)) {
        rq_reset_watch(&watch->core);
    }
}

void ringq_watch_reset_for(ringq_watch *watch, size_t size)
{
    if (is_own_watch(watch)) {
        rq_watch_for_room(&watch->core, size);
    }
}

void ringq_watch_close(ringq_watch *watch)
{
    if (is_own_watch(watch)) {
        rq_stop_watch(&watch->core);
        pthread_join(watch->thread, NULL);
        rq_let_go(watch->core.q, rq_algorithm_of(watch->core.q));
        free_watch(watch);
    } else {
        free(watch); /* a child may have closed the descriptor, and have another by its number */
    }
}

#endif
