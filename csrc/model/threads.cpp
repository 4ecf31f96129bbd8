#include "threads.hpp"

#include <algorithm>

namespace model {

Threads::Threads(Search &search, unsigned count, bool freezes_first)
    : search_(search), count_(count), freezes_first_(freezes_first)
{
    hand_over();
}

bool Threads::has_alarm(unsigned thread) const
{
    return threads_[thread].state == State::ASLEEP && threads_[thread].alarm < DISTANT_NS / 2;
}

void Threads::resume(unsigned thread)
{
    if (has_alarm(thread)) {
        clock_ = std::max(clock_, threads_[thread].alarm);
    }
    threads_[thread].state = State::READY;
    current_ = thread;
    just_resumed_ = true;
}

bool Threads::maybe_preempt()
{
    if (just_resumed_) {
        return false;
    }
    std::array<unsigned, MOST_THREADS> options{current_};
    unsigned n = 1;
    for (unsigned thread = 0; thread < count_; thread++) {
        if (thread != current_ && (threads_[thread].state == State::READY || has_alarm(thread))) {
            options[n++] = thread;
        }
    }
    unsigned next = options[search_.deviate(n)];
    if (next == current_) {
        return false;
    }
    if (freezes_first_ && current_ == 0) {
        threads_[0].state = State::FROZEN;
    }
    resume(next);
    return true;
}

/* Goes on with any ready thread, or else the first alarm, or else the frozen thread. */
bool Threads::hand_over()
{
    std::array<unsigned, MOST_THREADS> ready{};
    unsigned n = 0;
    unsigned earliest = count_;
    for (unsigned thread = 0; thread < count_; thread++) {
        if (threads_[thread].state == State::READY) {
            ready[n++] = thread;
        } else if (has_alarm(thread) &&
                   (earliest == count_ || threads_[thread].alarm < threads_[earliest].alarm)) {
            earliest = thread;
        }
    }
    if (n > 0) {
        resume(ready[search_.choose(n)]);
    } else if (earliest != count_) {
        resume(earliest);
    } else if (threads_[0].state == State::FROZEN && ended_ == count_ - 1) {
        resume(0);
    } else {
        return false;
    }
    return true;
}

bool Threads::end()
{
    threads_[current_].state = State::ENDED;
    ended_++;
    return hand_over();
}

bool Threads::sleep(const void *word, int64_t timeout_ns)
{
    if (search_.deviate(2) != 0) { /* a signal */
        return true;
    }
    threads_[current_] = {State::ASLEEP, word, timeout_ns < 0 ? DISTANT_NS : clock_ + timeout_ns};
    return hand_over();
}

void Threads::wake(const void *word, bool wakes_all)
{
    std::array<Thread *, MOST_THREADS> asleep{};
    unsigned n = 0;
    for (Thread &thread : threads_) {
        if (thread.state == State::ASLEEP && thread.word == word) {
            asleep[n++] = &thread;
        }
    }
    if (!wakes_all && n > 1) {
        asleep[0] = asleep[search_.choose(n)];
        n = 1;
    }
    while (n > 0) {
        asleep[--n]->state = State::READY;
    }
}

int64_t Threads::read_clock()
{
    clock_ += search_.deviate(2) * BRIEF_NS;
    return clock_;
}

} // namespace model
