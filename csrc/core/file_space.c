//go:build ignore

/* A queue file's disk space and pages, for file.c, which includes this. The Go twin is
 * internal/qfile/space_linux.go. */

/* Takes the disk space for any holes now, as a full disk would otherwise show later, as SIGBUS.
 * Returns 0 or an errno. A signal undoes the whole of an interrupted call on tmpfs, so it goes in
 * steps, which shrink until they fit between two signals. */
static int allocate_space(int fd, size_t size)
{
#ifdef __linux__
    enum { LEAST_STEP = 1 << 12, MOST_STEP = 1 << 20 };
    for (size_t done = 0, step = MOST_STEP; done < size;) {
        size_t part = size - done < step ? size - done : step;
        if (fallocate(fd, 0, (off_t)done, (off_t)part) == 0) {
            done += part;
        } else if (errno != EINTR) {
            return errno;
        } else if (step > LEAST_STEP) {
            step /= 2;
        }
    }
    return 0;
#else
    (void)fd, (void)size;
    return EOPNOTSUPP;
#endif
}

static bool is_out_of_space(int error)
{
    return error == ENOSPC || error == EDQUOT;
}

/* For a file that exists. Any other failure means that its file system has no such call. */
static bool reserve(int fd, size_t size)
{
    return !is_out_of_space(allocate_space(fd, size));
}

/* For a new file, on every file system. */
static bool grow(int fd, size_t size)
{
    enum { PART = 1 << 16 };
    static char zeros[PART];
    int error = allocate_space(fd, size);
    if (error == 0 || is_out_of_space(error)) {
        return error == 0;
    }
    while (size > 0) {
        ssize_t written = write(fd, zeros, size < PART ? size : PART);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        size -= written > 0 ? (size_t)written : 0;
    }
    return true;
}

/* Spares the first lap its page faults, if the file is in memory. It only reads the pages, so that
 * a file on disk has none to write back. */
static bool fault_in(const void *start, size_t size)
{
#ifdef __linux__
    enum { POPULATE_FOR_READING = 22 }; /* not every C library has the advice's name */
    if (madvise((void *)start, size, POPULATE_FOR_READING) == 0) {
        return true;
    }
    if (errno != EINVAL && errno != EPERM && errno != ENOSYS) { /* else it has no such advice */
        return false;
    }
#endif
    for (size_t at = 0, page = page_size(); at < size; at += page) {
        (void)atomic_load_explicit((const volatile rq_atomic64 *)((const char *)start + at),
                                   memory_order_relaxed);
    }
    return true;
}

/* hugetlbfs takes only whole huge pages, at addresses to match. */
static bool is_on_huge_pages(int fd)
{
#ifdef __linux__
    struct statfs system;
    return fstatfs(fd, &system) == 0 && (uint32_t)system.f_type == UINT32_C(0x958458f6);
#else
    (void)fd;
    return false;
#endif
}
