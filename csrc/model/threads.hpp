/* Which thread runs, which sleep on a futex, and the clock. It is unfair on purpose: a
 * preempted thread stays stopped while another can run, so a call that spins on it is stuck. */
#ifndef RINGQ_MODEL_THREADS_HPP
#define RINGQ_MODEL_THREADS_HPP

#include "search.hpp"

namespace model {

constexpr unsigned MOST_THREADS = 4;

/* A timeout that the clock never reaches, so a wake-up that such a wait loses is a deadlock. */
constexpr int64_t DISTANT_NS = int64_t{1} << 60;

/* A timeout that a few naps, or one jump of the clock, use up. */
constexpr int64_t BRIEF_NS = 100000;

class Threads {
public:
    /* If freezes_first, thread 0 stays preempted until all the others have ended. */
    Threads(Search &search, unsigned count, bool freezes_first);

    unsigned current() const
    {
        return current_;
    }

    int64_t clock() const
    {
        return clock_;
    }

    bool all_ended() const
    {
        return ended_ == count_;
    }

    /* Comes before a step. True if another thread is now the current one. */
    bool maybe_preempt();

    /* The current thread has made a step, so stopping it is no longer the same as not
     * resuming it. */
    void stepped()
    {
        just_resumed_ = false;
    }

    /* Both stop the current thread, and return false if no thread can go on. */
    bool end();
    bool sleep(const void *word, int64_t timeout_ns);

    void wake(const void *word, bool wakes_all);
    int64_t read_clock();

private:
    enum class State { READY, ASLEEP, FROZEN, ENDED };
    struct Thread {
        State state = State::READY;
        const void *word = nullptr;
        int64_t alarm = 0;
    };

    bool has_alarm(unsigned thread) const;
    bool hand_over();
    void resume(unsigned thread);

    Search &search_;
    unsigned count_;
    bool freezes_first_;
    std::array<Thread, MOST_THREADS> threads_{};
    unsigned current_ = 0;
    unsigned ended_ = 0;
    bool just_resumed_ = true;
    int64_t clock_ = 0;
};

} // namespace model

#endif
