/* The check from the lfq article, through its own names:  lfq_checksum THREADS ITEMS
 *
 * Half the threads each send ITEMS numbers, each in its own allocation, through a queue of
 * depth 2. The other half add them up. The numbers are 1 to n, so the sum is known. */
#define RINGQ_PUBLISHED_NAMES
#include "lfq.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DEPTH = 2, MOST_THREADS = 1024, TRIES_BEFORE_A_NAP = 256 };

static uint64_t items_each;
static _Atomic uint64_t last_number;
static _Atomic uint64_t total;

static void require(int condition, const char *problem)
{
    if (!condition) {
        fprintf(stderr, "lfq_checksum: %s\n", problem);
        _Exit(2);
    }
}

/* The article's threads only spin, which crawls when they outnumber the cores. */
static void make_way(unsigned tries)
{
    if (tries % TRIES_BEFORE_A_NAP == 0) {
        nanosleep(&(struct timespec){.tv_nsec = 1}, NULL);
    }
}

static void *send_numbers(void *queue)
{
    for (uint64_t sent = 0; sent < items_each; sent++) {
        uint64_t *box = malloc(sizeof *box);
        require(box != NULL, "out of memory");
        *box = ++last_number;
        for (unsigned tries = 1; queue_enqueue(queue, box) == 0; tries++) {
            make_way(tries);
        }
    }
    return NULL;
}

static void *add_numbers(void *queue)
{
    uint64_t sum = 0;
    for (uint64_t added = 0; added < items_each; added++) {
        uint64_t *box = queue_dequeue(queue);
        for (unsigned tries = 1; box == NULL; tries++) {
            make_way(tries);
            box = queue_dequeue(queue);
        }
        sum += *box;
        free(box);
    }
    total += sum;
    return NULL;
}

int main(int argc, char **argv)
{
    require(argc == 3, "usage: lfq_checksum THREADS ITEMS");
    uint64_t thread_count = strtoull(argv[1], NULL, 10);
    items_each = strtoull(argv[2], NULL, 10);
    require(thread_count >= 2 && thread_count <= MOST_THREADS && thread_count % 2 == 0,
            "THREADS must be an even number from 2 to 1024");
    require(items_each >= 1 && items_each <= UINT32_MAX / thread_count,
            "ITEMS must be at least 1, and THREADS x ITEMS below 2^32");
    queue_t queue = queue_create(DEPTH);
    require(queue != NULL, "out of memory");

    pthread_t threads[MOST_THREADS];
    for (uint64_t i = 0; i < thread_count; i++) {
        int error = pthread_create(&threads[i], NULL, i % 2 ? add_numbers : send_numbers, queue);
        require(error == 0, "cannot start a thread");
    }
    for (uint64_t i = 0; i < thread_count; i++) {
        pthread_join(threads[i], NULL);
    }
    lfq_destroy(queue);

    uint64_t n = thread_count / 2 * items_each;
    uint64_t want = n * (n + 1) / 2;
    printf("1 to %" PRIu64 " add up to %" PRIu64 "; the consumers got %" PRIu64 "\n", n, want,
           (uint64_t)total);
    return total == want ? EXIT_SUCCESS : EXIT_FAILURE;
}
