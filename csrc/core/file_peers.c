//go:build ignore

/* Counting a file's other openers by their locks, for file.c, which includes this. The Go twin is
 * internal/qfile/peers.go. */

#ifdef __linux__

/* Adds the other openers' locks on the bytes from start up to end to *count. The system names any
 * one, so it then asks on each side of that: on the shorter by recursion, which is so at most 63
 * deep. */
static bool count_locks(int fd, int64_t start, int64_t end,
                        size_t *count) /* NOLINT(misc-no-recursion) */
{
    while (start < end) {
        struct flock lock = {.l_type = F_WRLCK, .l_start = start, .l_len = end - start};
        if (fcntl(fd, F_OFD_GETLK, &lock) != 0) {
            return false;
        }
        if (lock.l_type == F_UNLCK) {
            break;
        }
        ++*count;
        int64_t after = lock.l_len != 0 ? lock.l_start + lock.l_len : end;
        bool is_left_shorter = lock.l_start - start < end - after;
        if (!count_locks(fd, is_left_shorter ? start : after, is_left_shorter ? lock.l_start : end,
                         count)) {
            return false;
        }
        *(is_left_shorter ? &start : &end) = is_left_shorter ? after : lock.l_start;
    }
    return true;
}

static ringq_status count_peers(const ringq *q, size_t *others, size_t *consumers)
{
    enum { FIRST_NUMBER_BYTE = RINGQ_MOST_PEERS + 2 };
    lock_openings();
    int fd = has_descriptor(rq_local_of(q)->opening) ? rq_local_of(q)->fd : -1;
    unlock_openings();
    if (fd < 0) {
        return RINGQ_SYSTEM;
    }
    bool is_counted =
        q->kind == RINGQ_MESSAGES
            ? count_locks(fd, FIRST_NUMBER_BYTE, FIRST_NUMBER_BYTE + RINGQ_MOST_PEERS, others) &&
                  count_locks(fd, RQ_CONSUMER_BYTE, RQ_CONSUMER_BYTE + 1, consumers)
            : count_locks(fd, FIRST_GUEST_BYTE, INT64_MAX, others);
    return is_counted ? RINGQ_OK : RINGQ_SYSTEM;
}

#else

static ringq_status count_peers(const ringq *q, size_t *others, size_t *consumers)
{
    (void)q, (void)others, (void)consumers;
    return RINGQ_UNSUPPORTED;
}

#endif

ringq_status ringq_peers(const ringq *q, size_t *others, int *has_consumer)
{
    size_t peers = 0;
    size_t consumers = 0;
    ringq_status status = q == NULL            ? RINGQ_INVALID
                          : rq_is_allocated(q) ? RINGQ_OK
                                               : count_peers(q, &peers, &consumers);
    if (others != NULL) {
        *others = peers;
    }
    if (has_consumer != NULL) {
        *has_consumer = consumers > 0;
    }
    return status;
}
