/* Streams through a queue of every kind, between two threads. It reaches each of the library's
 * files, so a build that runs it has linked and started them all. */
#include <pthread.h>
#include <ringq.h>
#include <stdio.h>
#include <stdlib.h>

enum { ITEMS = 200 };

/* A program may use the names that the library's files share. */
int rq_free;
int rq_alloc;

/* An item points to plain memory, which only the queue orders. LFQ carries the pointer alone. */
typedef struct {
    long *number;
    long spare;
} item;

static long numbers[ITEMS];

static void require(int condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "every_kind: %s failed\n", what);
        exit(1);
    }
}

static ringq_status send_item(ringq *q, const item *sent)
{
    return ringq_kind_of(q) == RINGQ_MESSAGES
               ? ringq_message_enqueue(q, sent, sizeof *sent, RINGQ_FOREVER)
               : ringq_enqueue(q, sent, RINGQ_FOREVER);
}

static ringq_status take_item(ringq *q, item *taken)
{
    size_t length = 0;
    return ringq_kind_of(q) == RINGQ_MESSAGES
               ? ringq_message_dequeue(q, taken, sizeof *taken, &length, RINGQ_FOREVER)
               : ringq_dequeue(q, taken, RINGQ_FOREVER);
}

static void *produce(void *q)
{
    for (long n = 0; n < ITEMS; n++) {
        numbers[n] = n;
        item sent = {&numbers[n], 0};
        require(send_item(q, &sent) == RINGQ_OK, "an enqueue");
    }
    ringq_close(q);
    return NULL;
}

static void stream(ringq *q)
{
    pthread_t producer;
    require(pthread_create(&producer, NULL, produce, q) == 0, "starting a thread");
    uint64_t count = 0;
    long last = -1;
    for (item taken; take_item(q, &taken) == RINGQ_OK; count++) {
        require(*taken.number > last, "the order");
        last = *taken.number;
    }
    pthread_join(producer, NULL);
    require(count + ringq_dropped(q) == ITEMS, "the count");
}

int main(void)
{
    ringq *q = NULL;
    for (ringq_kind kind = RINGQ_SEQ; kind <= RINGQ_MESSAGES; kind++) {
        size_t size = kind == RINGQ_MESSAGES ? 0
                      : kind == RINGQ_LFQ    ? sizeof(long *)
                                             : sizeof(item);
        require(ringq_create(&q, kind, size == 0 ? 256 : 4, size) == RINGQ_OK, "making a queue");
        stream(q);
        ringq_destroy(q);
    }
    require(ringq_create_file(&q, "queue", RINGQ_MESSAGES, 256, 0, NULL) == RINGQ_OK, "a file");
    stream(q);
    ringq_release_file(q);
    require(ringq_remove_file("queue", NULL) == RINGQ_OK, "removing the file");
    puts("every kind works");
    return 0;
}
