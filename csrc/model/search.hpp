/* Decides which executions of a scenario are run.
 *
 * An execution is a sequence of choices. Which thread goes on when the running one ends or
 * sleeps is a free choice, and so is the step at which a mortal call dies. Every other departure
 * from the plain run is a deviation: a preemption, a load that reads one store further back, an
 * early return from a sleep, a jump of the clock. A pass runs every execution with at most some
 * number of deviations. Passes deepen while the budget lasts, and random executions with more
 * deviations follow. */
#ifndef RINGQ_MODEL_SEARCH_HPP
#define RINGQ_MODEL_SEARCH_HPP

#include <array>
#include <cstddef>
#include <cstdint>
#include <random>

namespace model {

constexpr size_t BLOCK_SIZE = 4096;
constexpr size_t WORDS = BLOCK_SIZE / sizeof(uint32_t);
constexpr unsigned MOST_STEPS = 4000; /* an execution that takes more is stuck */

struct Effort {
    unsigned least_bound; /* reached whatever it costs */
    uint64_t budget;      /* of executions, which a deeper pass must be expected to keep to */
};

struct Coverage {
    unsigned bound = 0;
    bool exhaustive = false; /* the bound cut nothing off */
    uint64_t in_last_pass = 0;
    uint64_t random = 0;
};

class Search {
public:
    explicit Search(Effort effort);

    /* Both return a number below options. For deviate, all but 0 count as a deviation. */
    unsigned choose(unsigned options);
    unsigned deviate(unsigned options);

    /* Records an access, and tells whether it can conflict with another thread's. Only then
     * can a preemption before it matter. A pass that finds a new access is run again. */
    bool is_contended(size_t word, unsigned thread, bool writes);

    /* Starts the current execution, which may be a repeat. */
    void rewind();

    /* Moves on to the next execution. False if there is none. */
    bool advance();

    const Coverage &coverage() const
    {
        return coverage_;
    }

private:
    struct Choice {
        uint8_t taken;
        uint8_t options;
    };
    using Accesses = std::array<uint8_t, 2 * WORDS>; /* sets of threads: readers, writers */

    unsigned follow(unsigned options, unsigned if_new);
    bool backtrack();
    void end_pass();

    Effort effort_;
    Coverage coverage_;
    std::array<Choice, 4 * MOST_STEPS> trail_{};
    size_t length_ = 0;
    size_t depth_ = 0;
    unsigned bound_ = 0;
    unsigned deviations_ = 0;
    bool cut_off_ = false;
    uint64_t executions_ = 0; /* in this pass */
    uint64_t spent_ = 0;      /* in the passes before */
    Accesses known_{};
    Accesses seen_{};
    bool is_random_ = false;
    std::minstd_rand random_; /* NOLINT(cert-msc32-c,cert-msc51-cpp): runs must repeat */
};

} // namespace model

#endif
