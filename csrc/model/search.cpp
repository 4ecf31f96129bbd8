#include "search.hpp"

namespace model {

namespace {

constexpr unsigned MOST_DEVIATIONS = 16; /* a loop can read stale values without end */
constexpr uint64_t BUDGET_PER_RANDOM_RUN = 4;

} // namespace

/* NOLINTNEXTLINE(cert-msc32-c,cert-msc51-cpp): runs must repeat */
Search::Search(Effort effort) : effort_(effort)
{
}

/* Repeats the trail's next choice or, at its end, adds one. */
unsigned Search::follow(unsigned options, unsigned if_new)
{
    if (depth_ == length_) {
        trail_.at(length_++) = {static_cast<uint8_t>(if_new), static_cast<uint8_t>(options)};
    }
    return trail_[depth_++].taken;
}

unsigned Search::choose(unsigned options)
{
    if (options == 1) {
        return 0;
    }
    return follow(options, is_random_ ? static_cast<unsigned>(random_() % options) : 0);
}

unsigned Search::deviate(unsigned options)
{
    if (options == 1) {
        return 0;
    }
    if (deviations_ == bound_) {
        cut_off_ = true;
        return 0;
    }
    unsigned if_new = 0;
    uint64_t rarity = uint64_t{3} << coverage_.random % 4; /* one choice in 3, 6, 12 or 24 */
    if (is_random_ && random_() % rarity == 0) {
        if_new = 1 + static_cast<unsigned>(random_() % (options - 1));
    }
    unsigned taken = follow(options, if_new);
    deviations_ += taken != 0 ? 1 : 0;
    return taken;
}

bool Search::is_contended(size_t word, unsigned thread, bool writes)
{
    auto self = static_cast<uint8_t>(1U << thread);
    size_t readers = 2 * word;
    size_t writers = readers + 1;
    seen_[writes ? writers : readers] |= self;
    return is_random_ || ((known_[writers] | (writes ? known_[readers] : 0)) & ~self) != 0;
}

void Search::rewind()
{
    depth_ = 0;
    deviations_ = 0;
}

bool Search::backtrack()
{
    for (; length_ > 0; length_--) {
        Choice &last = trail_[length_ - 1];
        if (++last.taken < last.options) {
            return true;
        }
    }
    return false;
}

void Search::end_pass()
{
    spent_ += executions_;
    if (known_ == seen_) {
        uint64_t before = coverage_.in_last_pass;
        uint64_t expected = before != 0 ? executions_ * executions_ / before : executions_;
        coverage_ = {bound_, !cut_off_, executions_, 0};
        is_random_ = bound_ >= effort_.least_bound &&
                     (bound_ >= MOST_DEVIATIONS || spent_ + expected > effort_.budget);
        bound_ = is_random_ ? MOST_DEVIATIONS : bound_ + 1;
    }
    known_ = seen_;
    executions_ = 0;
    cut_off_ = false;
}

bool Search::advance()
{
    if (is_random_) {
        length_ = 0;
        coverage_.random++;
    } else {
        executions_++;
        if (!backtrack()) {
            end_pass();
        }
    }
    return !coverage_.exhaustive &&
           !(is_random_ && coverage_.random >= effort_.budget / BUDGET_PER_RANDOM_RUN);
}

} // namespace model
