#include "rival.hpp"

#include "machine.hpp"

#include <array>

#include "platform.h"

#include "csrc/core/wait.h"

namespace model {

namespace {

constexpr unsigned MOST_OWN_STEPS = 20;

/* Before each step it enqueues and, where its plan has a bit set, also dequeues. */
struct Rival {
    ringq *q = nullptr;
    uint32_t plan = 0;
    unsigned turns = 0;
    int64_t held = 0; /* by its own calls */
    bool has_seen_more = false;

    void take_turn()
    {
        require(turns < MOST_OWN_STEPS, "a rival can keep an enqueue from ending");
        uint64_t item = 0;
        held += ringq_try_enqueue(q, &item) == RINGQ_OK ? 1 : 0;
        if ((plan >> (MOST_OWN_STEPS - ++turns) & 1) != 0) {
            held -= ringq_try_dequeue(q, &item) == RINGQ_OK ? 1 : 0;
        }
        has_seen_more |=
            static_cast<int64_t>(ringq_len(q)) > held ||
            (held < static_cast<int64_t>(ringq_cap(q)) && !rq_is_ready(q, RQ_PRODUCERS));
    }
};

/* Returns how many turns the rival had. */
unsigned race(ringq_kind kind, size_t capacity, size_t batch, uint32_t plan)
{
    static Rival rival;
    rival = {nullptr, plan};
    restart();
    require(ringq_init(&rival.q, block(), BLOCK_SIZE, kind, capacity, sizeof(uint64_t)) == RINGQ_OK,
            "ringq_init failed");
    std::array<uint64_t, 8> items{};
    size_t moved = 0;
    before_each_step([] { rival.take_turn(); });
    ringq_try_enqueue_batch(rival.q, items.data(), batch, &moved);
    before_each_step(nullptr);
    require(moved > 0 || !rival.has_seen_more,
            "a refused item showed in the length, or would have put a producer to sleep");

    size_t left = 0;
    ringq_try_dequeue_batch(rival.q, items.data(), items.size(), &left);
    require(static_cast<int64_t>(left - moved) == rival.held, "an item was lost or doubled");
    ringq_try_enqueue_batch(rival.q, items.data(), items.size(), &moved);
    require(moved == capacity, "the drained queue does not take exactly its capacity");
    return rival.turns;
}

} // namespace

void check_format_1_is_not_overdrawn()
{
    static ringq *q;
    static unsigned turns;
    restart();
    require(ringq_init(&q, block(), BLOCK_SIZE, RINGQ_MPSC, 1, 0) == RINGQ_OK, "ringq_init failed");
    q->version = 1;
    for (unsigned last = 0; last < MOST_OWN_STEPS; last++) {
        turns = last;
        before_each_step([] {
            require(q->tail.latest - q->head.latest <= RQ_STEP, "a tail of format 1 is not exact");
            if (turns > 0 && ringq_try_enqueue(q, nullptr) == RINGQ_OK && --turns > 0) {
                ringq_try_dequeue(q, nullptr);
            }
        });
        ringq_try_enqueue(q, nullptr);
        before_each_step(nullptr);
        ringq_try_dequeue(q, nullptr);
        restart();
    }
}

unsigned check_against_rival(ringq_kind kind, size_t capacity)
{
    constexpr uint32_t plans = 1U << MOST_OWN_STEPS;
    unsigned races = 0;
    for (size_t batch = 1; batch <= 2; batch++) {
        /* Plans that differ only after the last turn are the same race. */
        for (uint32_t plan = 0; plan < plans; races++) {
            plan += plans >> race(kind, capacity, batch, plan);
        }
    }
    restart();
    return races;
}

} // namespace model
