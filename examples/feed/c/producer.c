/* Makes a queue file, feeds it readings, and closes the queue. ../main.go reads them. */
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ringq.h"

/* The same as reading in main.go. */
typedef struct reading {
    uint64_t number;
    double celsius;
} reading;

enum { CAPACITY = 1024 };
static const int64_t PATIENCE_NS = INT64_C(60) * 1000 * 1000 * 1000;

/* Writing the zeros takes the disk space now, so that a full disk is an error and no SIGBUS. */
static bool write_zeros(int fd, size_t size)
{
    static const char zeros[RINGQ_ALIGN];
    for (size_t done = 0; done < size;) {
        ssize_t n = write(fd, zeros, size - done < sizeof zeros ? size - done : sizeof zeros);
        if (n < 0) {
            return false;
        }
        done += (size_t)n;
    }
    return true;
}

/* Builds the queue under a temporary name and then links it, so that a reader finds no file
 * or a whole queue. Returns NULL and sets errno on failure. */
static ringq *create_file(const char *path)
{
    char temporary[4096];
    if (snprintf(temporary, sizeof temporary, "%s.XXXXXX", path) >= (int)sizeof temporary) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    int fd = mkstemp(temporary);
    if (fd < 0) {
        return NULL;
    }
    size_t size = ringq_size(RINGQ_SEQ, CAPACITY, sizeof(reading));
    void *mem = write_zeros(fd, size) ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
                                      : MAP_FAILED;
    ringq *q = NULL;
    bool made = mem != MAP_FAILED &&
                ringq_init(&q, mem, size, RINGQ_SEQ, CAPACITY, sizeof(reading)) == RINGQ_OK &&
                link(temporary, path) == 0;
    int cause = errno;
    unlink(temporary);
    close(fd);
    errno = cause;
    return made ? q : NULL;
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
    if (argc != 3 || !parse_count(argv[2], &count)) {
        fprintf(stderr, "usage: producer FILE COUNT\n");
        return 2;
    }
    ringq *q = create_file(argv[1]);
    if (q == NULL) {
        fprintf(stderr, "producer: cannot create %s: %s\n", argv[1], strerror(errno));
        return 1;
    }
    ringq_status status = RINGQ_OK;
    for (uint64_t number = 0; number < count && status == RINGQ_OK; number++) {
        reading item = {number, 20 + (double)(number % 5)};
        status = ringq_enqueue(q, &item, PATIENCE_NS);
        if (status != RINGQ_OK) {
            fprintf(stderr, "producer: reading %" PRIu64 ": %s\n", number, ringq_strerror(status));
        }
    }
    ringq_close(q);
    return status != RINGQ_OK;
}
