/* How an execution plugs into Relacy, which supplies the memory model, the race detector, the
 * fibers and the trace. Its own schedulers cannot bound stale reads, so Search and Threads make
 * its choices. Only machine.cpp includes this. */
#ifndef RINGQ_MODEL_EXECUTION_HPP
#define RINGQ_MODEL_EXECUTION_HPP

#include <csetjmp>
#include <tuple>

#include "shadow.hpp"

namespace model {

/* What explore was given. */
struct Task {
    Program *program;
    unsigned threads;
    bool freezes_first;
    Search *search;
    unsigned first_step; /* the program may have made calls beforehand */
};
inline Task task;

/* One execution, apart from what Relacy keeps. */
struct Execution {
    bool is_concurrent = false;
    unsigned steps = 0;
    unsigned wakes = 0;
    bool has_read_stale = false;
    bool is_freed = false;
    const void *untimed_word = nullptr;
    void (*before_step)() = nullptr;
    std::array<unsigned *, MOST_THREADS> call_start{};
    std::array<std::jmp_buf *, MOST_THREADS> on_death{};
    std::array<PrivatePage *, MOST_THREADS> pages{};
    PrivatePage *mapped = nullptr;
    std::tuple<unsigned, const void *, const model_site *> last_step{}; /* thread, word, site */
    unsigned repeats = 0;
};
inline Execution run;

inline std::optional<Threads> threads;
inline Shadow *shadow;

/* What Relacy makes anew for each execution. */
struct Test : rl::test_suite<Test, MOST_THREADS> {
    Shadow fresh;

    void before()
    {
        shadow = &fresh;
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
        if (type != rl::sched_type_atomic_load || shadow->older_stores == 0 ||
            task.search->deviate(2) == 0) {
            return 0;
        }
        shadow->older_stores--;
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

} // namespace model

#endif
