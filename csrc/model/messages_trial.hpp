/* One scenario on Messages: makes each process's calls, ends processes, and checks the outcome. */
#ifndef RINGQ_MODEL_MESSAGES_TRIAL_HPP
#define RINGQ_MODEL_MESSAGES_TRIAL_HPP

#include "machine.hpp"
#include "messages_ledger.hpp"
#include "messages_scenarios.hpp"

namespace model::messages {

class Trial final : public Program {
public:
    /* Builds the queue that every execution starts from. */
    explicit Trial(const Scenario &scenario);

    void before() override;
    void thread(unsigned index) override;
    void after() override;

    const Ledger &history() const
    {
        return now_.ledger;
    }

private:
    static constexpr unsigned NO_PROCESS = UINT_MAX;

    struct Process {
        PrivatePage page{};
        bool is_alive = false;
        unsigned wants_to_consume = NEVER; /* since this step */
        bool is_consumer = false;
        unsigned end = NEVER;
    };

    /* What a thread keeps between its calls. */
    struct Caller {
        unsigned process = NO_PROCESS;
        ringq_reservation reservation{};
        Message *reserved = nullptr;
        Message *peeked = nullptr;
        const void *place = nullptr; /* of peeked */
    };

    struct State {
        Ledger ledger;
        std::array<Process, 8> processes;
        unsigned started = 0;
        uint64_t orphans = 0; /* the claims that processes have left open */
    };

    bool has(Trait trait) const;
    size_t grains() const;
    void make_queue();
    void run(Caller &caller, const Calls &calls);
    ringq_status perform(Caller &caller, const Call &call);
    ringq_status move_message(Caller &caller, const Call &call, size_t *length);
    void start_process(Caller &caller);
    void open();
    void end_process(unsigned process);
    size_t open_claims(std::optional<uint32_t> peer) const;
    ringq_status enqueue(Caller &caller, const Call &call);
    ringq_status end_reservation(Caller &caller, bool commits);
    ringq_status dequeue(Caller &caller, const Call &call, size_t *length);
    void check_role(unsigned process, ringq_status status, unsigned start);
    ringq_status pop(Caller &caller);
    void pass_through(size_t length);
    void check_still_works();

    const Scenario &scenario_;
    ringq *q_;
    std::array<unsigned, MOST_THREADS> first_processes_{};
    State first_;
    State now_;
    std::array<unsigned char, BLOCK_SIZE> first_block_{};
};

} // namespace model::messages

#endif
