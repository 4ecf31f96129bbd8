#include "messages_trial.hpp"

#include <algorithm>
#include <utility>

#include "platform.h"

#include "csrc/core/check.h"
#include "csrc/core/messages.h"
#include "csrc/core/storage.h"
#include "watcher.hpp"

namespace model::messages {

namespace {

static_assert(sizeof(rq_local) == sizeof(PrivatePage), "a process keeps its whole rq_local");

/* As the format has them. A word's tag is its low bits: a peer's number, then a state. */
constexpr size_t GRAIN_SIZE = 16;
constexpr uint64_t TAGS = 1 << 12;
constexpr uint64_t STATES = 4;
constexpr uint64_t CLAIMED = 0;

constexpr uint64_t EARLIER_ORPHANS = TAGS - 1;

/* Room for the longest message of any scenario. */
using Bytes = std::array<unsigned char, 1024>;

unsigned char byte_of(size_t length, size_t index)
{
    return static_cast<unsigned char>(37 * length + index + 1);
}

void compose(Bytes &bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        bytes.at(i) = byte_of(length, i);
    }
}

void check_whole(const Bytes &bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        require(bytes.at(i) == byte_of(length, i), "a message has the wrong bytes");
    }
}

void check_in_place(const void *place, size_t length)
{
    Bytes bytes;
    require(length <= bytes.size(), "a message is longer than the queue allows");
    rq_copy(bytes.data(), place, length);
    check_whole(bytes, length);
}

void check_status(ringq_status status, const Call &call, ringq_status refusal, int64_t began_ns)
{
    require(status == RINGQ_OK || status == RINGQ_CLOSED ||
                status == (call.timeout_ns == 0 ? refusal : RINGQ_TIMEOUT),
            "a call gave a status that it must not give");
    require(status != RINGQ_TIMEOUT || elapsed_ns() - began_ns >= call.timeout_ns,
            "a call timed out early");
}

uint32_t peer_in(uint64_t word)
{
    return static_cast<uint32_t>(word % TAGS / STATES);
}

int fd_of(unsigned process)
{
    return static_cast<int>(process) + 1;
}

} // namespace

Trial::Trial(const Scenario &scenario) : scenario_(scenario), q_(reinterpret_cast<ringq *>(block()))
{
    std::fill_n(block(), BLOCK_SIZE, 0);
    make_queue();
    Caller first;
    start_process(first);
    open();
    for (size_t i = 0; i < scenario.threads.size(); i++) {
        Caller caller = first;
        if (scenario.threads[i].front().verb == Verb::OPEN) {
            caller.process = NO_PROCESS;
        } else if (scenario.threads[i].front().verb == Verb::WATCH) {
            caller.process = first_processes_.at(i - 1);
            watcher::open(q_, has(WRITABLE) ? RINGQ_WRITABLE : RINGQ_READABLE);
        } else if (!has(CREATED)) {
            start_process(caller);
            open();
        }
        first_processes_.at(i) = caller.process;
    }
    run(first, scenario.before);
    use_page(nullptr);
    first_ = now_;
    std::copy_n(block(), BLOCK_SIZE, first_block_.begin());
}

bool Trial::has(Trait trait) const
{
    return (scenario_.traits & trait) != 0;
}

size_t Trial::grains() const
{
    return std::max<size_t>(scenario_.capacity / GRAIN_SIZE, 1);
}

void Trial::make_queue()
{
    PrivatePage page{};
    use_page(&page);
    uint64_t start = (has(SIGN_WRAP) ? uint64_t{1} << 63 : 0) - 1;
    require(rq_init_at(&q_, block(), BLOCK_SIZE, &rq_messages, scenario_.capacity, 0, start) ==
                RINGQ_OK,
            "rq_init_at failed");
    for (size_t i = 1; i < grains() && !has(MID_RING); i++) {
        pass_through(0);
    }
    q_->orphans.latest = EARLIER_ORPHANS;
    q_->head.latest += EARLIER_ORPHANS;
    if (!has(SPIN)) {
        q_->producer_pace.latest = UINT32_MAX;
        q_->consumer_pace.latest = UINT32_MAX;
    }
    use_page(nullptr);
    restart();
}

void Trial::before()
{
    std::copy(first_block_.begin(), first_block_.end(), block());
    now_ = first_;
    never_time_out_on(has(UNTIMED) ? &q_->crowd : nullptr);
}

void Trial::thread(unsigned index)
{
    Caller caller;
    caller.process = first_processes_[index];
    run(caller, scenario_.threads[index]);
}

void Trial::run(Caller &caller, const Calls &calls)
{
    if (caller.process != NO_PROCESS) {
        use_page(&now_.processes[caller.process].page);
    }
    for (const Call &call : calls) {
        if (call.verb == Verb::OPEN || call.verb == Verb::DIE) {
            end_process(std::exchange(caller, {}).process);
        }
        if (call.verb == Verb::OPEN) {
            start_process(caller);
        }
        if (caller.process == NO_PROCESS) {
            continue;
        }
        auto make = [&] {
            ringq_status status = perform(caller, call);
            require(status == call.answer.value_or(status), "a call gave the wrong answer");
        };
        if (!call.is_mortal) {
            make();
        } else if (!survives([](void *it) { (*static_cast<decltype(make) *>(it))(); }, &make)) {
            end_process(std::exchange(caller, {}).process);
        }
    }
}

ringq_status Trial::perform(Caller &caller, const Call &call)
{
    size_t length = 0;
    ringq_status status = RINGQ_OK;
    switch (call.verb) {
    case Verb::ENQUEUE:
    case Verb::PREPARE:
    case Verb::DEQUEUE:
    case Verb::PEEK:
    case Verb::NEXT:
        return move_message(caller, call, &length);
    case Verb::COMMIT:
    case Verb::ABORT:
        return end_reservation(caller, call.verb == Verb::COMMIT);
    case Verb::REQUEST_ROOM:
        require(rq_messages_request_room(q_, call.size), "the first to request room was refused");
        break;

    case Verb::POP:
        return pop(caller);
    case Verb::RECEIVE:
        do {
            status = move_message(caller, call, &length);
        } while (status == RINGQ_OK && length != call.length);
        break;
    case Verb::CLOSE:
        now_.ledger.begin_close();
        ringq_close(q_);
        now_.ledger.end_close();
        break;
    case Verb::COUNT: {
        uint64_t dropped = ringq_dropped(q_) - EARLIER_ORPHANS;
        require(dropped <= now_.orphans, "the count of drops is one that the queue never had");
        break;
    }
    case Verb::DELAY:
        rq_word_sleep(&q_->holders, 0, call.timeout_ns); /* no one wakes this word */
        break;
    case Verb::OPEN:
        open();
        break;
    case Verb::DIE:
        break;
    case Verb::WATCH:
        watcher::run();
        break;
    case Verb::RESET_WATCH:
        watcher::reset(call.size);
        break;
    case Verb::STOP_WATCH:
        watcher::stop();
        break;
    }
    return status;
}

ringq_status Trial::move_message(Caller &caller, const Call &call, size_t *length)
{
    bool enqueues = call.verb == Verb::ENQUEUE || call.verb == Verb::PREPARE;
    auto attempt = [&] { return enqueues ? enqueue(caller, call) : dequeue(caller, call, length); };
    return call.polls ? watcher::poll_until_answered(attempt, enqueues ? call.length : 0)
                      : attempt();
}

void Trial::start_process(Caller &caller)
{
    caller.process = now_.started++;
    Process &process = now_.processes.at(caller.process);
    process.is_alive = true;
    use_page(&process.page);
    rq_local_of(q_)->fd = fd_of(caller.process);
}

/* What ringq_open_file does once the file is mapped. */
void Trial::open()
{
    const char *problem = rq_check_state(q_, &rq_messages);
    require(problem == nullptr, problem);
    if (!has(CREATED)) {
        require(rq_messages.join(q_) == RINGQ_OK, "an opener could not join");
        require(peer_in(q_->wanted.latest) != rq_local_of(q_)->peer,
                "a new peer keeps a dead one's request for room");
    }
}

/* The process must be this thread's. */
void Trial::end_process(unsigned process)
{
    if (process == NO_PROCESS) {
        return;
    }
    now_.orphans += open_claims(rq_local_of(q_)->peer);
    close_file(fd_of(process), MODEL_HERE);
    now_.processes[process].is_alive = false;
    now_.processes[process].end = steps();
    now_.ledger.end_process(process);
}

/* A peer's, or everyone's. It takes no step. */
size_t Trial::open_claims(std::optional<uint32_t> peer) const
{
    const auto *descriptors = reinterpret_cast<const uint64_t *>(q_ + 1);
    auto is_open = [peer](uint64_t word) {
        return word % STATES == CLAIMED && peer_in(word) == peer.value_or(peer_in(word));
    };
    return static_cast<size_t>(
        std::count_if(descriptors, descriptors + rq_local_of(q_)->descriptors, is_open));
}

ringq_status Trial::enqueue(Caller &caller, const Call &call)
{
    bool prepares = call.verb == Verb::PREPARE;
    Message &message =
        now_.ledger.add(call.length, caller.process, prepares ? Fate::UNFINISHED : Fate::OFFERED);
    Bytes bytes;
    compose(bytes, call.length);
    int64_t began_ns = elapsed_ns();
    begin_call(&message.start);
    ringq_status status =
        prepares ? ringq_message_prepare(q_, &caller.reservation, call.size, call.timeout_ns)
                 : ringq_message_enqueue(q_, bytes.data(), call.length, call.timeout_ns);
    check_status(status, call, RINGQ_FULL, began_ns);
    now_.ledger.claimed(message, status);
    caller.reserved = prepares && status == RINGQ_OK ? &message : nullptr;
    if (caller.reserved != nullptr) {
        rq_copy(caller.reservation.data, bytes.data(), call.length);
    } else if (status == RINGQ_OK) {
        message.fate = Fate::ACCEPTED;
        message.end = steps();
    }
    return status;
}

ringq_status Trial::end_reservation(Caller &caller, bool commits)
{
    Message *message = std::exchange(caller.reserved, nullptr);
    if (message == nullptr) {
        return RINGQ_INVALID;
    }
    message->fate = commits ? Fate::OFFERED : Fate::UNFINISHED;
    ringq_status status = commits ? ringq_message_commit(q_, &caller.reservation, message->length)
                                  : ringq_message_abort(q_, &caller.reservation);
    require(status == RINGQ_OK, "a live producer lost its reservation");
    message->fate = commits ? Fate::ACCEPTED : Fate::UNFINISHED;
    message->end = steps();
    return status;
}

ringq_status Trial::dequeue(Caller &caller, const Call &call, size_t *length)
{
    bool peeks = call.verb == Verb::PEEK || call.verb == Verb::NEXT;
    Message *popped = call.verb == Verb::NEXT ? caller.peeked : nullptr;
    if (popped != nullptr) {
        check_in_place(caller.place, popped->length);
        popped->may_be_gone = true;
    }
    unsigned &since = now_.processes[caller.process].wants_to_consume;
    since = std::min(since, steps());
    Bytes bytes;
    int64_t began_ns = elapsed_ns();
    unsigned start = 0;
    begin_call(&start);
    ringq_status status =
        peeks ? (call.verb == Verb::PEEK ? ringq_message_peek : ringq_message_next)(
                    q_, &caller.place, length, call.timeout_ns)
              : ringq_message_dequeue(q_, bytes.data(), bytes.size(), length, call.timeout_ns);
    caller.peeked = nullptr;
    if (popped != nullptr) {
        popped->gone = start;
    }
    check_role(caller.process, status, start);
    if (status == RINGQ_BUSY) {
        return status;
    }
    check_status(status, call, RINGQ_EMPTY, began_ns);
    if (status != RINGQ_OK) {
        now_.ledger.saw_none(status, start);
        return status;
    }
    Message &message = now_.ledger.saw(*length);
    if (peeks) {
        check_in_place(caller.place, *length);
        caller.peeked = &message;
    } else {
        check_whole(bytes, *length);
        message.may_be_gone = true;
        message.gone = steps();
    }
    return status;
}

/* The answer is RINGQ_BUSY just if another process is the consumer. */
void Trial::check_role(unsigned process, ringq_status status, unsigned start)
{
    Process &self = now_.processes[process];
    bool had_rival = false;
    for (const Process &other : now_.processes) {
        if (&other != &self) {
            had_rival |= other.wants_to_consume != NEVER && other.end > start;
            require(status == RINGQ_BUSY || !other.is_alive || !other.is_consumer,
                    "the queue has two live consumers");
        }
    }
    require(status != RINGQ_BUSY || (had_rival && !self.is_consumer),
            "a queue with no other consumer said busy");
    self.is_consumer = status != RINGQ_BUSY;
}

ringq_status Trial::pop(Caller &caller)
{
    Message *message = std::exchange(caller.peeked, nullptr);
    if (message == nullptr) {
        return RINGQ_INVALID;
    }
    check_in_place(caller.place, message->length);
    message->may_be_gone = true;
    require(ringq_message_pop(q_) == RINGQ_OK, "ringq_message_pop failed");
    message->gone = steps();
    return RINGQ_OK;
}

/* Every process ends, and a new one drains the queue. */
void Trial::after()
{
    for (unsigned process = 0; process < now_.started; process++) {
        if (now_.processes[process].is_alive) {
            use_page(&now_.processes[process].page);
            uint64_t wanted = q_->wanted.latest;
            bool may_be_stopped = process == 0 && !has(CREATED); /* see Verb::REQUEST_ROOM */
            require(may_be_stopped || wanted == 0 || peer_in(wanted) != rq_local_of(q_)->peer,
                    "a request for room has outlasted its wait");
            end_process(process);
        }
    }
    Caller heir;
    start_process(heir);
    open();
    size_t counted = ringq_len(q_) - open_claims(std::nullopt);
    size_t left = 0;
    for (size_t length = 0; dequeue(heir, {Verb::DEQUEUE}, &length) == RINGQ_OK;) {
        left++;
    }
    now_.ledger.check_all_arrived();
    require(ringq_dropped(q_) == EARLIER_ORPHANS + now_.orphans, "the count of drops is wrong");
    require(counted == left && ringq_len(q_) == 0, "the length of an idle queue is wrong");
    if (ringq_is_closed(q_) == 0) {
        check_still_works();
    }
}

void Trial::pass_through(size_t length)
{
    Bytes bytes{};
    size_t given = 0;
    require(ringq_message_enqueue(q_, bytes.data(), length, 0) == RINGQ_OK &&
                ringq_message_dequeue(q_, bytes.data(), bytes.size(), &given, 0) == RINGQ_OK &&
                given == length,
            "a message did not pass through an empty queue");
}

/* The drained queue takes its longest message, then one in each grain, and then a close. */
void Trial::check_still_works()
{
    pass_through(ringq_message_max(q_));
    for (size_t i = 0; i <= grains(); i++) {
        require(ringq_message_enqueue(q_, nullptr, 0, 0) == (i < grains() ? RINGQ_OK : RINGQ_FULL),
                "the drained queue does not hold as much as a new one");
    }
    ringq_close(q_);
    for (size_t i = 0, length = 0; i <= grains(); i++) {
        require(ringq_message_dequeue(q_, nullptr, 0, &length, 0) ==
                    (i < grains() ? RINGQ_OK : RINGQ_CLOSED),
                "the drained queue does not give back what it took");
    }
}

} // namespace model::messages
