//go:build ignore

/* system.h on Linux, other Unix systems and Windows. Linux sleeps on a futex. Elsewhere, or
 * with RINGQ_PORTABLE_WAIT defined, a sleeper looks at its word between naps:
 * that needs no lock in the waker and works between processes. On Windows a waker in the same
 * process also ends the nap, and where there can be no other waker, the sleeper stops looking. */
#include "system.h"

#include <errno.h>
#include <stdlib.h>

#ifdef _WIN32
#include <malloc.h>
#include <windows.h>
#else
#include <fcntl.h>
#include <sched.h>
#include <time.h>
#endif

#if defined(__linux__) && !defined(RINGQ_PORTABLE_WAIT)
#define RQ_FUTEX 1
#include <limits.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

enum { NS_PER_MS = 1000000, NS_PER_S = 1000000000 };

#ifdef _WIN32

void rq_yield(void)
{
    SwitchToThread();
}

int64_t rq_now(void)
{
    LARGE_INTEGER ticks;
    LARGE_INTEGER rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return ticks.QuadPart / rate.QuadPart * NS_PER_S +
           ticks.QuadPart % rate.QuadPart * NS_PER_S / rate.QuadPart;
}

void *rq_alloc(size_t align, size_t size)
{
    return _aligned_malloc(size, align);
}

void rq_free(void *mem)
{
    _aligned_free(mem);
}

#else

void rq_yield(void)
{
    sched_yield();
}

int64_t rq_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

void *rq_alloc(size_t align, size_t size)
{
    void *mem = NULL;
    return posix_memalign(&mem, align, size) == 0 ? mem : NULL;
}

void rq_free(void *mem)
{
    free(mem);
}

#endif

#ifdef __linux__

static struct flock lock_on(uint64_t byte)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)byte, .l_len = 1};
    return lock;
}

rq_lock_result rq_lock_byte(int fd, uint64_t byte)
{
    struct flock lock = lock_on(byte);
    if (fcntl(fd, F_OFD_SETLK, &lock) == 0) {
        return RQ_LOCK_TAKEN;
    }
    return errno == EAGAIN || errno == EACCES ? RQ_LOCK_IS_HELD : RQ_LOCK_FAILED;
}

bool rq_is_byte_locked(int fd, uint64_t byte)
{
    int saved = errno;
    struct flock lock = lock_on(byte);
    bool is_locked = fcntl(fd, F_OFD_GETLK, &lock) != 0 || lock.l_type != F_UNLCK;
    errno = saved;
    return is_locked;
}

#else

rq_lock_result rq_lock_byte(int fd, uint64_t byte)
{
    (void)fd;
    (void)byte;
    errno = ENOSYS;
    return RQ_LOCK_FAILED;
}

bool rq_is_byte_locked(int fd, uint64_t byte)
{
    (void)fd;
    (void)byte;
    return true;
}

#endif

#ifdef RQ_FUTEX

/* The values are Linux's, whose headers not every C library has. */
enum { WAIT_ON_WORD = 0, WAKE_ON_WORD = 1, FENCE_OWN_THREADS = 1 << 3, REGISTER_FOR_THAT = 1 << 4 };

/* The kernel's timespec, which on a 32-bit system may be narrower than the C library's. */
typedef struct kernel_span {
    long seconds;
    long ns;
} kernel_span;

/* Not a private futex: any block may be mapped by another process. */
static void futex(rq_atomic32 *word, int op, uint32_t value, const kernel_span *timeout)
{
    int saved = errno;
    syscall(SYS_futex, word, op, value, timeout, NULL, 0);
    errno = saved;
}

void rq_word_sleep(rq_atomic32 *word, uint32_t expected, int64_t timeout_ns)
{
    int64_t seconds = timeout_ns / NS_PER_S;
    kernel_span timeout = {seconds < INT_MAX ? (long)seconds : INT_MAX,
                           (long)(timeout_ns % NS_PER_S)};
    futex(word, WAIT_ON_WORD, expected, timeout_ns < 0 ? NULL : &timeout);
}

void rq_word_wake(rq_atomic32 *word)
{
    futex(word, WAKE_ON_WORD, INT_MAX, NULL);
}

static bool membarrier(int command)
{
    int saved = errno;
    bool is_done = syscall(SYS_membarrier, command, 0, 0) == 0;
    errno = saved;
    return is_done;
}

bool rq_prepare_fence(void)
{
    enum { UNKNOWN, YES, NO };
    static rq_atomic32 known;
    uint32_t answer = atomic_load_explicit(&known, memory_order_relaxed);
    if (answer == UNKNOWN) {
        answer = membarrier(REGISTER_FOR_THAT) ? YES : NO;
        atomic_store_explicit(&known, answer, memory_order_relaxed);
    }
    return answer == YES;
}

bool rq_fence_everyone(void)
{
    return membarrier(FENCE_OWN_THREADS);
}

#else

bool rq_prepare_fence(void)
{
    return false;
}

bool rq_fence_everyone(void)
{
    return false;
}

#ifdef _WIN32

typedef void (*any_function)(void);
typedef BOOL(WINAPI *wait_function)(volatile void *, void *, SIZE_T, DWORD);
typedef void(WINAPI *wake_function)(void *);

/* These functions are looked up, so that a program needs no -lsynchronization to link. NULL before
 * Windows 8. */
static any_function look_up(_Atomic(any_function) *cache, const char *name)
{
    any_function found = atomic_load_explicit(cache, memory_order_relaxed);
    if (found == NULL) {
        HMODULE library = GetModuleHandleW(L"kernelbase.dll");
        found = library != NULL ? (any_function)GetProcAddress(library, name) : NULL;
        atomic_store_explicit(cache, found, memory_order_relaxed);
    }
    return found;
}

static wait_function wait_on_address(void)
{
    static _Atomic(any_function) known;
    return (wait_function)look_up(&known, "WaitOnAddress");
}

void rq_word_wake(rq_atomic32 *word)
{
    static _Atomic(any_function) known;
    wake_function wake = (wake_function)look_up(&known, "WakeByAddressAll");
    if (wake != NULL) {
        wake((void *)word);
    }
}

static void nap(rq_atomic32 *word, uint32_t expected, int64_t ns)
{
    int64_t rounded_up = (ns - 1) / NS_PER_MS + 1;
    DWORD ms = rounded_up < INFINITE ? (DWORD)rounded_up : INFINITE - 1;
    wait_function wait = wait_on_address();
    if (wait != NULL) {
        wait((void *)word, &expected, sizeof expected, ms);
    } else {
        Sleep(ms);
    }
}

/* A wake reaches only its own process, and only the address that it names. So it is sure to end a
 * nap only in memory that cannot be mapped a second time. */
static bool is_sure_to_be_woken(rq_atomic32 *word)
{
    MEMORY_BASIC_INFORMATION memory;
    return wait_on_address() != NULL && VirtualQuery((void *)word, &memory, sizeof memory) != 0 &&
           memory.Type == MEM_PRIVATE;
}

#else

void rq_word_wake(rq_atomic32 *word)
{
    (void)word; /* the sleepers will see that it has changed */
}

/* For less than a second. */
static void nap(rq_atomic32 *word, uint32_t expected, int64_t ns)
{
    (void)word;
    (void)expected;
    int saved = errno;
    struct timespec span = {.tv_nsec = (long)ns};
    nanosleep(&span, NULL);
    errno = saved;
}

static bool is_sure_to_be_woken(rq_atomic32 *word)
{
    (void)word;
    return false;
}

#endif

void rq_word_sleep(rq_atomic32 *word, uint32_t expected, int64_t timeout_ns)
{
    enum {
        FIRST_POLL_NS = 16000,
        SECOND_POLL_NS = 2 * FIRST_POLL_NS,
        LAST_POLL_NS = 4 * NS_PER_MS
    };
    int64_t start = rq_now();
    int64_t next = FIRST_POLL_NS;
    while (atomic_load_explicit(word, memory_order_relaxed) == expected) {
        int64_t left = timeout_ns < 0 ? INT64_MAX : timeout_ns - (rq_now() - start);
        if (left <= 0) {
            return;
        }
        /* Asking takes a system call, which a sleep that ends in its first nap is spared. */
        if (next == SECOND_POLL_NS && is_sure_to_be_woken(word)) {
            nap(word, expected, left);
            return;
        }
        nap(word, expected, left < next ? left : next);
        next = next < LAST_POLL_NS / 2 ? 2 * next : LAST_POLL_NS;
    }
}

#endif
