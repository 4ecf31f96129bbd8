//go:build ignore

/* Keeping a queue file off descriptors 0 to 2, for file.c, which includes this. The Go twin is
 * internal/qfile/descriptor.go. */

static void close_quietly(int fd)
{
    int saved = errno;
    close(fd);
    errno = saved;
}

/* A daemon may have closed descriptors 0 to 2 and still write to them, so a queue must never have
 * one, even for a moment. These hold them meanwhile, with something that cannot be written. */
typedef struct placeholders {
    int fds[STDERR_FILENO + 1];
    size_t count;
} placeholders;

static placeholders hold_standard_fds(void)
{
    placeholders held = {{0}, 0};
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        int root = fcntl(fd, F_GETFD) < 0 ? open("/", O_RDONLY | O_CLOEXEC) : -1;
        if (root >= 0) {
            held.fds[held.count++] = root;
        }
    }
    return held;
}

/* Returns fd, or a copy of it if it is one of the three all the same, or -1. */
static int release_standard_fds(placeholders held, int fd)
{
    if (fd >= 0 && fd <= STDERR_FILENO) {
        int copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        close_quietly(fd);
        fd = copy;
    }
    while (held.count > 0) {
        close_quietly(held.fds[--held.count]);
    }
    return fd;
}
