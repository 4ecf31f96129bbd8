/* The only file that sees Relacy, which supplies the memory model, the race detector, the
 * fibers and the trace. Its own schedulers cannot bound stale reads, so Search and Threads
 * make its choices. */
#include "machine.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <stddef.h> /* Relacy needs ptrdiff_t outside std */
#include <utility>

#include <relacy/relacy.hpp>

namespace model {

namespace {

constexpr size_t MOST_ATOMICS = 48;
constexpr size_t PLAIN_WORDS = BLOCK_SIZE / sizeof(uint64_t);
constexpr size_t LIFETIME = PLAIN_WORDS + NOTES; /* clearing and freeing write this variable */

alignas(BLOCK_SIZE) unsigned char memory[BLOCK_SIZE];

/* What explore was given. */
struct Task {
    Program *program;
    unsigned threads;
    bool freezes_first;
    Search *search;
    unsigned first_step; /* the program may have made calls beforehand */
} task;

/* One execution, apart from what Relacy keeps. */
struct Execution {
    bool is_concurrent = false;
    unsigned steps = 0;
    unsigned wakes = 0;
    unsigned older_stores = 0; /* that the running load could still go back over */
    bool has_read_stale = false;
    bool is_freed = false;
    std::array<unsigned *, MOST_THREADS> call_start{};
} run;

std::optional<Threads> threads;

rl::debug_info at(const model_site *site)
{
    return {site->function, site->file, site->line};
}

rl::memory_order to_relacy(model_order order)
{
    constexpr std::array orders{rl::mo_relaxed, rl::mo_acquire, rl::mo_release, rl::mo_acq_rel,
                                rl::mo_seq_cst};
    return orders[order];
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

struct Atomic {
    rl::atomic<uint64_t> checked;
    unsigned stores = 0;
};

/* Relacy's test: it maps addresses to checked atomics and variables, made on first use. */
class Shadow : public rl::test_suite<Shadow, MOST_THREADS> {
public:
    static inline Shadow *current;

    Shadow()
    {
        current = this;
    }

    ~Shadow()
    {
        for (rl::var_data *variable : variables_) {
            if (variable != nullptr) {
                rl::ctx().var_dtor(variable);
            }
        }
    }

    static void before()
    {
        task.program->before();
        run.is_concurrent = true;
    }

    static void thread(unsigned index)
    {
        task.program->thread(index);
    }

    static void after()
    {
        run.is_concurrent = false;
        task.program->after();
    }

    Atomic &atomic(const void *word, size_t size)
    {
        uint8_t &number = numbers_[offset_of(word) / sizeof(uint32_t)];
        if (number == 0) {
            number = ++used_;
            atomics_.at(number).emplace().checked.store(peek(word, size), rl::mo_relaxed,
                                                        {"(its first value)"});
        }
        return *atomics_[number];
    }

    void touch(size_t index, bool writes, const model_site *site)
    {
        rl::context &context = rl::ctx();
        rl::var_data *&variable = variables_.at(index);
        variable = variable != nullptr ? variable : context.var_ctor();
        if (!(writes ? variable->store(*context.threadx_) : variable->load(*context.threadx_))) {
            context.fail_test(site->function, rl::test_result_data_race, at(site));
        }
    }

private:
    std::array<uint8_t, WORDS> numbers_{};
    uint8_t used_ = 0;
    std::array<std::optional<Atomic>, MOST_ATOMICS> atomics_;
    std::array<rl::var_data *, LIFETIME + 1> variables_{};
};

/* The interface that Relacy asks of a scheduler. */
struct Scheduler {
    struct shared_context_t {};

    Scheduler(rl::test_params & /*params*/, shared_context_t & /*shared*/, int /*dynamic*/)
    {
    }

    static rl::thread_id_t iteration_begin(rl::iteration_t /*number*/)
    {
        run = {};
        run.steps = task.first_step;
        task.search->rewind();
        threads.emplace(*task.search, task.threads, task.freezes_first);
        return static_cast<rl::thread_id_t>(threads->current());
    }

    static bool iteration_end()
    {
        return !task.search->advance();
    }

    static rl::thread_id_t schedule(rl::unpark_reason & /*reason*/, unsigned /*yield*/)
    {
        return static_cast<rl::thread_id_t>(threads->current());
    }

    static rl::thread_finish_result thread_finished()
    {
        if (threads->end()) {
            return rl::thread_finish_result_normal;
        }
        return threads->all_ended() ? rl::thread_finish_result_last
                                    : rl::thread_finish_result_deadlock;
    }

    /* Relacy asks whether a load goes one store back, where the memory model allows it. */
    static unsigned rand(unsigned /*limit*/, rl::sched_type type)
    {
        if (type != rl::sched_type_atomic_load || run.older_stores == 0 ||
            task.search->deviate(2) == 0) {
            return 0;
        }
        run.older_stores--;
        run.has_read_stale = true;
        return 1;
    }

    /* The rest serves parts of Relacy that are not used here. */
    static rl::iteration_t iteration_count()
    {
        return 1;
    }
    static bool park_current_thread(bool /*timed*/, bool /*spurious*/)
    {
        std::abort();
    }
    static void unpark_thread(rl::thread_id_t /*thread*/, bool /*switches*/)
    {
        std::abort();
    }
    static rl::thread_id_t create_thread()
    {
        std::abort();
    }
    static void get_state(std::ostream & /*state*/)
    {
    }
    static void set_state(std::istream & /*state*/)
    {
    }
};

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
        Shadow::current->touch(LIFETIME, false, site);
    }
}

/* Comes before each indivisible step, and may let other threads run first. False if the step
 * is on plain memory, as no other thread exists. */
bool begin_step(const void *word, size_t size, bool writes, const model_site *site)
{
    require(offset_of(word) <= BLOCK_SIZE - size && offset_of(word) % size == 0,
            "an atomic access is misaligned or outside the block");
    if (run.is_concurrent) {
        unsigned self = threads->current();
        unsigned *&start = run.call_start[self];
        bool matters = start != nullptr;
        for (size_t offset = 0; offset < size; offset += sizeof(uint64_t)) {
            size_t index = (offset_of(word) + offset) / sizeof(uint32_t);
            matters |= task.search->is_contended(index, self, writes);
        }
        if (matters && threads->maybe_preempt()) {
            rl::ctx().sched();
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

uint64_t read(const void *word, size_t size, bool may_be_stale, model_order order,
              const model_site *site)
{
    rl::preemption_disabler indivisible(rl::ctx());
    Atomic &atomic = Shadow::current->atomic(word, size);
    run.older_stores = may_be_stale ? atomic.stores : 0;
    return atomic.checked.load(to_relacy(order), at(site));
}

void write(void *word, size_t size, uint64_t value, bool also_reads, model_order order,
           const model_site *site)
{
    if (run.is_concurrent) {
        rl::preemption_disabler indivisible(rl::ctx());
        Atomic &atomic = Shadow::current->atomic(word, size);
        atomic.stores++;
        value = size == sizeof(uint32_t) ? static_cast<uint32_t>(value) : value;
        if (also_reads) {
            atomic.checked.exchange(value, to_relacy(order), at(site));
        } else {
            atomic.checked.store(value, to_relacy(order), at(site));
        }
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
            Shadow::current->touch(offset / sizeof(uint64_t), writes, site);
        }
    }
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
    bool passed =
        rl::run_test<Shadow, Scheduler>(params, ignored, false) == rl::test_result_success;
    if (!passed) {
        params.collect_history = true;
        rl::run_test<Shadow, Scheduler>(params, ignored, true);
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
        Shadow::current->touch(PLAIN_WORDS + note, true, site);
    }
}

void read_note(unsigned note, const model_site *site)
{
    if (run.is_concurrent) {
        Shadow::current->touch(PLAIN_WORDS + note, false, site);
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

bool is_freed()
{
    return run.is_freed;
}

} // namespace model

using namespace model;

uint64_t model_load(const void *word, size_t size, model_order order, const model_site *site)
{
    return begin_step(word, size, false, site) ? read(word, size, true, order, site)
                                               : peek(word, size);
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
    bool is_checked = begin_step(word, size, true, site);
    if (peek(word, size) == peek(expected, size)) {
        write(word, size, value, true, success, site);
        return true;
    }
    poke(expected, size, is_checked ? read(word, size, false, failure, site) : peek(word, size));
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
    write(&words[0], sizeof(uint64_t), new_first, true, order, site);
    write(&words[1], sizeof(uint64_t), new_second, true, order, site);
    return true;
}

void model_fence(model_order order)
{
    if (run.is_concurrent && order != MODEL_RELAXED) {
        rl::atomic_thread_fence(to_relacy(order), RL_INFO);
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
        Shadow::current->touch(LIFETIME, true, site);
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
    Shadow::current->touch(LIFETIME, true, site);
    run.is_freed = true;
}

/* As in the kernel, the comparison sees the latest value. A wake orders no memory. */
void model_sleep(const void *word, uint32_t expected, int64_t timeout_ns, const model_site *site)
{
    require(begin_step(word, sizeof expected, true, site), "a call sleeps with no one to wake it");
    if (peek(word, sizeof expected) == expected) {
        trace(timeout_ns < 0 ? "sleeps" : "sleeps with a timeout", site);
        if (!threads->sleep(word, timeout_ns)) {
            rl::ctx().fail_test("", rl::test_result_deadlock, at(site));
        }
        rl::ctx().sched();
    }
}

void model_wake(const void *word, const model_site *site)
{
    run.wakes++;
    if (begin_step(word, sizeof(uint32_t), true, site)) {
        trace("wakes the sleepers", site);
        threads->wake(word);
    }
}

int64_t model_now()
{
    return run.is_concurrent ? threads->read_clock() : 0;
}
