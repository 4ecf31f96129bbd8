//go:build ignore

/* One opening of a queue file: its descriptor, its mapping and its locks. file.c includes this.
 * All are listed, as file_fork.c must find them. */

typedef struct rq_opening {
    struct rq_opening *next; /* in the list of all, which openings_mutex guards with what follows */
    ringq *block;
    size_t size; /* of the mapping */
    char *path;  /* absolute */
    dev_t device;
    ino_t inode;
    pid_t process;  /* that has this description */
    int child_fd;   /* during a fork: the description for the child, or -1 */
    bool is_shared; /* with a parent or a child, as there was no other */

    /* For a child, on Messages. */
    bool is_consumers_child;
    uint64_t max_fast_size; /* the rq_local's, which is 0 until it has joined */
    atomic_bool must_join;
} rq_opening;

/* It is held for a few system calls at a time, and from before a fork until after. */
static pthread_mutex_t openings_mutex = PTHREAD_MUTEX_INITIALIZER;
static rq_opening *openings;
static uint64_t fork_count;

/* What the holder of the mutex had before. */
static sigset_t holders_signals;
static int holders_cancel_state;

/* A signal handler that forks, or a cancellation, would otherwise find or leave the mutex held. */
static void lock_openings(void)
{
    sigset_t all;
    sigset_t signals;
    int cancel_state = 0;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &signals);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_mutex_lock(&openings_mutex);
    holders_signals = signals;
    holders_cancel_state = cancel_state;
}

static void unlock_openings(void)
{
    sigset_t signals = holders_signals;
    int cancel_state = holders_cancel_state;
    pthread_mutex_unlock(&openings_mutex);
    pthread_setcancelstate(cancel_state, &cancel_state);
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
}

/* The peers of a kind that does not number them lock one byte from here on, to be counted. */
enum { FIRST_GUEST_BYTE = 4096, GUEST_BYTES_FOR_A_PID = 1024 };

/* A new descriptor can have an opening's number only if the program has closed that one. */
static void take_number_from_others(int fd)
{
    for (rq_opening *other = openings; other != NULL; other = other->next) {
        if (rq_local_of(other->block)->fd == fd) {
            rq_local_of(other->block)->fd = -1;
        }
    }
}

/* The caller holds the mutex. */
static int open_descriptor(const char *path)
{
    placeholders held = hold_standard_fds();
    int fd = -1;
    do {
        fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
    } while (fd < 0 && errno == EINTR);
    fd = release_standard_fds(held, fd);
    take_number_from_others(fd);
    return fd;
}

static bool is_file_of(const rq_opening *opening, const struct stat *file)
{
    return file->st_dev == opening->device && file->st_ino == opening->inode;
}

/* A daemon may have closed all its descriptors, and this number may since have gone to another. */
static bool is_descriptor_of(const rq_opening *opening, int fd)
{
    struct stat file;
    return fstat(fd, &file) == 0 && is_file_of(opening, &file);
}

/* Returns a new description of the file, or -1. The first way works for one that has lost its path.
 */
static int open_again(const rq_opening *opening)
{
    char by_number[sizeof "/proc/self/fd/-2147483648"];
    snprintf(by_number, sizeof by_number, "/proc/self/fd/%d", rq_local_of(opening->block)->fd);
    const char *const paths[] = {by_number, opening->path};
    for (size_t i = 0; i < sizeof paths / sizeof paths[0]; i++) {
        struct stat file;
        int fd = stat(paths[i], &file) == 0 && is_file_of(opening, &file)
                     ? open_descriptor(paths[i])
                     : -1;
        if (fd >= 0 && is_descriptor_of(opening, fd)) {
            return fd;
        }
        if (fd >= 0) {
            close(fd);
        }
    }
    return -1;
}

static bool map_file_at(void *start, size_t size, int fd)
{
    return mmap(start, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0) != MAP_FAILED;
}

/* Trades the description for that of fd, which it takes over. */
static bool adopt(rq_opening *opening, int fd)
{
    rq_local *local = rq_local_of(opening->block);
    if (!map_file_at(opening->block, opening->size, fd)) {
        close_quietly(fd);
        return false;
    }
    if (is_descriptor_of(opening, local->fd)) {
        close(local->fd);
    }
    local->fd = fd;
    opening->process = getpid();
    opening->is_shared = false;
    return true;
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

/* Whether the opening has a descriptor that can take its locks, or show the others'. A child that
 * has none of those yet can start again. The caller holds the mutex. */
static bool has_descriptor(rq_opening *opening)
{
    bool is_open = is_descriptor_of(opening, rq_local_of(opening->block)->fd);
    if (!atomic_load_explicit(&opening->must_join, memory_order_relaxed)) {
        errno = is_open ? errno : EBADF;
        return is_open;
    }
    if (is_open && !opening->is_shared) {
        return true;
    }
    int fd = open_again(opening);
    return fd >= 0 && adopt(opening, fd);
}

/* Opens a file, and gives the count of forks so far. */
static int begin_opening(const char *path, uint64_t *forks)
{
    lock_openings();
    int fd = open_descriptor(path);
    *forks = fork_count;
    unlock_openings();
    return fd;
}

/* Maps a file after a private page, which ends with its rq_local. */
static ringq *map(int fd, size_t size)
{
    size_t page = page_size();
    char *start = (char *)mmap(NULL, page + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
        return NULL;
    }
    if (mprotect(start, page, PROT_READ | PROT_WRITE) != 0 ||
        !map_file_at(start + page, size, fd)) {
        int saved = errno;
        munmap(start, page + size);
        errno = saved;
        return NULL;
    }
    ringq *q = (ringq *)(start + page);
    rq_local_of(q)->fd = fd;
    return q;
}

static void unmap(ringq *q, size_t size)
{
    int saved = errno;
    munmap((char *)q - page_size(), page_size() + size);
    errno = saved;
}

/* Lists a checked mapping, and takes over its path. False if there is no memory. forks is from
 * begin_opening: a child that was forked since has this description too. */
static bool add_opening(ringq *q, size_t size, char *path, const struct stat *file, uint64_t forks)
{
    rq_opening *opening = path != NULL ? (rq_opening *)calloc(1, sizeof(rq_opening)) : NULL;
    if (opening == NULL) {
        free(path);
        return false;
    }
    rq_local *local = rq_local_of(q);

    opening->block = q;
    opening->size = size;
    opening->path = path;
    opening->device = file->st_dev;
    opening->inode = file->st_ino;
    opening->process = getpid();
    opening->max_fast_size = local->max_fast_size;
    lock_openings();
    if (forks != fork_count) {
        int fd = open_again(opening);
        opening->is_shared = fd < 0 || !adopt(opening, fd);
    }
    opening->next = openings;
    openings = local->opening = opening;
    unlock_openings();
    return true;
}

static void unlock_all(int fd)
{
#ifdef __linux__
    fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
#else
    (void)fd;
#endif
}

/* It lets go of the locks itself, as a child that another thread is spawning still has the
 * description. A child that was made without the handlers above must leave them to its parent. */
static void remove_opening(rq_opening *opening)
{
    int saved = errno;
    lock_openings();
    int fd = rq_local_of(opening->block)->fd;
    rq_opening **link = &openings;
    while (*link != opening) {
        link = &(*link)->next;
    }
    *link = opening->next;
    unmap(opening->block, opening->size);
    if (is_descriptor_of(opening, fd)) {
        if (!opening->is_shared && opening->process == getpid()) {
            unlock_all(fd);
        }
        close(fd);
    }
    unlock_openings();
    free(opening->path);
    free(opening);
    errno = saved;
}
