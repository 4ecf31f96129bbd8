/* What the calls of one execution answered, and whether the contract allows it. */
#ifndef RINGQ_MODEL_HISTORY_HPP
#define RINGQ_MODEL_HISTORY_HPP

#include "ringq.h"

#include <array>

namespace model {

enum class Action { ENQUEUE, DEQUEUE, CLOSE };

/* One item's part in a call. A batch is an event for each item, then one for why it stopped. */
struct Event {
    Action action;
    ringq_status status;
    bool or_closed; /* a short batch does not say which of the two stopped it */
    uint64_t item;
    bool is_eviction; /* a forced enqueue's dequeue, which needs a full queue */
    unsigned call;
    unsigned start; /* in steps */
    unsigned end;
};

/* How the execution went, as far as the contract cares. */
struct Circumstances {
    ringq_kind kind;
    size_t capacity;
    uint64_t dropped;
    bool has_skipped;    /* FFQ: a skipped cell may have used up a place */
    bool has_read_stale; /* so a thread need not have seen a call that ended before its own */
    bool has_reordered;  /* not even through a seq_cst load */
};

class History {
public:
    static constexpr unsigned MOST_EVENTS = 48;

    void add(const Event &event);

    /* Returns the promise that was broken, or nullptr. The queue must have been drained. */
    const char *judge(const Circumstances &circumstances) const;

    void print() const;

private:
    std::array<Event, MOST_EVENTS> events_{};
    unsigned size_ = 0;
};

} // namespace model

#endif
