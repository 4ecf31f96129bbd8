//go:build ignore

/* What becomes of each opening at a fork, for file.c, which includes this.
 *
 * The locks that show a peer to be alive belong to an open file description, which both the
 * descriptor and the mapping keep. A child that inherited either would keep its parent alive, and
 * act in its name. So just before a fork the parent opens the file again, and the child trades both
 * for that. It becomes a peer of Messages only at its first call, as most children make none.
 *
 * If the file cannot be opened again, as after a program has given up its rights, the two go on as
 * one peer. */

/* Makes a child a peer of Messages, unless it is one. The caller holds the mutex. */
static ringq_status join_as_child(rq_opening *opening)
{
    rq_local *local = rq_local_of(opening->block);
    if (!atomic_load_explicit(&opening->must_join, memory_order_relaxed)) {
        return RINGQ_OK;
    }
    if (!has_descriptor(opening)) {
        return RINGQ_SYSTEM;
    }
    ringq_status status = rq_messages.join(opening->block);
    if (status == RINGQ_OK) {
        rq_set_max_fast_size(local, opening->max_fast_size);
        /* Release: publishes the peer's number; pairs with the load in ready_child. */
        atomic_store_explicit(&opening->must_join, false, memory_order_release);
    }
    return status;
}

/* The rq_local's ready_child. A consumer that forks to become a daemon may still be on its way out,
 * so its child waits a little for that, once. */
static ringq_status ready_child(ringq *q, rq_side side)
{
    enum { LOOKS_FOR_PARENT = 250, NS_BETWEEN_THOSE = 1000000 };
    rq_local *local = rq_local_of(q);
    rq_opening *opening = local->opening;
    ringq_status status = RINGQ_OK;
    /* Acquire: sees the peer's number; pairs with the store in join_as_child. */
    if (atomic_load_explicit(&opening->must_join, memory_order_acquire)) {
        lock_openings();
        status = join_as_child(opening);
        unlock_openings();
    }
    if (status == RINGQ_OK && side == RQ_CONSUMERS && opening->is_consumers_child) {
        opening->is_consumers_child = false;
        for (int looks = 0;
             looks < LOOKS_FOR_PARENT && rq_is_byte_locked(local->fd, RQ_CONSUMER_BYTE); looks++) {
            nanosleep(&(struct timespec){.tv_nsec = NS_BETWEEN_THOSE}, NULL);
        }
    }
    return status;
}

static void before_fork(void)
{
    int saved = errno;
    lock_openings();
    fork_count++;
    for (rq_opening *opening = openings; opening != NULL; opening = opening->next) {
        opening->child_fd = open_again(opening);
        if (opening->child_fd < 0) {
            join_as_child(opening); /* now, as two must not join on one description */
            opening->is_shared = true;
        }
    }
    errno = saved;
}

static void after_fork_in_parent(void)
{
    for (rq_opening *opening = openings; opening != NULL; opening = opening->next) {
        if (opening->child_fd >= 0) {
            close_quietly(opening->child_fd);
        }
    }
    unlock_openings();
}

/* The parent keeps its number, its reservations and the message that it has peeked at. */
static void forget_parents_part(rq_opening *opening)
{
    rq_local *local = rq_local_of(opening->block);
    opening->is_consumers_child |= local->is_consumer;
    local->peer = 0;
    local->is_consumer = local->has_peeked = false;
    local->ready_child = ready_child;
    rq_set_max_fast_size(local, 0);
    atomic_store_explicit(&opening->must_join, true, memory_order_relaxed);
}

static void after_fork_in_child(void)
{
    int saved = errno;
    for (rq_opening *opening = openings; opening != NULL; opening = opening->next) {
        if (opening->child_fd < 0) {
            continue;
        }
        opening->is_shared = !adopt(opening, opening->child_fd);
        if (rq_local_of(opening->block)->bytes != NULL) { /* it holds messages */
            forget_parents_part(opening);
        } else {
            join_as_guest(opening->block);
        }
    }
    unlock_openings();
    errno = saved;
}

static void add_fork_handlers(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* As the library is loaded, so that a program's own handlers run outside ours, and may call it. */
#ifdef __ELF__
__attribute__((constructor(101)))
#else
__attribute__((constructor))
#endif
static void
watch_forks(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, add_fork_handlers);
}
