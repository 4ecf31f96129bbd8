#include "trial.hpp"

#include <algorithm>

#include "platform.h"

#include "csrc/core/fence.h"
#include "csrc/core/kinds.h"
#include "csrc/core/storage.h"
#include "inlined.h"
#include "watcher.hpp"

namespace model {

namespace {

constexpr size_t ITEM_SIZE = sizeof(uint64_t);
constexpr uint64_t NO_ITEM = UINT8_MAX;
constexpr int64_t STRANDED_NS = 500000000; /* as ringq.h promises */

/* Items count up from 0. Each names a note that its producer writes and its consumer reads. */
constexpr unsigned CLOSER_NOTE = NOTES - 1;

using Items = std::array<uint64_t, 8>;

} // namespace

Trial::Trial(const Scenario &scenario, ringq_kind kind, size_t capacity, Path path)
    : scenario_(scenario), kind_(kind), capacity_(capacity), path_(path),
      peeks_(kind == RINGQ_SPSC), has_one_producer_(scenario.threads_that(Verb::ENQUEUE) == 1),
      has_one_closer_(scenario.threads_that(Verb::CLOSE) == 1),
      q_(reinterpret_cast<ringq *>(block()))
{
    std::fill_n(block(), BLOCK_SIZE, 0);
    if (has(CREATED)) {
        require(ringq_create(&q_, kind, capacity, ITEM_SIZE) == RINGQ_OK, "ringq_create failed");
    } else if (!has(UNMADE)) {
        make_queue();
        if (path < Path::FAST) {
            approach_wrap();
        }
    }
    if (has(HELD)) {
        rq_hold(q_);
    }
    if (!has(SPIN) && !has(UNMADE)) {
        q_->producer_pace.latest = UINT32_MAX;
        q_->consumer_pace.latest = UINT32_MAX;
    }
    for (size_t n = has(FULL) ? capacity : has(ONE_ITEM) ? 1 : 0; n > 0; n--) {
        require(enqueue({Verb::ENQUEUE}) == RINGQ_OK, "the queue holds less than its capacity");
    }
    open_fast_paths();
    if (scenario.threads_that(Verb::WATCH) > 0) {
        watcher::open(q_, has(WRITABLE) ? RINGQ_WRITABLE : RINGQ_READABLE);
    }
    first_ = now_;
    std::copy_n(block(), BLOCK_SIZE, first_block_.begin());
}

bool Trial::has(Trait trait) const
{
    return (scenario_.traits & trait) != 0;
}

void Trial::make_queue()
{
    uint64_t start = (has(SIGN_WRAP) ? uint64_t{1} << 63 : 0) - 4 * RQ_STEP;
    ringq *q = nullptr;
    require(rq_init_at(&q, block(), BLOCK_SIZE, rq_find_algorithm(kind_), capacity_, ITEM_SIZE,
                       start) == RINGQ_OK,
            "rq_init_at failed");
}

/* Passes items through until the next one takes the counters across the wrap. Overwrite's
 * 32-bit counts wrap at the same step. */
void Trial::approach_wrap()
{
    uint64_t side = q_->tail.latest >> 63;
    while (q_->tail.latest >> 63 == side) {
        std::copy_n(block(), BLOCK_SIZE, first_block_.begin());
        uint64_t item = NO_ITEM;
        require(ringq_try_enqueue(q_, &item) == RINGQ_OK &&
                    ringq_try_dequeue(q_, &item) == RINGQ_OK,
                "an item did not pass through an idle queue");
    }
    std::copy(first_block_.begin(), first_block_.end(), block());
}

void Trial::open_fast_paths()
{
    if (path_ >= Path::MAY_DROP) {
        rq_make_private(q_, rq_algorithm_of(q_));
    }
    if (path_ >= Path::UNFENCED) {
        rq_drop_fence(q_, RQ_PRODUCERS);
        rq_drop_fence(q_, RQ_CONSUMERS);
    }
    if (path_ >= Path::FAST &&
        kind_ == RINGQ_SPSC) { /* as in a stream, where both have just looked */
        uint64_t last = q_->head.latest + (capacity_ - 1) * RQ_STEP;
        q_->items_end.latest = q_->tail.latest;
        q_->head_limit = has(FULL) ? last : q_->tail.latest;
        q_->tail_limit = has(FULL) ? 0 : last;
    }
}

void Trial::before()
{
    std::copy(first_block_.begin(), first_block_.end(), block());
    now_ = first_;
}

void Trial::thread(unsigned index)
{
    for (const Call &call : scenario_.threads[index]) {
        if (!perform(call)) {
            return;
        }
    }
}

/* False if the thread cannot go on. */
bool Trial::perform(const Call &call)
{
    switch (call.verb) {
    case Verb::ENQUEUE:
    case Verb::ENQUEUE_IN_PLACE:
    case Verb::FORCE_ENQUEUE:
    case Verb::DEQUEUE:
    case Verb::DEQUEUE_PREPARE:
        move_items(call);
        break;
    case Verb::DRAIN:
        while (move_items(call) == RINGQ_OK) {
        }
        break;
    case Verb::DEQUEUE_COMMIT:
        commit();
        break;
    case Verb::CLOSE:
    case Verb::DESTROY:
        close(call);
        break;
    case Verb::INIT:
        make_queue();
        break;
    case Verb::ATTACH:
        return attach();
    case Verb::LET_GO:
        rq_let_go(q_, rq_algorithm_of(q_));
        break;
    case Verb::WATCH:
        watcher::run();
        break;
    case Verb::RESET_WATCH:
        watcher::reset(0);
        break;
    case Verb::STOP_WATCH:
        watcher::stop();
        break;
    }
    return true;
}

ringq_status Trial::move_items(const Call &call)
{
    bool dequeues = call.verb == Verb::DEQUEUE || call.verb == Verb::DEQUEUE_PREPARE ||
                    call.verb == Verb::DRAIN;
    auto attempt = [&] { return dequeues ? dequeue(call) : enqueue(call); };
    return call.polls ? watcher::poll_until_answered(attempt, 0) : attempt();
}

/* Adds a call to the history. event has its action, status and start. */
void Trial::record(Event event, const Call &call, const uint64_t *items, size_t moved)
{
    ringq_status status = event.status;
    ringq_status refusal = event.action == Action::ENQUEUE ? RINGQ_FULL : RINGQ_EMPTY;
    ringq_status gave_up = call.timeout_ns == 0 ? refusal : RINGQ_TIMEOUT;
    bool is_stranded = status == RINGQ_STRANDED && has(STRANDS) && elapsed_ns() >= STRANDED_NS;
    require(status == RINGQ_OK ? moved > 0
                               : status == RINGQ_CLOSED || status == gave_up || is_stranded,
            "a call gave a status that it must not give");
    require(!call.must_succeed || moved == call.items, "a frozen thread stopped another");

    event.call = now_.calls++;
    event.end = steps();
    event.status = RINGQ_OK;
    for (size_t i = 0; i < moved; i++) {
        event.item = items[i];
        now_.history.add(event);
    }
    if (moved < call.items && status != RINGQ_TIMEOUT && !is_stranded) {
        event.or_closed = status == RINGQ_OK;
        event.status = event.or_closed ? refusal : status;
        now_.history.add(event);
    }
}

ringq_status Trial::enqueue(const Call &call)
{
    Items items{};
    for (size_t i = 0; i < call.items; i++) {
        items.at(i) = now_.next_item++;
        write_note(static_cast<unsigned>(items[i]), MODEL_HERE);
    }
    Event event{};
    event.action = Action::ENQUEUE;
    begin_call(&event.start);
    int64_t began_ns = elapsed_ns();
    uint64_t tail = q_->tail.latest;
    size_t moved = 0;
    if (call.verb == Verb::ENQUEUE && call.items == 1) {
        event.status = path_ == Path::INLINED ? inlined_enqueue(q_, items.data(), call.timeout_ns)
                                              : ringq_enqueue(q_, items.data(), call.timeout_ns);
        moved = event.status == RINGQ_OK ? 1 : 0;
    } else if (call.verb == Verb::FORCE_ENQUEUE) {
        event.status = force_enqueue(call, items.data(), event.start);
        moved = event.status == RINGQ_OK ? 1 : 0;
    } else if (call.verb == Verb::ENQUEUE) {
        event.status = ringq_enqueue_batch(q_, items.data(), call.items, &moved, call.timeout_ns);
    } else {
        void *place = nullptr;
        event.status = ringq_enqueue_prepare_wait(q_, &place, call.timeout_ns);
        if (event.status == RINGQ_OK) {
            rq_copy(place, items.data(), ITEM_SIZE);
            event.status = ringq_enqueue_commit(q_);
        }
        moved = event.status == RINGQ_OK ? 1 : 0;
    }
    require(event.status != RINGQ_TIMEOUT || elapsed_ns() - began_ns >= call.timeout_ns,
            "an enqueue timed out early");
    require(event.status != RINGQ_FULL || !has_one_producer_ ||
                scenario_.threads_that(Verb::FORCE_ENQUEUE) > 0 ||
                (q_->tail.latest ^ tail) <= RQ_CLOSED_BIT,
            "a refused enqueue moved the tail");
    record(event, call, items.data(), moved);
    return event.status;
}

/* Records the eviction, as the first event of the call that enqueue is about to record. */
ringq_status Trial::force_enqueue(const Call &call, const uint64_t *item, unsigned start)
{
    uint64_t oldest = NO_ITEM;
    int has_evicted = 0;
    ringq_status status = ringq_force_enqueue(q_, item, &oldest, &has_evicted, call.timeout_ns);
    if (has_evicted != 0) {
        require(oldest < now_.next_item, "a force evicted an item that no one enqueued");
        require(status == RINGQ_OK || (status == RINGQ_CLOSED && !has(CREATED)),
                "a force evicted an item, and refused its own");
        read_note(static_cast<unsigned>(oldest), MODEL_HERE);
        now_.history.add(
            {Action::DEQUEUE, RINGQ_OK, false, oldest, true, now_.calls, start, steps()});
    }
    return status;
}

ringq_status Trial::dequeue(const Call &call)
{
    Items items{};
    items.fill(NO_ITEM);
    Event event{};
    event.action = Action::DEQUEUE;
    begin_call(&event.start);
    int64_t began_ns = elapsed_ns();
    size_t moved = 0;
    if (call.verb != Verb::DEQUEUE_PREPARE && call.items == 1) {
        event.status = path_ == Path::INLINED ? inlined_dequeue(q_, items.data(), call.timeout_ns)
                                              : ringq_dequeue(q_, items.data(), call.timeout_ns);
        moved = event.status == RINGQ_OK ? 1 : 0;
    } else if (call.verb != Verb::DEQUEUE_PREPARE) {
        event.status = ringq_dequeue_batch(q_, items.data(), call.items, &moved, call.timeout_ns);
    } else {
        void *place = nullptr;
        event.status = ringq_dequeue_prepare(q_, &place, call.timeout_ns);
        if (event.status == RINGQ_OK) {
            rq_copy(&items[moved++], place, ITEM_SIZE);
            now_.held = place;
            now_.held_item = items[0];
            if (peeks_) { /* the two halves count as one call */
                commit();
            }
        }
    }
    for (size_t i = 0; i < moved; i++) {
        require(items[i] < now_.next_item, "a dequeue gave an item that no one enqueued");
        read_note(static_cast<unsigned>(items[i]), MODEL_HERE);
    }
    if (event.status == RINGQ_CLOSED && has_one_closer_) {
        read_note(CLOSER_NOTE, MODEL_HERE);
    }
    require(event.status != RINGQ_TIMEOUT || elapsed_ns() - began_ns >= call.timeout_ns,
            "a dequeue timed out early");
    record(event, call, items.data(), moved);
    return event.status;
}

void Trial::commit()
{
    if (now_.held != nullptr) {
        uint64_t item = NO_ITEM;
        rq_copy(&item, now_.held, ITEM_SIZE);
        require(item == now_.held_item, "an item changed between prepare and commit");
        require(ringq_dequeue_commit(q_) == RINGQ_OK, "ringq_dequeue_commit failed");
        now_.held = nullptr;
    }
}

void Trial::close(const Call &call)
{
    if (has_one_closer_) {
        write_note(CLOSER_NOTE, MODEL_HERE);
    }
    Event event{};
    event.action = Action::CLOSE;
    begin_call(&event.start);
    call.verb == Verb::CLOSE ? ringq_close(q_) : ringq_destroy(q_);
    record(event, call, &NO_ITEM, 1);
}

bool Trial::attach()
{
    const char *problem = ringq_check_block(block(), BLOCK_SIZE, ITEM_SIZE);
    require(problem == nullptr || (has(UNMADE) && strstr(problem, "magic") != nullptr), problem);
    return problem == nullptr;
}

void Trial::after()
{
    if (has(HELD)) {
        require(is_freed(), "the last holder did not free the block");
        return;
    }
    require(attach(), "the queue was never made");
    size_t length = ringq_len(q_);
    size_t left = 0;
    while (dequeue({Verb::DEQUEUE}) == RINGQ_OK) {
        require(++left <= capacity_, "the queue held more than its capacity");
    }
    const char *broken =
        now_.history.judge({kind_, capacity_, ringq_dropped(q_), q_->skipped.latest != 0,
                            has_read_stale(), has_reordered()});
    require(broken == nullptr, broken);
    require(length == left, "the length of an idle queue is wrong");
    check_still_works();
}

/* The drained queue takes exactly its capacity, and wakes no sleeper twice. */
void Trial::check_still_works()
{
    Items in{1, 2, 3, 4};
    Items out{};
    size_t moved = 0;
    size_t offered = kind_ == RINGQ_OVERWRITE ? capacity_ : capacity_ + 1;
    if (ringq_try_enqueue_batch(q_, in.data(), offered, &moved) != RINGQ_CLOSED) {
        require(moved == capacity_, "the drained queue does not take exactly its capacity");
        ringq_try_dequeue_batch(q_, out.data(), out.size(), &moved);
        require(moved == capacity_ && std::equal(&in[0], &in[moved], out.begin()),
                "the drained queue does not give back what it took");
    }
    ringq_close(q_);
    unsigned so_far = wakes();
    ringq_close(q_);
    require(wakes() == so_far, "wake-ups go on after the sleepers have gone");
}

} // namespace model
