/* The hooks: each is one indivisible step, which Threads may preempt and Shadow checks. */
#include "machine.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "execution.hpp"

namespace model {

namespace {

struct {
    alignas(sizeof(PrivatePage)) PrivatePage page;
    unsigned char block[BLOCK_SIZE];
} mapping;
unsigned char *const memory = mapping.block;

/* The fd that holds each lock, or 0. The first few bytes of each KiB of the file have one. */
constexpr size_t KIB = 1024;
constexpr size_t LOCKS_PER_KIB = 8;
constexpr size_t LOCKS = 2 * LOCKS_PER_KIB;

uint32_t *locks()
{
    return reinterpret_cast<uint32_t *>(memory + BLOCK_SIZE) - LOCKS;
}

uint64_t peek(const void *word, size_t size)
{
    return size == sizeof(uint32_t) ? *static_cast<const uint32_t *>(word)
                                    : *static_cast<const uint64_t *>(word);
}

void poke(void *word, size_t size, uint64_t value)
{
    if (size == sizeof(uint32_t)) {
        *static_cast<uint32_t *>(word) = static_cast<uint32_t>(value);
    } else {
        *static_cast<uint64_t *>(word) = value;
    }
}

size_t offset_of(const void *address)
{
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(memory);
}

void trace(const char *event, const model_site *site)
{
    if (run.is_concurrent && rl::ctx().collecting_history()) {
        rl::ctx().exec_log_msg(at(site), event);
    }
}

/* Every access to the block must come after its clearing, which spares the magic number, and
 * before its freeing. */
void check_alive(const void *address, const model_site *site)
{
    require(!run.is_freed, "the block was used after it was freed");
    if (offset_of(address) >= sizeof(uint64_t)) {
        shadow->touch(LIFETIME, false, site);
    }
}

void map(PrivatePage *page)
{
    if (page != run.mapped) {
        if (run.mapped != nullptr) {
            *run.mapped = mapping.page;
        }
        mapping.page = page != nullptr ? *page : PrivatePage{};
        run.mapped = page;
    }
}

/* Returns once this thread is the current one again. */
void switch_threads()
{
    rl::ctx().sched();
    map(run.pages[threads->current()]);
}

/* Whether a load only polls: it is the same as the thread's last two steps. A preemption before it
 * is like one before the second of those. */
bool is_polling(unsigned self, const void *word, bool writes, const model_site *site)
{
    std::tuple step{self, word, site};
    run.repeats = std::exchange(run.last_step, step) == step && !writes ? run.repeats + 1 : 0;
    return run.repeats >= 2;
}

/* Comes before each indivisible step, and may let other threads run first. False if the step
 * is on plain memory, as no other thread exists. */
bool begin_step(const void *word, size_t size, bool writes, const model_site *site)
{
    require(offset_of(word) <= BLOCK_SIZE - size && offset_of(word) % size == 0,
            "an atomic access is misaligned or outside the block");
    if (auto turn = std::exchange(run.before_step, nullptr)) {
        turn();
        run.before_step = turn;
    }
    if (run.is_concurrent) {
        unsigned self = threads->current();
        unsigned *&start = run.call_start[self];
        if (writes && run.on_death[self] != nullptr && task.search->choose(2) != 0) {
            trace("dies", site);
            start = nullptr;
            std::longjmp(*run.on_death[self], 1); /* NOLINT(cert-err52-cpp): nothing may unwind */
        }
        bool matters = start != nullptr;
        for (size_t offset = 0; offset < size; offset += sizeof(uint64_t)) {
            size_t index = (offset_of(word) + offset) / sizeof(uint32_t);
            matters |= task.search->is_contended(index, self, writes);
        }
        matters &= !is_polling(self, word, writes, site) || start != nullptr;
        if (matters && threads->maybe_preempt()) {
            switch_threads();
        }
        threads->stepped();
        if (start != nullptr) {
            *std::exchange(start, nullptr) = run.steps;
        }
        check_alive(word, site);
    }
    require(++run.steps < MOST_STEPS, "a call spins or naps without end");
    return run.is_concurrent;
}

Atomic &atomic_at(const void *word, size_t size)
{
    return shadow->atomic(offset_of(word) / sizeof(uint32_t), peek(word, size));
}

uint64_t read(const void *word, size_t size, bool may_be_stale, model_order order,
              const model_site *site)
{
    return run.is_concurrent ? shadow->load(atomic_at(word, size), may_be_stale, order, site)
                             : peek(word, size);
}

void write(void *word, size_t size, uint64_t value, bool also_reads, model_order order,
           const model_site *site)
{
    if (run.is_concurrent) {
        value = size == sizeof(uint32_t) ? static_cast<uint32_t>(value) : value;
        shadow->store(atomic_at(word, size), value, also_reads, order, site);
    }
    poke(word, size, value);
}

void touch_bytes(const void *bytes, size_t size, bool writes, const model_site *site)
{
    size_t first = offset_of(bytes);
    if (run.is_concurrent && first < BLOCK_SIZE) {
        trace(writes ? "writes an item" : "reads an item", site);
        check_alive(bytes, site);
        for (size_t offset = first; offset < first + size; offset += sizeof(uint64_t)) {
            shadow->touch(offset / sizeof(uint64_t), writes, site);
        }
    }
}

/* A step that gives a lock's latest holder and comes after that lock's last change, as under the
 * kernel's own lock. All locks count as one word for preemption, since close_file changes many. */
uint32_t *look_at_lock(uint64_t byte, bool writes, const model_site *site)
{
    require(byte < 2 * KIB && byte % KIB < LOCKS_PER_KIB, "the model has no lock for this byte");
    begin_step(locks(), sizeof(uint32_t), writes, site);
    uint32_t *lock = locks() + byte / KIB * LOCKS_PER_KIB + byte % KIB;
    read(lock, sizeof *lock, false, MODEL_ACQUIRE, site);
    return lock;
}

bool is_anothers(const uint32_t *lock, int fd)
{
    return *lock != 0 && *lock != static_cast<uint32_t>(fd);
}

} // namespace

bool explore(Program &program, unsigned count, bool freezes_first, Search &search, bool traced)
{
    task = {&program, count, freezes_first, &search, run.steps};
    rl::ostringstream ignored;
    rl::ostringstream report;
    rl::test_params params;
    params.search_type = rl::random_scheduler_type; /* lets a load go two stores back, not one */
    params.execution_depth_limit = 4 * MOST_STEPS;
    params.progress_stream = &ignored;
    params.output_stream = &report;
    bool passed = rl::run_test<Test, Scheduler>(params, ignored, false) == rl::test_result_success;
    if (!passed) {
        params.collect_history = true;
        rl::run_test<Test, Scheduler>(params, ignored, true);
        rl::string text = report.str();
        size_t end = text.find(traced ? "\nthread 0:" : "\n");
        std::printf("%s\n", text.substr(0, end).c_str());
    }
    run = {};
    return passed;
}

unsigned char *block()
{
    return memory;
}

void use_page(PrivatePage *page)
{
    if (run.is_concurrent) {
        run.pages[threads->current()] = page;
    }
    map(page);
}

bool survives(void (*call)(void *), void *argument)
{
    std::jmp_buf on_death;
    if (setjmp(on_death) != 0) { /* NOLINT(cert-err52-cpp): see begin_step */
        run.on_death[threads->current()] = nullptr;
        return false;
    }
    run.on_death[threads->current()] = &on_death;
    call(argument);
    run.on_death[threads->current()] = nullptr;
    return true;
}

void close_file(int fd, const model_site *site)
{
    begin_step(locks(), sizeof(uint32_t), true, site);
    trace("loses its locks", site);
    for (uint32_t *lock = locks(); lock != locks() + LOCKS; lock++) {
        if (*lock == static_cast<uint32_t>(fd)) {
            write(lock, sizeof *lock, 0, false, MODEL_RELEASE, site);
        }
    }
}

void require(bool ok, const char *otherwise)
{
    if (ok) {
        return;
    }
    if (rl::is_ctx()) {
        rl::ctx().fail_test(otherwise, rl::test_result_user_assert_failed, {"(a check)"});
    }
    throw Failure{otherwise};
}

void restart()
{
    run = {};
}

void before_each_step(void (*turn)())
{
    run.before_step = turn;
}

void never_time_out_on(const void *word)
{
    run.untimed_word = word;
}

void begin_call(unsigned *start)
{
    *start = run.steps;
    if (run.is_concurrent) {
        run.call_start[threads->current()] = start;
    }
}

void write_note(unsigned note, const model_site *site)
{
    if (run.is_concurrent) {
        shadow->touch(FIRST_NOTE + note, true, site);
    }
}

void read_note(unsigned note, const model_site *site)
{
    if (run.is_concurrent) {
        shadow->touch(FIRST_NOTE + note, false, site);
    }
}

unsigned steps()
{
    return run.steps;
}

unsigned wakes()
{
    return run.wakes;
}

int64_t elapsed_ns()
{
    return threads ? threads->clock() : 0;
}

bool has_read_stale()
{
    return run.has_read_stale;
}

bool has_reordered()
{
    return shadow->has_reordered;
}

bool is_freed()
{
    return run.is_freed;
}

} // namespace model

using namespace model;

uint64_t model_load(const void *word, size_t size, model_order order, const model_site *site)
{
    begin_step(word, size, false, site);
    return read(word, size, true, order, site);
}

void model_store(void *word, size_t size, uint64_t value, model_order order, const model_site *site)
{
    begin_step(word, size, true, site);
    write(word, size, value, false, order, site);
}

uint64_t model_fetch(void *word, size_t size, model_update update, uint64_t operand,
                     model_order order, const model_site *site)
{
    begin_step(word, size, true, site);
    uint64_t old = peek(word, size);
    std::array results{operand, old + operand, old - operand, old | operand, old & operand};
    write(word, size, results[update], true, order, site);
    return old;
}

bool model_cas(void *word, size_t size, void *expected, uint64_t value, model_order success,
               model_order failure, const model_site *site)
{
    begin_step(word, size, true, site);
    if (peek(word, size) == peek(expected, size)) {
        write(word, size, value, true, success, site);
        return true;
    }
    poke(expected, size, read(word, size, false, failure, site));
    return false;
}

bool model_pair_cas(model_order order, void *pair, uint64_t first, uint64_t second,
                    uint64_t new_first, uint64_t new_second, const model_site *site)
{
    begin_step(pair, 2 * sizeof(uint64_t), true, site);
    auto *words = static_cast<uint64_t *>(pair);
    if (words[0] != first || words[1] != second) {
        trace("pair CAS fails", site);
        return false;
    }
    if (run.is_concurrent) {
        shadow->swap_pair(atomic_at(&words[0], sizeof first), atomic_at(&words[1], sizeof second),
                          new_first, new_second, order, site);
    }
    words[0] = new_first;
    words[1] = new_second;
    return true;
}

void model_fence(model_order order)
{
    if (run.is_concurrent && order != MODEL_RELAXED) {
        shadow->fence(order);
    }
}

void model_fence_everyone(const model_site *site)
{
    if (run.is_concurrent) {
        if (threads->maybe_preempt()) {
            switch_threads();
        }
        threads->stepped();
        rl::preemption_disabler indivisible(rl::ctx());
        rl::systemwide_fence(at(site));
    }
}

void model_copy(void *to, const void *from, size_t size, const model_site *site)
{
    touch_bytes(from, size, false, site);
    touch_bytes(to, size, true, site);
    std::memcpy(to, from, size);
}

void *model_clear(void *mem, int byte, size_t size, const model_site *site)
{
    if (run.is_concurrent && offset_of(mem) < BLOCK_SIZE) {
        shadow->touch(LIFETIME, true, site);
    }
    return std::memset(mem, byte, size);
}

void *model_alloc(size_t size)
{
    return size <= BLOCK_SIZE ? memory : nullptr;
}

void model_free(void *mem, const model_site *site)
{
    check_alive(mem, site);
    shadow->touch(LIFETIME, true, site);
    run.is_freed = true;
}

/* As in the kernel, the comparison sees the latest value. A wake orders no memory. */
void model_sleep(const void *word, uint32_t expected, int64_t timeout_ns, const model_site *site)
{
    require(begin_step(word, sizeof expected, true, site), "a call sleeps with no one to wake it");
    if (peek(word, sizeof expected) == expected) {
        timeout_ns = word == run.untimed_word && timeout_ns > BRIEF_NS ? -1 : timeout_ns;
        trace(timeout_ns < 0 ? "sleeps" : "sleeps with a timeout", site);
        if (!threads->sleep(word, timeout_ns)) {
            rl::ctx().fail_test("", rl::test_result_deadlock, at(site));
        }
        switch_threads();
    }
}

void model_wake(const void *word, bool wakes_all, const model_site *site)
{
    run.wakes++;
    if (begin_step(word, sizeof(uint32_t), true, site)) {
        trace(wakes_all ? "wakes the sleepers" : "wakes a sleeper", site);
        threads->wake(word, wakes_all);
    }
}

bool model_lock(int fd, uint64_t byte, const model_site *site)
{
    uint32_t *lock = look_at_lock(byte, true, site);
    if (is_anothers(lock, fd)) {
        return false;
    }
    write(lock, sizeof *lock, static_cast<uint32_t>(fd), true, MODEL_RELEASE, site);
    return true;
}

bool model_is_locked(int fd, uint64_t byte, const model_site *site)
{
    return is_anothers(look_at_lock(byte, false, site), fd);
}

int64_t model_now()
{
    return run.is_concurrent ? threads->read_clock() : 0;
}
