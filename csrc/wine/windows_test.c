/* The library on Windows: how it sleeps, and that each kind carries a stream. A lost wake-up makes
 * it hang, so it is run with a time limit. */
#undef NDEBUG
#include <assert.h>
#include <malloc.h>
#include <ringq.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

enum { CAPACITY = 4, ITEMS = 2000, ITEM = 42, BLOCK_SIZE = 4096, HOUR_MS = 3600000 };

/* The library looks WaitOnAddress up. The linker's --wrap lets this file answer, to count its
 * sleeps, or to stand for a Windows that has no such function. */
static atomic_int naps;
static atomic_int long_sleeps;
static int is_windows_7;

static BOOL WINAPI counted_wait(volatile void *word, void *expected, SIZE_T size, DWORD ms)
{
    atomic_fetch_add(ms < HOUR_MS ? &naps : &long_sleeps, 1);
    return WaitOnAddress(word, expected, size, ms);
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
extern FARPROC(WINAPI *__real___imp_GetProcAddress)(HMODULE, LPCSTR);

static FARPROC WINAPI look_up(HMODULE library, LPCSTR name)
{
    FARPROC found = __real___imp_GetProcAddress(library, name);
    assert(found != NULL);
    if (is_windows_7) {
        return NULL;
    }
    return strcmp(name, "WaitOnAddress") == 0 ? (FARPROC)(void (*)(void))counted_wait : found;
}

FARPROC(WINAPI *__wrap___imp_GetProcAddress)(HMODULE, LPCSTR) = look_up;
/* NOLINTEND(bugprone-reserved-identifier) */

static HANDLE start(LPTHREAD_START_ROUTINE run, ringq *q)
{
    atomic_store(&naps, 0);
    atomic_store(&long_sleeps, 0);
    HANDLE thread = CreateThread(NULL, 0, run, q, 0, NULL);
    assert(thread != NULL);
    return thread;
}

static DWORD join(HANDLE thread)
{
    DWORD result = 0;
    assert(WaitForSingleObject(thread, INFINITE) == WAIT_OBJECT_0);
    assert(GetExitCodeThread(thread, &result) && CloseHandle(thread));
    return result;
}

/* Runs this program again, and gives its exit code. */
static DWORD run_child(const char *role)
{
    char self[MAX_PATH];
    char command[64];
    STARTUPINFOA startup = {.cb = sizeof startup};
    PROCESS_INFORMATION child;
    assert(GetModuleFileNameA(NULL, self, sizeof self) != 0);
    snprintf(command, sizeof command, "child %s", role);
    assert(CreateProcessA(self, command, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child));
    DWORD code = 0;
    assert(WaitForSingleObject(child.hProcess, INFINITE) == WAIT_OBJECT_0);
    assert(GetExitCodeProcess(child.hProcess, &code));
    assert(CloseHandle(child.hThread) && CloseHandle(child.hProcess));
    return code;
}

static DWORD WINAPI take_one(void *q)
{
    int item = 0;
    ringq_status status = ringq_dequeue(q, &item, RINGQ_FOREVER);
    assert(status != RINGQ_OK || item == ITEM);
    return status;
}

static void send_one(ringq *q)
{
    int item = ITEM;
    assert(ringq_try_enqueue(q, &item) == RINGQ_OK);
}

/* Returns a thread that has stopped looking at an empty queue. */
static HANDLE start_sleeper(ringq *q)
{
    HANDLE consumer = start(take_one, q);
    while (atomic_load(&long_sleeps) == 0) {
        assert(atomic_load(&naps) <= 1);
        Sleep(1);
    }
    return consumer;
}

static void private_memory_sleeps_until_it_is_woken(void)
{
    ringq *queues[2];
    void *own = _aligned_malloc(BLOCK_SIZE, RINGQ_ALIGN);
    assert(ringq_create(&queues[0], RINGQ_SEQ, CAPACITY, sizeof(int)) == RINGQ_OK);
    assert(ringq_init(&queues[1], own, BLOCK_SIZE, RINGQ_SEQ, CAPACITY, sizeof(int)) == RINGQ_OK);
    for (int i = 0; i < 2; i++) {
        HANDLE consumer = start_sleeper(queues[i]);
        send_one(queues[i]);
        assert(join(consumer) == RINGQ_OK);
        consumer = start_sleeper(queues[i]);
        ringq_close(queues[i]);
        assert(join(consumer) == RINGQ_CLOSED);
    }
    ringq_destroy(queues[0]);
    _aligned_free(own);
}

/* Each call gives another view of the same memory. */
static void *map_shared(void)
{
    HANDLE memory = CreateFileMappingA(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0, BLOCK_SIZE,
                                       "ringq-windows-test");
    void *view = MapViewOfFile(memory, FILE_MAP_ALL_ACCESS, 0, 0, BLOCK_SIZE);
    assert(view != NULL);
    return view;
}

static void send_through_a_new_view(void)
{
    ringq *q;
    assert(ringq_attach(&q, map_shared(), BLOCK_SIZE, sizeof(int)) == RINGQ_OK);
    send_one(q);
}

/* Returns a thread that has looked at an empty queue many times. */
static HANDLE start_napper(ringq *q)
{
    HANDLE consumer = start(take_one, q);
    while (atomic_load(&naps) < 12) {
        assert(atomic_load(&long_sleeps) == 0);
        Sleep(1);
    }
    return consumer;
}

static void shared_memory_sees_another_process_and_another_view(void)
{
    ringq *q;
    assert(ringq_init(&q, map_shared(), BLOCK_SIZE, RINGQ_SEQ, CAPACITY, sizeof(int)) == RINGQ_OK);
    HANDLE consumer = start_napper(q);
    assert(run_child("sender") == 0);
    assert(join(consumer) == RINGQ_OK);
    consumer = start_napper(q);
    send_through_a_new_view();
    assert(join(consumer) == RINGQ_OK);
}

static void a_wait_lasts_its_whole_timeout(void)
{
    enum { TIMEOUT_MS = 50 };
    ringq *q;
    int item;
    LARGE_INTEGER rate = {0}, before = {0}, after = {0};
    assert(ringq_create(&q, RINGQ_SEQ, CAPACITY, sizeof item) == RINGQ_OK);
    assert(QueryPerformanceFrequency(&rate) && QueryPerformanceCounter(&before));
    assert(ringq_dequeue(q, &item, TIMEOUT_MS * INT64_C(1000000)) == RINGQ_TIMEOUT);
    assert(QueryPerformanceCounter(&after));
    assert((after.QuadPart - before.QuadPart) * 1000 >= TIMEOUT_MS * rate.QuadPart);
    ringq_destroy(q);
}

static DWORD WINAPI produce(void *q)
{
    for (int n = 0; n < ITEMS; n++) {
        assert((ringq_kind_of(q) == RINGQ_MESSAGES
                    ? ringq_message_enqueue(q, &n, sizeof n, RINGQ_FOREVER)
                    : ringq_enqueue(q, &n, RINGQ_FOREVER)) == RINGQ_OK);
    }
    ringq_close(q);
    return 0;
}

static ringq_status take(ringq *q, int *n)
{
    size_t length = 0;
    return ringq_kind_of(q) == RINGQ_MESSAGES
               ? ringq_message_dequeue(q, n, sizeof *n, &length, RINGQ_FOREVER)
               : ringq_dequeue(q, n, RINGQ_FOREVER);
}

static void carries_a_stream(ringq_kind kind, size_t capacity)
{
    ringq *q;
    assert(ringq_create(&q, kind, capacity, kind == RINGQ_MESSAGES ? 0 : sizeof(int)) == RINGQ_OK);
    HANDLE producer = start(produce, q);
    uint64_t count = 0;
    for (int n, last = -1; take(q, &n) == RINGQ_OK; last = n, count++) {
        assert(n > last);
    }
    join(producer);
    assert(count + ringq_dropped(q) == ITEMS);
    ringq_destroy(q);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "sender") == 0) {
        send_through_a_new_view();
        return 0;
    }
    if (argc > 1 && strcmp(argv[1], "windows-7") == 0) {
        is_windows_7 = 1;
        a_wait_lasts_its_whole_timeout();
        carries_a_stream(RINGQ_SEQ, ITEMS / 10);
        return 0;
    }
    private_memory_sleeps_until_it_is_woken();
    shared_memory_sees_another_process_and_another_view();
    a_wait_lasts_its_whole_timeout();
    for (ringq_kind kind = RINGQ_SEQ; kind <= RINGQ_MESSAGES; kind++) {
        carries_a_stream(kind, kind == RINGQ_MESSAGES ? 256 : CAPACITY);
    }
    assert(run_child("windows-7") == 0);
    ringq *q;
    assert(ringq_create_file(&q, "queue", RINGQ_SEQ, CAPACITY, 1, NULL) == RINGQ_UNSUPPORTED);
    puts("ok    the C library on Windows");
    return 0;
}
