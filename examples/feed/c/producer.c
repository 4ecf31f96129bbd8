/* Writes a sensor's readings in place into a file of messages. ../main.go reads them. */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ringq.h"

/* As main.go has it. The message ends where the name does. */
typedef struct reading {
    uint64_t number;
    double celsius;
    char sensor[];
} reading;

enum { CAPACITY = 1 << 20 };
static const int64_t PATIENCE_NS = INT64_C(60) * 1000 * 1000 * 1000;

static ringq *create_or_open(const char *path)
{
    ringq *q = NULL;
    const char *why = NULL;
    ringq_status status = ringq_create_file(&q, path, RINGQ_MESSAGES, CAPACITY, 0, &why);
    if (status == RINGQ_SYSTEM && errno == EEXIST) {
        status = ringq_open_file(&q, path, 0, &why);
    }
    if (status != RINGQ_OK) {
        fprintf(stderr, "producer: %s: %s\n", path, status == RINGQ_SYSTEM ? strerror(errno) : why);
    }
    return q;
}

static ringq_status send_reading(ringq *q, const char *sensor, size_t length, uint64_t number)
{
    ringq_reservation room;
    ringq_status status = ringq_message_prepare(q, &room, sizeof(reading) + length, PATIENCE_NS);
    if (status != RINGQ_OK) {
        return status;
    }
    reading *r = (reading *)room.data;
    r->number = number;
    r->celsius = 20 + (double)(number % 5);
    memcpy(r->sensor, sensor, length);
    return ringq_message_commit(q, &room, room.size);
}

static bool parse_count(const char *text, uint64_t *count)
{
    errno = 0;
    *count = strtoull(text, NULL, 10);
    return errno == 0 && text[0] != '\0' && text[strspn(text, "0123456789")] == '\0';
}

int main(int argc, char **argv)
{
    uint64_t count = 0;
    if (argc < 3 || argc > 4 || !parse_count(argv[2], &count)) {
        fprintf(stderr, "usage: producer FILE COUNT [SENSOR]\n");
        return 2;
    }
    ringq *q = create_or_open(argv[1]);
    if (q == NULL) {
        return 1;
    }
    const char *sensor = argc == 4 ? argv[3] : "";
    ringq_status status = RINGQ_OK;
    for (uint64_t number = 0; number < count && status == RINGQ_OK; number++) {
        status = send_reading(q, sensor, strlen(sensor), number);
    }
    if (status != RINGQ_OK) {
        fprintf(stderr, "producer: %s\n", ringq_strerror(status));
    }
    if (argc == 3) {
        ringq_close(q);
    }
    ringq_release_file(q);
    return status != RINGQ_OK;
}
