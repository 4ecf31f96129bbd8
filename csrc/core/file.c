//go:build ignore

/* Queue files: making, mapping and removing them. The Go twin is internal/qfile. */
#include "check.h"
#include "kinds.h"
#include "messages.h"
#include "storage.h"
#include "system.h"

static ringq_status fail(const char **why, ringq_status status, const char *cause)
{
    if (why != NULL) {
        *why = cause;
    }
    return status;
}

#ifdef _WIN32

static ringq_status refuse(ringq **q, const char **why)
{
    if (q != NULL) {
        *q = NULL;
    }
    return fail(why, RINGQ_UNSUPPORTED, "queue files need a Unix system");
}

ringq_status ringq_create_file(ringq **q, const char *path, ringq_kind kind, size_t capacity,
                               size_t item_size, const char **why)
{
    (void)path, (void)kind, (void)capacity, (void)item_size;
    return refuse(q, why);
}

ringq_status ringq_open_file(ringq **q, const char *path, size_t item_size, const char **why)
{
    (void)path, (void)item_size;
    return refuse(q, why);
}

ringq_status ringq_remove_file(const char *path, const char **why)
{
    (void)path;
    return refuse(NULL, why);
}

void ringq_release_file(ringq *q)
{
    (void)q;
}

int ringq_is_stale(const ringq *q)
{
    (void)q;
    return 0;
}

ringq_status ringq_peers(const ringq *q, size_t *others, int *has_consumer)
{
    if (others != NULL) {
        *others = 0;
    }
    if (has_consumer != NULL) {
        *has_consumer = 0;
    }
    return q != NULL ? RINGQ_OK : RINGQ_INVALID;
}

#else

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/vfs.h>
enum { HAS_LOCKS = 1 };
#else
enum { HAS_LOCKS = 0 };
#endif

static const char no_path[] = "the path, or the place for the queue, is NULL";
static const char no_locks[] = "a file of messages needs Linux";
static const char no_space[] = "cannot reserve the file's space";
static const char no_removal[] = "cannot remove the file";
static const char huge_pages[] = "a queue file cannot be on hugetlbfs";

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "file_descriptor.c"

#include "file_opening.c"

#include "file_fork.c"
#include "file_peers.c"
#include "file_space.c"
/* NOLINTEND(bugprone-suspicious-include) */

/* Returns a new string: the first length bytes of a, then b and c. */
static char *join_text(const char *a, size_t length, const char *b, const char *c)
{
    size_t size = length + strlen(b) + strlen(c) + 1;
    char *text = (char *)malloc(size);
    if (text != NULL) {
        snprintf(text, size, "%.*s%s%s", (int)length, a, b, c);
    }
    return text;
}

/* Returns a new string that names the same place after a chdir. */
static char *absolute(const char *path)
{
    char *directory = path[0] != '/' ? getcwd(NULL, 0) : NULL;
    char *text = directory != NULL ? join_text(directory, strlen(directory), "/", path)
                                   : join_text("", 0, "", path);
    free(directory);
    return text;
}

void ringq_release_file(ringq *q)
{
    if (q != NULL && !rq_is_allocated(q)) {
        remove_opening(rq_local_of(q)->opening);
    }
}

/* Checks the header before anything is mapped or reserved, and gives the block's size. */
static ringq_status read_header(int fd, const size_t *item_size, struct stat *file, size_t *size,
                                const char **why)
{
    if (fstat(fd, file) != 0) {
        return fail(why, RINGQ_SYSTEM, "cannot examine the file");
    }
    if (!S_ISREG(file->st_mode) || file->st_size == 0) {
        return fail(why, RINGQ_INVALID,
                    S_ISREG(file->st_mode) ? "the file is empty" : "not a regular file");
    }
    if (is_on_huge_pages(fd)) {
        return fail(why, RINGQ_UNSUPPORTED, huge_pages);
    }
    ringq header;
    memset(&header, 0, sizeof header);
    if (pread(fd, &header, sizeof header, 0) < 0) {
        return fail(why, RINGQ_SYSTEM, "cannot read the file");
    }
    const char *problem = rq_check_header(&header, (size_t)file->st_size, item_size);
    if (problem != NULL) {
        return fail(why, RINGQ_INVALID, problem);
    }
    *size = (size_t)header.layout.size;
    return !HAS_LOCKS && rq_algorithm_of(&header)->join != NULL
               ? fail(why, RINGQ_UNSUPPORTED, no_locks)
               : RINGQ_OK;
}

/* Maps a sound queue, and does not become its peer. */
static ringq_status map_checked(ringq **q, const char *path, const size_t *item_size,
                                const char **why)
{
    watch_forks(); /* for a call from an earlier constructor */
    uint64_t forks = 0;
    int fd = begin_opening(path, &forks);
    if (fd < 0) {
        return fail(why, RINGQ_SYSTEM, "cannot open the file");
    }
    struct stat file;
    size_t size = 0;
    ringq_status status = read_header(fd, item_size, &file, &size, why);
    if (status == RINGQ_OK && !reserve(fd, size)) {
        status = fail(why, RINGQ_SYSTEM, no_space);
    }
    ringq *block = status == RINGQ_OK ? map(fd, size) : NULL;
    if (block == NULL) {
        close_quietly(fd);
        return status == RINGQ_OK ? fail(why, RINGQ_SYSTEM, "cannot map the file") : status;
    }
    const char *problem = rq_check_header(block, size, item_size);
    problem = problem != NULL ? problem : rq_check_state(block, rq_algorithm_of(block));
    if (problem != NULL || !add_opening(block, size, absolute(path), &file, forks)) {
        unmap(block, size);
        close(fd);
        return problem != NULL ? fail(why, RINGQ_INVALID, problem)
                               : fail(why, RINGQ_NOMEM, "out of memory");
    }
    *q = block;
    return RINGQ_OK;
}

/* Maps a queue and takes a lock on it, as a peer or only as a guest. A repair can replace the file
 * before the lock keeps it out, so this may take a second turn. */
static ringq_status join_file(ringq **q, const char *path, const size_t *item_size, bool is_guest,
                              const char **why)
{
    for (bool is_last = false;; is_last = true) {
        ringq *block = NULL;
        ringq_status status = map_checked(&block, path, item_size, why);
        if (status != RINGQ_OK) {
            return status;
        }
        const rq_algorithm *algorithm = rq_algorithm_of(block);
        ringq_status joined =
            is_guest || algorithm->join == NULL ? join_as_guest(block) : algorithm->join(block);
        if (joined == RINGQ_OK && (is_last || !ringq_is_stale(block))) {
            *q = block;
            return fail(why, RINGQ_OK, NULL);
        }
        ringq_release_file(block);
        if (joined != RINGQ_OK) {
            return fail(why, joined,
                        joined == RINGQ_BUSY
                            ? "the queue has 1023 peers already, or is being repaired"
                            : "cannot lock the file");
        }
    }
}

ringq_status ringq_open_file(ringq **q, const char *path, size_t item_size, const char **why)
{
    if (q != NULL) {
        *q = NULL;
    }
    if (q == NULL || path == NULL) {
        return fail(why, RINGQ_INVALID, no_path);
    }
    ringq_status status =
        join_file(q, path, item_size != RINGQ_ANY_SIZE ? &item_size : NULL, false, why);
    if (status == RINGQ_OK && !fault_in(*q, rq_local_of(*q)->opening->size)) {
        ringq_release_file(*q);
        *q = NULL;
        return fail(why, RINGQ_SYSTEM, "cannot bring the file's pages into memory");
    }
    return status;
}

/* Makes an empty queue in an empty file. It maps that first, as a refusal of that is quick. */
static ringq_status format(int fd, ringq_kind kind, size_t capacity, size_t item_size,
                           const char **why)
{
    if (is_on_huge_pages(fd)) {
        return fail(why, RINGQ_UNSUPPORTED, huge_pages);
    }
    size_t size = ringq_size(kind, capacity, item_size);
    ringq *block = map(fd, size);
    if (block == NULL) {
        return fail(why, RINGQ_SYSTEM, "cannot map the file");
    }
    const char *problem = fchmod(fd, S_IRUSR | S_IWUSR) != 0 ? "cannot set the file's mode"
                          : !grow(fd, size)                  ? no_space
                                                             : NULL;
    if (problem == NULL) {
        rq_format(block, rq_find_algorithm(kind), capacity, item_size, 0);
    }
    unmap(block, size);
    return problem != NULL ? fail(why, RINGQ_SYSTEM, problem) : RINGQ_OK;
}

/* It builds the queue under a temporary name and links it, which unlike a rename fails if the path
 * exists. It then opens it as any peer does, as some file systems cache each name apart. */
ringq_status ringq_create_file(ringq **q, const char *path, ringq_kind kind, size_t capacity,
                               size_t item_size, const char **why)
{
    if (q != NULL) {
        *q = NULL;
    }
    const char *problem =
        q == NULL || path == NULL ? no_path : ringq_check_args(kind, capacity, item_size);
    if (problem != NULL) {
        return fail(why, RINGQ_INVALID, problem);
    }
    if (!HAS_LOCKS && rq_find_algorithm(kind)->join != NULL) {
        return fail(why, RINGQ_UNSUPPORTED, no_locks);
    }
    struct stat file;
    if (lstat(path, &file) == 0) {
        errno = EEXIST;
        return fail(why, RINGQ_SYSTEM, "the path exists");
    }
    const char *slash = strrchr(path, '/');
    char *temporary =
        join_text(path, slash != NULL ? (size_t)(slash + 1 - path) : 0, ".ringq-", "XXXXXX");
    if (temporary == NULL) {
        return fail(why, RINGQ_NOMEM, "out of memory");
    }
    lock_openings();
    placeholders held = hold_standard_fds();
    int made = mkostemp(temporary, O_CLOEXEC);
    int fd = release_standard_fds(held, made);
    unlock_openings();
    ringq_status status = fd < 0 ? fail(why, RINGQ_SYSTEM, "cannot make a file in the directory")
                                 : format(fd, kind, capacity, item_size, why);
    if (status == RINGQ_OK && link(temporary, path) != 0) {
        status =
            fail(why, RINGQ_SYSTEM, errno == EEXIST ? "the path exists" : "cannot link the file");
    }
    int saved = errno;
    if (fd >= 0) {
        close(fd);
    }
    if (made >= 0) {
        unlink(temporary);
    }
    free(temporary);
    errno = saved;
    return status == RINGQ_OK ? ringq_open_file(q, path, item_size, why) : status;
}

int ringq_is_stale(const ringq *q)
{
    if (q == NULL || rq_is_allocated(q)) {
        return 0;
    }
    const rq_opening *opening = rq_local_of(q)->opening;
    struct stat named;
    if (stat(opening->path, &named) != 0) {
        return errno == ENOENT || errno == ENOTDIR; /* else the path may well name it */
    }
    return !is_file_of(opening, &named);
}

/* Whether unlink would be allowed. Linux's rmdir makes all the same checks before it finds that
 * this is no directory. */
static bool may_remove(const char *path)
{
    return rmdir(path) == 0 || errno == ENOTDIR || errno == ENOENT;
}

/* It closes the queue first, so that a remover that dies leaves no open queue without a path. */
static ringq_status close_and_unlink(const char *path, const char **why)
{
    ringq *q = NULL;
    ringq_status status = join_file(&q, path, NULL, true, why);
    if (status != RINGQ_OK) {
        return status;
    }
    bool is_gone = may_remove(path);
    if (is_gone) {
        ringq_close(q);
        /* A woken peer may have put a new queue there already. */
        is_gone = ringq_is_stale(q) || unlink(path) == 0 || errno == ENOENT;
    }
    ringq_release_file(q);
    return is_gone ? RINGQ_OK : fail(why, RINGQ_SYSTEM, no_removal);
}

ringq_status ringq_remove_file(const char *path, const char **why)
{
    struct stat named;
    if (path == NULL) {
        return fail(why, RINGQ_INVALID, no_path);
    }
    if (lstat(path, &named) != 0 || !S_ISLNK(named.st_mode)) {
        return close_and_unlink(path, why);
    }
    /* The link goes too, or else it would keep a new queue from the path. */
    char *target = realpath(path, NULL);
    ringq_status status = target == NULL      ? fail(why, RINGQ_SYSTEM, "cannot open the file")
                          : !may_remove(path) ? fail(why, RINGQ_SYSTEM, no_removal)
                                              : close_and_unlink(target, why);
    int saved = errno;
    if (status == RINGQ_OK) {
        unlink(path);
    }
    free(target);
    errno = saved;
    return status;
}

#endif
