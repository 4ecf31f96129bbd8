/* Calls each function of libringq.so.1 as release 1.0 declared it, with that release's numbers.
 * It includes no header of ringq, so that it stands for a binary that was built then. */
#undef NDEBUG
#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { SEQ = 1, LFQ = 2, OVERWRITE = 6 };
enum { OK, FULL, EMPTY, CLOSED, TIMEOUT, INVALID };
enum { ALIGN = 128, FOREVER = -1 };

int ringq_create(void **q, int kind, size_t capacity, size_t item_size);
void ringq_destroy(void *q);
size_t ringq_size(int kind, size_t capacity, size_t item_size);
int ringq_init(void **q, void *mem, size_t len, int kind, size_t capacity, size_t item_size);
int ringq_attach(void **q, void *mem, size_t len, size_t item_size);
const char *ringq_check_args(int kind, size_t capacity, size_t item_size);
const char *ringq_check_block(const void *mem, size_t len, size_t item_size);
int ringq_try_enqueue(void *q, const void *item);
int ringq_try_dequeue(void *q, void *item);
int ringq_enqueue(void *q, const void *item, int64_t timeout_ns);
int ringq_dequeue(void *q, void *item, int64_t timeout_ns);
int ringq_try_enqueue_batch(void *q, const void *items, size_t n, size_t *moved);
int ringq_try_dequeue_batch(void *q, void *items, size_t n, size_t *moved);
int ringq_enqueue_batch(void *q, const void *items, size_t n, size_t *moved, int64_t timeout_ns);
int ringq_dequeue_batch(void *q, void *items, size_t n, size_t *moved, int64_t timeout_ns);
int ringq_enqueue_prepare(void *q, void **item);
int ringq_enqueue_commit(void *q);
int ringq_dequeue_prepare(void *q, void **item, int64_t timeout_ns);
int ringq_dequeue_commit(void *q);
void ringq_close(void *q);
size_t ringq_len(const void *q);
size_t ringq_cap(const void *q);
uint64_t ringq_dropped(const void *q);
const char *ringq_strerror(int status);

static void copy_items(int kind)
{
    static _Alignas(ALIGN) char block[4096];
    void *q = NULL;
    assert(ringq_init(&q, block, ringq_size(kind, 3, sizeof(int)), kind, 3, sizeof(int)) == OK);
    assert(ringq_check_block(block, sizeof block, sizeof(int)) == NULL);
    assert(ringq_attach(&q, block, sizeof block, 1) == INVALID);
    assert(ringq_attach(&q, block, sizeof block, sizeof(int)) == OK);

    int items[] = {1, 2, 3};
    size_t moved = 0;
    assert(ringq_try_enqueue_batch(q, &items[2], 1, &moved) == OK && moved == 1);
    assert(ringq_enqueue_batch(q, &items[1], 1, &moved, FOREVER) == OK && moved == 1);
    assert(ringq_enqueue(q, &items[0], FOREVER) == OK && ringq_try_enqueue(q, items) == FULL);
    assert(ringq_len(q) == 3 && ringq_cap(q) == 3);
    assert(ringq_try_dequeue_batch(q, items, 1, &moved) == OK && items[0] == 3);
    assert(ringq_dequeue_batch(q, items, 3, &moved, FOREVER) == OK && moved == 2 && items[1] == 1);
    assert(ringq_try_dequeue(q, items) == EMPTY && ringq_dequeue(q, items, 1) == TIMEOUT);
    ringq_close(q);
    assert(ringq_dequeue(q, items, FOREVER) == CLOSED);
}

static void overwrite_in_place(void)
{
    void *q = NULL;
    void *place = NULL;
    assert(ringq_create(&q, OVERWRITE, 1, sizeof(int)) == OK);
    for (int n = 1; n <= 2; n++) {
        assert(ringq_enqueue_prepare(q, &place) == OK);
        *(int *)place = n;
        assert(ringq_enqueue_commit(q) == OK);
    }
    assert(ringq_dequeue_prepare(q, &place, FOREVER) == OK && *(int *)place == 2);
    assert(ringq_dequeue_commit(q) == OK && ringq_dropped(q) == 1);
    ringq_destroy(q);
}

int main(void)
{
    for (int kind = SEQ; kind < OVERWRITE; kind++) {
        copy_items(kind);
    }
    overwrite_in_place();
    assert(ringq_check_args(LFQ, 1, 9) != NULL && strstr(ringq_strerror(FULL), "full") != NULL);
    return 0;
}
