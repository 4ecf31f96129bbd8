#include "messages_ledger.hpp"

#include <algorithm>
#include <cstdio>

#include "machine.hpp"

namespace model::messages {

template <class Predicate>
bool Ledger::any(Predicate holds) const
{
    return std::any_of(messages_.begin(), messages_.begin() + count_, holds);
}

Message &Ledger::add(size_t length, unsigned process, Fate fate)
{
    for (size_t i = 0; i < count_; i++) {
        if (messages_[i].length == length) { /* it is offered again */
            require(messages_[i].fate == Fate::REFUSED,
                    "the scenario has two messages of one length");
            return messages_[i] = {length, process, fate};
        }
    }
    return messages_.at(count_++) = {length, process, fate};
}

void Ledger::end_process(unsigned process)
{
    for (size_t i = 0; i < count_; i++) {
        if (messages_[i].process == process) {
            messages_[i].end = std::min(messages_[i].end, steps());
        }
    }
}

void Ledger::claimed(Message &message, ringq_status status)
{
    if (status == RINGQ_OK) {
        require(message.start < closed_, "a closed queue took a message");
        return;
    }
    message.fate = Fate::REFUSED;
    message.end = steps();
    auto held_room = [&message](const Message &other) {
        return other.fate != Fate::REFUSED && other.gone > message.start;
    };
    auto overlapped = [&message](const Message &other) {
        return &other != &message && other.end == NEVER;
    };
    require(status == RINGQ_CLOSED ? may_be_closed_
                                   : has_read_stale() || any(held_room) || any(overlapped),
            "an open and empty queue refused a message");
}

Message &Ledger::saw(size_t length)
{
    size_t index = 0;
    while (index < count_ && messages_[index].length != length) {
        index++;
    }
    require(index < count_, "a message has a length that no one enqueued");
    Message &message = messages_[index];
    const Message &last = messages_[last_seen_];
    require(!is_drained_, "a message arrived after the queue had said closed");
    require(message.fate == Fate::OFFERED || message.fate == Fate::ACCEPTED,
            "a message arrived that was not committed");
    require(message.gone == NEVER && (!message.was_seen || index == last_seen_),
            "a message arrived twice");
    require(index == last_seen_ || !last.was_seen || last.may_be_gone,
            "a consumer did not resume at the message that was being read");
    require(!any([&message](const Message &other) {
        return other.fate == Fate::ACCEPTED && other.end <= message.start && !other.was_seen;
    }),
            "a message passed an earlier one");
    message.was_seen = true;
    last_seen_ = index;
    return message;
}

/* Whether it was in the queue at that time, with no live producer's claim ahead of it. */
bool Ledger::was_ready(const Message &message, unsigned time) const
{
    auto held_it_up = [&message, time](const Message &other) {
        return other.start < message.end && other.end > time;
    };
    return message.fate == Fate::ACCEPTED && !message.may_be_gone && message.end <= time &&
           !any(held_it_up);
}

void Ledger::saw_none(ringq_status status, unsigned start)
{
    if (status == RINGQ_CLOSED) {
        require(may_be_closed_, "an open queue said closed");
        is_drained_ = true;
    }
    require(has_read_stale() ||
                !any([this, start](const Message &other) { return was_ready(other, start); }),
            "the consumer did not get a message that was ready");
}

void Ledger::begin_close()
{
    may_be_closed_ = true;
}

void Ledger::end_close()
{
    closed_ = std::min(closed_, steps());
}

void Ledger::check_all_arrived() const
{
    require(!any([](const Message &message) {
        return message.was_seen ? message.fate == Fate::REFUSED : message.fate == Fate::ACCEPTED;
    }),
            "an accepted message was lost, or a refused one arrived");
}

void Ledger::print() const
{
    constexpr std::array fates{"unfinished", "offered", "accepted", "refused"};
    for (size_t i = 0; i < count_; i++) {
        const Message &message = messages_[i];
        std::printf("%zu bytes from process %u at step %u: %s, %s\n", message.length,
                    message.process, message.start, fates[static_cast<size_t>(message.fate)],
                    message.was_seen ? "seen" : "not seen");
    }
}

} // namespace model::messages
