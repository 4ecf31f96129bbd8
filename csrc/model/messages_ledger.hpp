/* What became of each message in one execution, and the promises that this must keep. A broken one
 * fails the execution. Times are the machine's steps. */
#ifndef RINGQ_MODEL_MESSAGES_LEDGER_HPP
#define RINGQ_MODEL_MESSAGES_LEDGER_HPP

#include "ringq.h"

#include <array>
#include <climits>

namespace model::messages {

constexpr unsigned NEVER = UINT_MAX;

enum class Fate {
    UNFINISHED, /* may hold room, and must not arrive */
    OFFERED,    /* its enqueue or commit has begun, so it may arrive */
    ACCEPTED,   /* must arrive */
    REFUSED
};

struct Message {
    size_t length = 0;
    unsigned process = 0;
    Fate fate = Fate::UNFINISHED;
    unsigned start = 0;
    unsigned end = NEVER; /* of its last call, or of its process */
    bool was_seen = false;
    bool may_be_gone = false; /* a pop has begun */
    unsigned gone = NEVER;    /* when one returned */
};

class Ledger {
public:
    Message &add(size_t length, unsigned process, Fate fate);
    void end_process(unsigned process);

    /* Each takes the answer to a call that has just ended. */
    void claimed(Message &message, ringq_status status);
    Message &saw(size_t length);
    void saw_none(ringq_status status, unsigned start);

    void begin_close();
    void end_close();

    /* Once the queue is drained. */
    void check_all_arrived() const;

    void print() const;

private:
    template <class Predicate>
    bool any(Predicate holds) const;
    bool was_ready(const Message &message, unsigned time) const;

    std::array<Message, 8> messages_{};
    size_t count_ = 0;
    size_t last_seen_ = 0;
    bool may_be_closed_ = false;
    unsigned closed_ = NEVER;
    bool is_drained_ = false;
};

} // namespace model::messages

#endif
