#include "history.hpp"

#include "machine.hpp"

#include <cinttypes>
#include <cstdio>

namespace model {

namespace {

using Set = uint64_t; /* of events, by index */

/* The queue that the contract describes. Items are small numbers, a byte each, oldest lowest. */
struct Plain {
    uint64_t items = 0;
    size_t length = 0;
    uint64_t dropped = 0;
    const Event *close = nullptr;
    bool is_drained = false; /* a consumer was told RINGQ_CLOSED */

    uint64_t pop()
    {
        uint64_t oldest = items & UINT8_MAX;
        items >>= 8;
        length--;
        return oldest;
    }
};

bool precedes(const Event &a, const Event &b)
{
    return a.call == b.call ? &a < &b : a.end <= b.start;
}

bool overlap(const Event &a, const Event &b)
{
    return !precedes(a, b) && !precedes(b, a);
}

bool is_full_or_empty(const Event &event)
{
    return event.status == RINGQ_FULL || event.status == RINGQ_EMPTY;
}

class Judge {
public:
    Judge(const Event *events, unsigned size, const Circumstances &circumstances)
        : events_(events), size_(size), facts_(circumstances)
    {
    }

    /* Whether some order of the calls, true to their times, gives these answers on a plain
     * queue. Only LFQ's full and empty take part. */
    bool is_linearizable() const
    {
        Set all = 0;
        for (unsigned i = 0; i < size_; i++) {
            if ((facts_.kind == RINGQ_LFQ && !facts_.has_reordered) ||
                !is_full_or_empty(events_[i])) {
                all |= Set{1} << i;
            }
        }
        return can_finish(all, Plain{});
    }

    /* Whether a try that said full or empty had a reason that the contract accepts. */
    bool is_excused(const Event &refusal) const
    {
        bool is_full = refusal.status == RINGQ_FULL;
        int64_t gained = 0; /* the most items, or the fewest, that it could have met */
        bool is_closed = false;
        bool may_be_eviction = false; /* a dequeue in flight holds a slot, and looks like one */
        for (unsigned i = 0; i < size_; i++) {
            const Event &other = events_[i];
            bool moved = other.status == RINGQ_OK;
            if (other.action == Action::CLOSE) {
                is_closed |= precedes(other, refusal);
                if (refusal.or_closed && !precedes(refusal, other)) {
                    return true;
                }
            } else if (other.action == refusal.action) {
                if (is_full && facts_.kind == RINGQ_MPSC && !moved && other.call != refusal.call &&
                    overlap(other, refusal)) {
                    return true; /* a refused call has yet to take back what it added */
                }
                if (!is_full && facts_.kind == RINGQ_SEQ && moved && overlap(other, refusal)) {
                    may_be_eviction = true;
                }
                gained += moved && !precedes(refusal, other) ? 1 : 0;
            } else if (overlap(other, refusal) && (moved || !is_full)) {
                return true; /* a call in flight has claimed the slot */
            } else {
                gained -= moved && precedes(other, refusal) ? 1 : 0;
            }
        }
        if (is_closed) {
            return may_be_eviction;
        }
        return is_full ? facts_.has_skipped || gained >= static_cast<int64_t>(facts_.capacity)
                       : gained + static_cast<int64_t>(facts_.dropped) >= 0;
    }

private:
    bool can_finish(Set left, const Plain &queue) const
    {
        if (left == 0) {
            return queue.length == 0 && queue.dropped == facts_.dropped;
        }
        for (Set untried = left; untried != 0; untried &= untried - 1) {
            const Event &event = events_[__builtin_ctzll(untried)];
            Set rest = left & ~(untried & -untried);
            Plain after = queue;
            if (is_first(event, rest) && apply(event, after) && can_finish(rest, after)) {
                return true;
            }
        }
        return false;
    }

    bool is_first(const Event &event, Set others) const
    {
        for (; others != 0; others &= others - 1) {
            if (precedes(events_[__builtin_ctzll(others)], event)) {
                return false;
            }
        }
        return true;
    }

    /* Whether the event may still act as on an open queue. */
    bool seems_open(const Event &event, const Plain &queue) const
    {
        return queue.close == nullptr || facts_.has_read_stale ||
               (facts_.kind != RINGQ_LFQ && overlap(event, *queue.close));
    }

    bool apply(const Event &event, Plain &queue) const
    {
        if (event.action == Action::CLOSE) {
            queue.close = queue.close != nullptr ? queue.close : &event;
            return true;
        }
        bool is_enqueue = event.action == Action::ENQUEUE;
        if (event.status == RINGQ_CLOSED || (event.or_closed && queue.close != nullptr)) {
            queue.is_drained |= !is_enqueue && !event.or_closed;
            return queue.close != nullptr && (is_enqueue || queue.length == 0);
        }
        if (is_full_or_empty(event)) {
            return seems_open(event, queue) && queue.length == (is_enqueue ? facts_.capacity : 0);
        }
        if (!is_enqueue) {
            return queue.length >= (event.is_eviction ? facts_.capacity : 1) &&
                   queue.pop() == event.item;
        }
        if (queue.length == facts_.capacity && facts_.kind == RINGQ_OVERWRITE) {
            queue.pop();
            queue.dropped++;
        }
        queue.items |= event.item << 8 * queue.length++;
        return seems_open(event, queue) && !queue.is_drained && queue.length <= facts_.capacity;
    }

    const Event *events_;
    unsigned size_;
    const Circumstances &facts_;
};

} // namespace

void History::add(const Event &event)
{
    require(size_ < MOST_EVENTS, "a call is repeated without end");
    events_[size_++] = event;
}

const char *History::judge(const Circumstances &circumstances) const
{
    Judge judge(events_.data(), size_, circumstances);
    if (!judge.is_linearizable()) {
        return "no order of the calls explains their answers";
    }
    for (unsigned i = 0; i < size_ && !circumstances.has_read_stale; i++) {
        if (is_full_or_empty(events_[i]) && !judge.is_excused(events_[i])) {
            return "a try said full or empty without cause";
        }
    }
    return nullptr;
}

void History::print() const
{
    constexpr std::array actions{"enqueue", "dequeue", "close"};
    for (unsigned i = 0; i < size_; i++) {
        const Event &event = events_[i];
        std::printf("call %u, steps %u to %u: %s: ", event.call, event.start, event.end,
                    actions[static_cast<size_t>(event.action)]);
        if (event.status == RINGQ_OK && event.action != Action::CLOSE) {
            std::printf("item %" PRIu64 "\n", event.item);
        } else {
            std::printf("%s\n", ringq_strerror(event.status));
        }
    }
}

} // namespace model
