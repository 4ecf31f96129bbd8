/* One scenario on one queue: makes the calls through the public API and checks the outcome. */
#ifndef RINGQ_MODEL_TRIAL_HPP
#define RINGQ_MODEL_TRIAL_HPP

#include "history.hpp"
#include "machine.hpp"
#include "scenarios.hpp"

namespace model {

/* How a queue starts, and so which of their paths the calls take. */
enum class Path {
    FENCED,   /* in memory that another process could map */
    MAY_DROP, /* a single side drops its fence at its first move: see fence.h */
    UNFENCED, /* it has done so */
    FAST,     /* it is also at the start of a lap, and has its limit */
    INLINED   /* the same, with the calls of ringq_inline.h */
};

class Trial final : public Program {
public:
    /* Builds the queue that every execution starts from. */
    Trial(const Scenario &scenario, ringq_kind kind, size_t capacity, Path path);

    void before() override;
    void thread(unsigned index) override;
    void after() override;

    const History &history() const
    {
        return now_.history;
    }

private:
    struct State {
        History history;
        unsigned calls = 0;
        uint64_t next_item = 0;
        const void *held = nullptr; /* between dequeue's prepare and commit */
        uint64_t held_item = 0;
    };

    bool has(Trait trait) const;
    void make_queue();
    void approach_wrap();
    void open_fast_paths();
    bool perform(const Call &call);
    ringq_status move_items(const Call &call);
    ringq_status enqueue(const Call &call);
    ringq_status force_enqueue(const Call &call, const uint64_t *item, unsigned start);
    ringq_status dequeue(const Call &call);
    void commit();
    void close(const Call &call);
    bool attach();
    void record(Event event, const Call &call, const uint64_t *items, size_t moved);
    void check_still_works();

    const Scenario &scenario_;
    ringq_kind kind_;
    size_t capacity_;
    Path path_;
    bool peeks_; /* a prepare leaves its item in the queue */
    bool has_one_producer_;
    bool has_one_closer_;
    ringq *q_;
    State first_;
    State now_;
    std::array<unsigned char, BLOCK_SIZE> first_block_{};
};

} // namespace model

#endif
