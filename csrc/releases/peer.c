/* One peer of a queue file, for test.sh. It compiles against the header of every release.
 *
 *   peer KIND FILE create CAPACITY
 *   peer KIND FILE produce CALLS PRODUCER FIRST END   sends items FIRST to END - 1, or until closed
 *   peer KIND FILE consume CALLS MOST                 takes MOST items, or until closed
 *   peer KIND FILE close WHEN                         WHEN is "empty" or "backed-up"
 *   peer KIND FILE dropped                            prints ringq_dropped
 *   peer KIND FILE abandon                            exits while it holds a message's reservation
 *
 * With produce-slowly and consume-slowly, the other side sleeps before each call.
 * CALLS is "single", "batch", "in-place" or "watched", which polls a watch before each single call
 * if the release has one. Both sides print the producer and the number of each item that they move.
 * The consumer also checks its length and every byte. */
#include <fcntl.h>
#include <poll.h>
#include <ringq.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* Release 1.0 has no version macro, no calls for files, no SPSC and no Messages. */
#ifdef RINGQ_VERSION
#define SINCE_1_1 1
#else
#define SINCE_1_1 0
#endif

enum {
    TIME_LIMIT_S = 10,
    MOST_BATCH = 7,
    BUFFER_SIZE = 1024,
    NUMBER_BITS = 24,      /* an item starts with its id: | producer | number | */
    PRODUCER_PERIOD = 301, /* items between two pauses; unequal, so the sides pause in turn */
    CONSUMER_PERIOD = 199,
    PAUSE_US = 1000, /* long enough for the other side to stop spinning and sleep */
    POLL_US = 20
};

typedef enum { SINGLE, BATCH, IN_PLACE, WATCHED } call_style;

/* Each list of names is in the order of its enum. The kinds start at RINGQ_SEQ. */
static const char *const style_names[] = {"single", "batch", "in-place", "watched", NULL};
static const char *const kind_names[] = {"seq",       "lfq",  "mpsc",     "ffq", "ffqm",
                                         "overwrite", "spsc", "messages", NULL};

static ringq *q;
static size_t item_size; /* 0 for Messages */

static void require(bool holds, const char *problem)
{
    if (!holds) {
        fprintf(stderr, "peer: %s\n", problem);
        exit(1);
    }
}

static void require_ok(ringq_status status)
{
    require(status == RINGQ_OK, ringq_strerror(status));
}

static void time_out(int signal_number)
{
    static const char text[] = "peer: out of time: a wake-up, an item or the close never came\n";
    (void)signal_number;
    _exit(write(STDERR_FILENO, text, sizeof text - 1) < 0 ? 2 : 1);
}

static void sleep_us(long us)
{
    nanosleep(&(struct timespec){.tv_nsec = us * 1000}, NULL);
}

/* Waits until the queue is empty, or until it is not, and then lets the other side fall asleep. */
static void await_sleeper(bool empty)
{
    while ((ringq_len(q) == 0) != empty) {
        sleep_us(POLL_US);
    }
    sleep_us(PAUSE_US);
}

/* Opens the file or, given a capacity, creates it. */
static void open_queue(const char *path, ringq_kind kind, size_t capacity)
{
#if SINCE_1_1
    const char *why = NULL;
    ringq_status status = capacity != 0
                              ? ringq_create_file(&q, path, kind, capacity, item_size, &why)
                              : ringq_open_file(&q, path, item_size, &why);
    require(status == RINGQ_OK, why);
    require(ringq_kind_of(q) == kind, "the file holds another kind");
#else
    int fd = open(path, capacity != 0 ? O_RDWR | O_CREAT | O_EXCL : O_RDWR, 0600);
    require(fd >= 0, "cannot open the file");
    if (capacity != 0) {
        require(ftruncate(fd, (off_t)ringq_size(kind, capacity, item_size)) == 0,
                "cannot size the file");
    }
    size_t size = (size_t)lseek(fd, 0, SEEK_END);
    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    require(block != MAP_FAILED, "cannot map the file");
    if (capacity != 0) {
        require_ok(ringq_init(&q, block, size, kind, capacity, item_size));
    } else if (ringq_attach(&q, block, size, item_size) != RINGQ_OK) {
        require(false, ringq_check_block(block, size, item_size));
    }
#endif
}

/* Writes the item with this id, and returns its length. Messages go from 4 bytes to the longest. */
static size_t make_item(unsigned char *item, uint32_t id)
{
    size_t length = item_size;
#if SINCE_1_1
    if (item_size == 0) {
        length = sizeof id + (size_t)id * 37 % (ringq_message_max(q) - sizeof id + 1);
        require(length <= BUFFER_SIZE, "the capacity is too large for this program");
    }
#endif
    memcpy(item, &id, sizeof id);
    for (size_t i = sizeof id; i < length; i++) {
        item[i] = (unsigned char)(id % 251 + i);
    }
    return length;
}

static void print_id(uint32_t id)
{
    printf("%u %u\n", id >> NUMBER_BITS, id & ((1U << NUMBER_BITS) - 1));
}

static void check_and_print(const void *item, size_t length)
{
    unsigned char expected[BUFFER_SIZE];
    uint32_t id = 0;
    require(length >= sizeof id, "an item is too short");
    memcpy(&id, item, sizeof id);
    require(make_item(expected, id) == length, "an item has the wrong length");
    require(memcmp(item, expected, length) == 0, "an item has the wrong bytes");
    print_id(id);
}

#if SINCE_1_1
static ringq_status send_message(call_style style, uint32_t id)
{
    unsigned char message[BUFFER_SIZE];
    size_t length = make_item(message, id);
    if (style == SINGLE) {
        return ringq_message_enqueue(q, message, length, RINGQ_FOREVER);
    }
    ringq_reservation room;
    ringq_status status = ringq_message_prepare(q, &room, length, RINGQ_FOREVER);
    if (status != RINGQ_OK) {
        return status;
    }
    if (id % PRODUCER_PERIOD == 0) {
        sleep_us(PAUSE_US); /* the consumer must not take a slow producer for dead */
    }
    memcpy(room.data, message, length);
    return ringq_message_commit(q, &room, length);
}

static ringq_status receive_message(call_style style)
{
    unsigned char buffer[BUFFER_SIZE];
    const void *message = buffer;
    size_t length = 0;
    ringq_status status =
        style == SINGLE ? ringq_message_dequeue(q, buffer, sizeof buffer, &length, RINGQ_FOREVER)
                        : ringq_message_peek(q, &message, &length, RINGQ_FOREVER);
    if (status != RINGQ_OK) {
        return status;
    }
    check_and_print(message, length);
    return style == SINGLE ? RINGQ_OK : ringq_message_pop(q);
}
#endif

static ringq_status send_one(call_style style, uint32_t id)
{
#if SINCE_1_1
    if (item_size == 0) {
        return send_message(style, id);
    }
#endif
    if (style == SINGLE) {
        unsigned char item[BUFFER_SIZE];
        make_item(item, id);
        return ringq_enqueue(q, item, RINGQ_FOREVER);
    }
    void *place = NULL;
#if SINCE_1_1
    ringq_status status = ringq_enqueue_prepare_wait(q, &place, RINGQ_FOREVER);
#else
    ringq_status status = ringq_enqueue_prepare(q, &place);
#endif
    if (status != RINGQ_OK) {
        return status;
    }
    make_item(place, id);
    return ringq_enqueue_commit(q);
}

static ringq_status receive_one(call_style style)
{
#if SINCE_1_1
    if (item_size == 0) {
        return receive_message(style);
    }
#endif
    unsigned char buffer[BUFFER_SIZE];
    void *item = buffer;
    ringq_status status = style == SINGLE ? ringq_dequeue(q, buffer, RINGQ_FOREVER)
                                          : ringq_dequeue_prepare(q, &item, RINGQ_FOREVER);
    if (status != RINGQ_OK) {
        return status;
    }
    check_and_print(item, item_size);
    return style == SINGLE ? RINGQ_OK : ringq_dequeue_commit(q);
}

static ringq_status send_batch(uint32_t id, size_t n, size_t *moved)
{
    unsigned char items[BUFFER_SIZE];
    for (uint32_t i = 0; i < n; i++) {
        make_item(items + i * item_size, id + i);
    }
    return ringq_enqueue_batch(q, items, n, moved, RINGQ_FOREVER);
}

static ringq_status receive_batch(size_t n, size_t *moved)
{
    unsigned char items[BUFFER_SIZE];
    ringq_status status = ringq_dequeue_batch(q, items, n, moved, RINGQ_FOREVER);
    for (size_t i = 0; i < *moved; i++) {
        check_and_print(items + i * item_size, item_size);
    }
    return status;
}

static void await_watch(bool sends)
{
#if SINCE_1_1 && RINGQ_VERSION >= 10200
    static ringq_watch *watch;
    if (watch == NULL) {
        require_ok(ringq_watch_open(&watch, q, sends ? RINGQ_WRITABLE : RINGQ_READABLE));
    }
    ringq_watch_reset_for(watch, ringq_message_max(q));
    struct pollfd entry = {.fd = ringq_watch_fd(watch), .events = POLLIN};
    require(poll(&entry, 1, -1) == 1, "cannot poll the watch");
#else
    (void)sends;
#endif
}

/* Sends or receives count items, or fewer if the queue is closed. It pauses now and then, so that
 * the other side falls asleep.
 *
 * A call that finds the queue full or empty wakes the other side too, which would hide a lost
 * wake-up. So a slow peer makes a call only when there is room or an item. */
static void move_items(bool sends, bool slowly, call_style style, uint32_t first_id, uint32_t count)
{
    uint32_t period = sends ? PRODUCER_PERIOD : CONSUMER_PERIOD;
    uint32_t pauses = 0;
    for (uint32_t done = 0; done < count;) {
        if (slowly) {
            await_sleeper(sends);
        } else if (done / period > pauses) {
            pauses++;
            sleep_us(PAUSE_US);
        }
        uint32_t id = first_id + done;
        size_t moved = 0;
        ringq_status status;
        if (style == BATCH) {
            size_t n = 1 + done / 2 % MOST_BATCH;
            n = n < count - done ? n : count - done;
            status = sends ? send_batch(id, n, &moved) : receive_batch(n, &moved);
        } else if (style == WATCHED) {
            await_watch(sends);
            status = sends ? send_one(SINGLE, id) : receive_one(SINGLE);
            moved = status == RINGQ_OK;
        } else {
            status = sends ? send_one(style, id) : receive_one(style);
            moved = status == RINGQ_OK;
        }
        for (uint32_t i = 0; sends && i < moved; i++) {
            print_id(id + i);
        }
        done += (uint32_t)moved;
        if (status == RINGQ_CLOSED) {
            return;
        }
        require_ok(status);
    }
}

static int find_name(const char *const *names, const char *name)
{
    int i = 0;
    while (names[i] != NULL && strcmp(names[i], name) != 0) {
        i++;
    }
    require(names[i] != NULL, "unknown kind or style of call");
    return i;
}

static uint32_t number(const char *text)
{
    return (uint32_t)strtoul(text, NULL, 10);
}

int main(int argc, char **argv)
{
    require(argc >= 4, "usage: peer KIND FILE COMMAND ARGUMENT...");
    signal(SIGALRM, time_out);
    alarm(TIME_LIMIT_S);

    ringq_kind kind = (ringq_kind)(RINGQ_SEQ + find_name(kind_names, argv[1]));
    item_size = strcmp(argv[1], "messages") == 0 ? 0 : kind == RINGQ_LFQ ? 8 : 20;
    const char *command = argv[3];
    char **args = argv + 4;
    int arg_count = argc - 4;

    bool slowly = strstr(command, "-slowly") != NULL;
    bool creates = strcmp(command, "create") == 0 && arg_count == 1;
    open_queue(argv[2], kind, creates ? number(args[0]) : 0);
    if ((strcmp(command, "produce") == 0 || strcmp(command, "produce-slowly") == 0) &&
        arg_count == 4) {
        move_items(true, slowly, (call_style)find_name(style_names, args[0]),
                   number(args[1]) << NUMBER_BITS | number(args[2]),
                   number(args[3]) - number(args[2]));
    } else if ((strcmp(command, "consume") == 0 || strcmp(command, "consume-slowly") == 0) &&
               arg_count == 2) {
        move_items(false, slowly, (call_style)find_name(style_names, args[0]), 0, number(args[1]));
    } else if (strcmp(command, "close") == 0 && arg_count == 1) {
        await_sleeper(strcmp(args[0], "empty") == 0);
        sleep_us(PAUSE_US); /* a producer may only just have begun to fill the queue */
        ringq_close(q);
    } else if (strcmp(command, "dropped") == 0) {
        printf("%llu\n", (unsigned long long)ringq_dropped(q));
#if SINCE_1_1
    } else if (strcmp(command, "abandon") == 0) {
        ringq_reservation room;
        require_ok(ringq_message_prepare(q, &room, 1, RINGQ_FOREVER));
        _exit(0);
#endif
    } else {
        require(creates, "unknown command, or the wrong number of arguments");
    }
#if SINCE_1_1
    ringq_release_file(q);
#endif
    return 0;
}
