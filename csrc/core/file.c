//go:build ignore

/* Queue files: making, mapping and removing them. The Go twin is internal/qfile. */
#include "check.h"
#include "kinds.h"
#include "local.h"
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

#else

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
enum { HAS_LOCKS = 1, POPULATE_FOR_WRITING = 23 }; /* not every C library has the advice's name */
#else
enum { HAS_LOCKS = 0 };
#endif

/* The peers of a kind that does not number them lock one byte from here on, to be counted. */
enum { FIRST_GUEST_BYTE = 4096, GUEST_BYTES_FOR_A_PID = 1024 };

static const char no_path[] = "the path, or the place for the queue, is NULL";
static const char no_locks[] = "a file of messages needs Linux";
static const char no_space[] = "cannot reserve the file's space";

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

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

static void close_quietly(int fd)
{
    int saved = errno;
    close(fd);
    errno = saved;
}

/* Maps a file after a private page, which ends with its rq_local. That owns fd, unless this fails.
 */
static ringq *map(int fd, size_t size)
{
    size_t page = page_size();
    char *start = (char *)mmap(NULL, page + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
        return NULL;
    }
    if (mprotect(start, page, PROT_READ | PROT_WRITE) != 0 ||
        mmap(start + page, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0) ==
            MAP_FAILED) {
        int saved = errno;
        munmap(start, page + size);
        errno = saved;
        return NULL;
    }
    ringq *q = (ringq *)(start + page);
    rq_local_of(q)->mapped = size;
    rq_local_of(q)->fd = fd;
    return q;
}

/* It only closes the file. To unlock it would make a forked child look dead, or its parent. */
void ringq_release_file(ringq *q)
{
    if (q == NULL || rq_is_allocated(q)) {
        return;
    }
    int saved = errno;
    rq_local local = *rq_local_of(q);
    munmap((char *)q - page_size(), page_size() + (size_t)local.mapped);
    close(local.fd);
    free(local.path);
    errno = saved;
}

/* Takes the disk space for any holes now. A full disk would otherwise show later, as SIGBUS. */
static bool reserve(int fd, size_t size)
{
#ifdef __linux__
    while (fallocate(fd, 0, 0, (off_t)size) != 0) {
        if (errno != EINTR) {
            return errno != ENOSPC && errno != EDQUOT; /* else this file system has no such call */
        }
    }
#else
    (void)fd, (void)size;
#endif
    return true;
}

/* The same for a new file, on every file system. */
static bool write_zeros(int fd, size_t size)
{
    enum { PART = 1 << 16 };
    static char zeros[PART];
    while (size > 0) {
        ssize_t written = write(fd, zeros, size < PART ? size : PART);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        size -= written > 0 ? (size_t)written : 0;
    }
    return true;
}

/* Spares the first lap its page faults. It changes no byte, also under traffic. */
static void fault_in(ringq *q)
{
    size_t size = (size_t)rq_local_of(q)->mapped;
#ifdef __linux__
    if (madvise(q, size, POPULATE_FOR_WRITING) == 0 || errno != EINVAL) {
        return;
    }
#endif
    for (size_t at = 0, page = page_size(); at < size; at += page) {
        atomic_fetch_add_explicit((rq_atomic64 *)((char *)q + at), 0, memory_order_relaxed);
    }
}

/* Checks the header before anything is mapped or reserved, and gives the block's size. */
static ringq_status read_header(int fd, const size_t *item_size, size_t *size, const char **why)
{
    struct stat file;
    if (fstat(fd, &file) != 0) {
        return fail(why, RINGQ_SYSTEM, "cannot examine the file");
    }
    if (!S_ISREG(file.st_mode) || file.st_size == 0) {
        return fail(why, RINGQ_INVALID,
                    S_ISREG(file.st_mode) ? "the file is empty" : "not a regular file");
    }
    ringq header;
    memset(&header, 0, sizeof header);
    if (pread(fd, &header, sizeof header, 0) < 0) {
        return fail(why, RINGQ_SYSTEM, "cannot read the file");
    }
    const char *problem = rq_check_header(&header, (size_t)file.st_size, item_size);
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
    int fd = -1;
    do {
        fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
    } while (fd < 0 && errno == EINTR);
    if (fd < 0) {
        return fail(why, RINGQ_SYSTEM, "cannot open the file");
    }
    size_t size = 0;
    ringq_status status = read_header(fd, item_size, &size, why);
    if (status == RINGQ_OK && !reserve(fd, size)) {
        status = fail(why, RINGQ_SYSTEM, no_space);
    }
    ringq *block = status == RINGQ_OK ? map(fd, size) : NULL;
    if (block == NULL) {
        close_quietly(fd);
        return status == RINGQ_OK ? fail(why, RINGQ_SYSTEM, "cannot map the file") : status;
    }
    rq_local_of(block)->path = absolute(path);
    const char *problem = rq_check_header(block, size, item_size);
    problem = problem != NULL ? problem : rq_check_state(block, rq_algorithm_of(block));
    if (problem != NULL || rq_local_of(block)->path == NULL) {
        ringq_release_file(block);
        return problem != NULL ? fail(why, RINGQ_INVALID, problem)
                               : fail(why, RINGQ_NOMEM, "out of memory");
    }
    *q = block;
    return RINGQ_OK;
}

/* A repair locks every byte but the first, which tells it from a user's own lock on the file. No
 * peer locks the byte before the guests'. */
static bool is_being_repaired(int fd)
{
    return rq_is_byte_locked(fd, FIRST_GUEST_BYTE - 1) && !rq_is_byte_locked(fd, 0);
}

/* The queue works without this lock, so any other failure is no error. */
static ringq_status join_as_guest(ringq *q)
{
    int fd = rq_local_of(q)->fd;
    uint64_t byte = FIRST_GUEST_BYTE + (uint64_t)getpid() * GUEST_BYTES_FOR_A_PID;
    for (uint64_t end = byte + GUEST_BYTES_FOR_A_PID;
         byte < end && rq_lock_byte(fd, byte) == RQ_LOCK_IS_HELD; byte++) {
        if (is_being_repaired(fd)) {
            return RINGQ_BUSY;
        }
    }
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
    if (status == RINGQ_OK) {
        fault_in(*q);
    }
    return status;
}

/* Makes an empty queue in an empty file, and closes that. */
static ringq_status format(int fd, ringq_kind kind, size_t capacity, size_t item_size,
                           const char **why)
{
    size_t size = ringq_size(kind, capacity, item_size);
    const char *problem = fchmod(fd, S_IRUSR | S_IWUSR) != 0 ? "cannot set the file's mode"
                          : !write_zeros(fd, size)           ? no_space
                                                             : NULL;
    ringq *block = problem == NULL ? map(fd, size) : NULL;
    if (block == NULL) {
        close_quietly(fd);
        return fail(why, RINGQ_SYSTEM, problem != NULL ? problem : "cannot map the file");
    }
    rq_format(block, rq_find_algorithm(kind), capacity, item_size, 0);
    ringq_release_file(block);
    return RINGQ_OK;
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
    int fd = mkostemp(temporary, O_CLOEXEC);
    ringq_status status = fd < 0 ? fail(why, RINGQ_SYSTEM, "cannot make a file in the directory")
                                 : format(fd, kind, capacity, item_size, why);
    if (status == RINGQ_OK && link(temporary, path) != 0) {
        status =
            fail(why, RINGQ_SYSTEM, errno == EEXIST ? "the path exists" : "cannot link the file");
    }
    int saved = errno;
    if (fd >= 0) {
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
    const rq_local *local = rq_local_of(q);
    struct stat own;
    struct stat named;
    if (stat(local->path, &named) != 0) {
        return errno == ENOENT || errno == ENOTDIR; /* else the path may well name it */
    }
    return fstat(local->fd, &own) != 0 || own.st_dev != named.st_dev || own.st_ino != named.st_ino;
}

ringq_status ringq_remove_file(const char *path, const char **why)
{
    ringq *q = NULL;
    ringq_status status =
        path != NULL ? join_file(&q, path, NULL, true, why) : fail(why, RINGQ_INVALID, no_path);
    if (status != RINGQ_OK) {
        return status;
    }
    ringq_close(q);
    /* A woken peer may have put a new queue there already. */
    bool is_gone = ringq_is_stale(q) || unlink(path) == 0 || errno == ENOENT;
    ringq_release_file(q);
    return is_gone ? fail(why, RINGQ_OK, NULL) : fail(why, RINGQ_SYSTEM, "cannot remove the file");
}

#endif
