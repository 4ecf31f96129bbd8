/* Relacy's view of the block in one execution: a checked atomic for each word and a checked
 * variable for each plain place, made on first use. */
#ifndef RINGQ_MODEL_SHADOW_HPP
#define RINGQ_MODEL_SHADOW_HPP

#include "machine.hpp"

#include <optional>
#include <stddef.h> /* Relacy needs ptrdiff_t outside std */

#include <relacy/relacy.hpp>

namespace model {

/* The variables: each 8 bytes of the block, the notes, and one that clearing and freeing write. */
constexpr size_t FIRST_NOTE = BLOCK_SIZE / sizeof(uint64_t);
constexpr size_t LIFETIME = FIRST_NOTE + NOTES;

inline rl::debug_info at(const model_site *site)
{
    return {site->function, site->file, site->line};
}

inline rl::memory_order to_relacy(model_order order)
{
    constexpr std::array orders{rl::mo_relaxed, rl::mo_acquire, rl::mo_release, rl::mo_acq_rel,
                                rl::mo_seq_cst};
    return orders[order];
}

struct Atomic {
    rl::atomic<uint64_t> checked;
    unsigned stores = 0;
    std::optional<size_t> seq_cst_store; /* its place in the log, if the latest was one */
};

class Shadow {
public:
    /* How many stores the running load may still go back over. */
    unsigned older_stores = 0;

    /* Whether a seq_cst load has missed a seq_cst store that ran before it. */
    bool has_reordered = false;

    ~Shadow()
    {
        for (rl::var_data *variable : variables_) {
            if (variable != nullptr) {
                rl::ctx().var_dtor(variable);
            }
        }
    }

    Atomic &atomic(size_t word, uint64_t first_value)
    {
        uint8_t &number = numbers_[word];
        if (number == 0) {
            rl::preemption_disabler indivisible(rl::ctx());
            number = ++used_;
            atomics_.at(number).emplace().checked.store(first_value, rl::mo_relaxed,
                                                        {"(its first value)"});
        }
        return *atomics_[number];
    }

    /* Relacy orders seq_cst operations as they run, but C does not. So a seq_cst load that can
     * be ordered before the latest store is made with acquire, which may miss that store. */
    uint64_t load(Atomic &atomic, bool may_be_stale, model_order order, const model_site *site)
    {
        rl::preemption_disabler indivisible(rl::ctx());
        bool may_reorder = may_be_stale && order == MODEL_SEQ_CST && atomic.seq_cst_store &&
                           !follows_any_since(*atomic.seq_cst_store);
        older_stores = may_reorder ? 1 : may_be_stale ? atomic.stores : 0;
        uint64_t value =
            atomic.checked.load(may_reorder ? rl::mo_acquire : to_relacy(order), at(site));
        has_reordered |= may_reorder && older_stores == 0;
        return value;
    }

    void store(Atomic &atomic, uint64_t value, bool also_reads, model_order order,
               const model_site *site)
    {
        rl::preemption_disabler indivisible(rl::ctx());
        if (also_reads) {
            atomic.checked.exchange(value, to_relacy(order), at(site));
        } else {
            atomic.checked.store(value, to_relacy(order), at(site));
        }
        atomic.stores++;
        atomic.seq_cst_store = order == MODEL_SEQ_CST ? std::optional{logged_} : std::nullopt;
        log(order);
    }

    /* Both words change at one time, so whoever sees either sees the other. */
    void swap_pair(Atomic &first, Atomic &second, uint64_t new_first, uint64_t new_second,
                   model_order order, const model_site *site)
    {
        rl::timestamp_t &now = rl::ctx().threadx_->own_acq_rel_order_;
        rl::timestamp_t before = now;
        store(first, new_first, true, order, site);
        now = before;
        store(second, new_second, true, order, site);
    }

    void fence(model_order order)
    {
        rl::preemption_disabler indivisible(rl::ctx());
        rl::atomic_thread_fence(to_relacy(order), RL_INFO);
        log(order);
    }

    void touch(size_t index, bool writes, const model_site *site)
    {
        rl::context &context = rl::ctx();
        rl::var_data *&variable = variables_.at(index);
        variable = variable != nullptr ? variable : context.var_ctor();
        if (!(writes ? variable->store(*context.threadx_) : variable->load(*context.threadx_))) {
            context.fail_test(site->function, rl::test_result_data_race, at(site));
        }
    }

private:
    static constexpr size_t MOST_ATOMICS = 48;

    /* A seq_cst store or fence, by its thread's own clock. */
    struct Moment {
        rl::thread_id_t thread;
        rl::timestamp_t time;
    };

    void log(model_order order)
    {
        if (order == MODEL_SEQ_CST) {
            const rl::thread_info_base &self = *rl::ctx().threadx_;
            log_.at(logged_++) = {self.index_, self.own_acq_rel_order_};
        }
    }

    /* Whether a logged operation from first on happens before this thread's next. Loads are not
     * logged, as they can move back with it. */
    bool follows_any_since(size_t first) const
    {
        const rl::timestamp_t *known = rl::ctx().threadx_->acq_rel_order_;
        for (size_t i = first; i < logged_; i++) {
            if (known[log_[i].thread] >= log_[i].time) {
                return true;
            }
        }
        return false;
    }

    std::array<uint8_t, WORDS> numbers_{};
    uint8_t used_ = 0;
    std::array<std::optional<Atomic>, MOST_ATOMICS> atomics_;
    std::array<rl::var_data *, LIFETIME + 1> variables_{};
    static inline std::array<Moment, 2 * MOST_STEPS> log_; /* too large to clear each time */
    size_t logged_ = 0;
};

} // namespace model

#endif
