#include "feed.h"

#include <pthread.h>
#include <stdbool.h>
#include <time.h>
#include <unistd.h>

enum {
    NS_PER_S = 1000000000,
    ITEMS_PER_CLOCK_READ = 256,
    BUFFERED_ITEMS = 512 /* 4096 bytes, as stdio buffers a pipe */
};

void feedCallback(uintptr_t channel, uint64_t item); /* in Go */

typedef struct {
    uint64_t items[BUFFERED_ITEMS];
    size_t length;
} buffer;

int64_t feed_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* A pipe takes up to 4096 bytes whole or not at all. */
static bool write_items(int fd, const uint64_t *items, size_t n)
{
    return write(fd, items, n * sizeof *items) == (ssize_t)(n * sizeof *items);
}

static bool flush(int fd, buffer *pending)
{
    size_t length = pending->length;
    pending->length = 0;
    return length == 0 || write_items(fd, pending->items, length);
}

static inline bool send_item(const feed *f, buffer *pending, uint64_t item)
{
    switch (f->way) {
    case FEED_QUEUE:
        return ringq_enqueue(f->queue, &item, RINGQ_FOREVER) == RINGQ_OK;
    case FEED_CALLBACK:
        feedCallback(f->channel, item);
        return true;
    case FEED_PIPE:
        return write_items(f->fd, &item, 1);
    case FEED_BUFFERED_PIPE:
        pending->items[pending->length++] = item;
        return pending->length < BUFFERED_ITEMS || flush(f->fd, pending);
    }
    return false;
}

static uint64_t time_after_sleep(int64_t ns)
{
    nanosleep(&(struct timespec){ns / NS_PER_S, ns % NS_PER_S}, NULL);
    return (uint64_t)feed_now();
}

static void *run(void *argument)
{
    feed *f = argument;
    buffer pending = {.length = 0};
    uint64_t count = 0, sum = 0;
    bool ok = true;
    const int burst = f->gap_ns > 0 ? 1 : ITEMS_PER_CLOCK_READ;
    const int64_t end = feed_now() + f->length_ns;
    do {
        for (int i = 0; ok && i < burst; i++) {
            uint64_t item = f->gap_ns > 0 ? time_after_sleep(f->gap_ns) : count;
            ok = send_item(f, &pending, item);
            count++;
            sum += item;
        }
    } while (ok && feed_now() < end);
    f->failed = !ok || !flush(f->fd, &pending);
    f->count = count;
    f->sum = sum;
    return NULL;
}

void feed_on_thread(feed *f)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, f) != 0 || pthread_join(thread, NULL) != 0) {
        f->failed = true;
    }
}

void feed_nothing(void)
{
}
