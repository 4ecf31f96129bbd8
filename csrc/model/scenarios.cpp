#include "scenarios.hpp"

#include "csrc/core/kinds.h"
#include "threads.hpp"

#include <algorithm>
#include <array>

namespace model {

namespace {

constexpr int64_t PAST_STRANDED_NS = 600000000; /* ringq_close in ringq.h has 500 ms */

constexpr Call enq{Verb::ENQUEUE};
constexpr Call deq{Verb::DEQUEUE};
constexpr Call drain{Verb::DRAIN};
constexpr Call close{Verb::CLOSE};
constexpr Call enq_in_place{Verb::ENQUEUE_IN_PLACE};
constexpr Call force{Verb::FORCE_ENQUEUE, 1, RINGQ_FOREVER};
constexpr Call try_force{Verb::FORCE_ENQUEUE};
constexpr Call prepare{Verb::DEQUEUE_PREPARE};
constexpr Call commit{Verb::DEQUEUE_COMMIT};
constexpr Call init{Verb::INIT};
constexpr Call attach{Verb::ATTACH};
constexpr Call destroy{Verb::DESTROY};
constexpr Call let_go{Verb::LET_GO};
constexpr Call watch{Verb::WATCH};
constexpr Call reset_watch{Verb::RESET_WATCH};
constexpr Call stop_watch{Verb::STOP_WATCH};

constexpr Call batch(Call call, size_t items)
{
    call.items = items;
    return call;
}

constexpr Call wait(Call call, int64_t timeout_ns = RINGQ_FOREVER)
{
    call.timeout_ns = timeout_ns;
    return call;
}

constexpr Call must(Call call)
{
    call.must_succeed = true;
    return call;
}

constexpr Call poll(Call call)
{
    call.polls = true;
    return call;
}

struct Sides {
    bool has_many_producers;
    bool has_many_consumers;
};

#define SIDES_OF(KIND, name, ...) Sides{__VA_ARGS__},
constexpr std::array SIDES{Sides{}, RQ_KINDS(SIDES_OF)};

#define BIT_OF(KIND, ...) KIND = 1U << RINGQ_##KIND,
enum : unsigned { RQ_KINDS(BIT_OF) };
constexpr unsigned FFQS = FFQ | FFQM;
constexpr unsigned ALL = ~0U;
constexpr unsigned BLOCKING = ~OVERWRITE; /* whose producers can wait */

} // namespace

std::vector<Scenario> scenarios()
{
    return {
        /* Tries. */
        {"one try each, empty", EMPTY, {{enq}, {deq}}},
        {"one try each, full", FULL, {{enq}, {deq}}},
        {"a stream", EMPTY, {{enq, enq, enq, enq}, {deq, deq, deq}}},
        {"a stream across the sign bit", FULL | SIGN_WRAP, {{enq, enq, enq}, {deq, deq, deq}}},
        {"two producers", EMPTY, {{enq, enq}, {enq}, {deq, deq}}},
        {"two producers, full", FULL, {{enq, enq}, {enq}, {deq, deq}}},
        {"two consumers", FULL, {{enq, enq}, {deq, deq}, {deq}}},
        {"a consumer is lapped", ONE_ITEM, {{deq, deq}, {enq, deq, enq, enq, deq}}},
        {"a producer is lapped", EMPTY, {{enq}, {enq, deq, enq, deq, enq}}},
        {"two producers and two consumers", ONE_ITEM, {{enq}, {enq}, {deq}, {deq}}},
        {"three producers", FULL, {{enq}, {enq}, {enq}, {deq}}},
        {"everyone does both", EMPTY, {{enq, deq}, {enq, deq}, {deq, enq}}},

        /* Batches. */
        {"batches", ONE_ITEM, {{batch(enq, 3), batch(enq, 2)}, {batch(deq, 2), batch(deq, 3)}}},
        {"two batch producers", EMPTY, {{batch(enq, 2)}, {batch(enq, 2)}, {batch(deq, 3)}}},
        {"two batch consumers", FULL, {{batch(enq, 3)}, {batch(deq, 2)}, {batch(deq, 2)}}},

        /* Closing. */
        {"close races a try", EMPTY, {{enq}, {close, deq}}},
        {"close races a full queue", FULL, {{enq}, {close, deq, deq}}},
        {"close races both sides", EMPTY, {{enq, batch(enq, 2)}, {deq, deq}, {close}}},
        {"close races two producers", EMPTY, {{enq}, {enq}, {close, deq, deq}}},
        {"close races two consumers", ONE_ITEM, {{enq}, {close, deq}, {deq, deq}}},

        /* Evicting. */
        {"a lone force needs no wait", FULL, {{must(try_force), must(try_force)}}, SEQ},
        {"a force races a consumer", FULL, {{force, force}, {deq, deq}}, SEQ},
        {"two forces", ONE_ITEM, {{force, force}, {force}, {deq}}, SEQ, 1, 2},
        {"a force races a producer", EMPTY, {{enq, enq}, {try_force, force}}, SEQ, 1, 2},
        {"a force wakes a consumer", FULL, {{force}, {deq, wait(deq, BRIEF_NS)}}, SEQ, 1, 2},
        {"a consumer sleeps during a force", FULL, {{force}, {wait(deq)}}, SEQ, 1, 1},
        {"close races a force", FULL, {{force}, {close, deq, deq}}, SEQ, 1, 2},
        {"close races a force, in private",
         FULL | CREATED,
         {{force}, {close, deq, deq}},
         SEQ,
         1,
         2},
        {"a drain races a force, in private",
         FULL | CREATED,
         {{force}, {close}, {wait(batch(drain, 2))}},
         SEQ,
         1,
         2},
        {"attach races a force", FULL, {{force, force}, {attach}}, SEQ, 1, 2},
        {"frozen consumer: a force times out",
         FREEZE | FULL,
         {{deq}, {wait(force, BRIEF_NS)}},
         SEQ,
         1,
         1},

        /* The calls in place. */
        {"prepare and commit",
         ONE_ITEM,
         {{enq_in_place, enq_in_place, enq_in_place}, {prepare, commit, prepare, commit}},
         OVERWRITE | SPSC},
        {"copy while a node is held",
         FULL,
         {{batch(enq, 5)}, {prepare, deq, deq, commit}},
         OVERWRITE},
        {"the free list goes round", FULL, {{batch(enq, 6)}, {batch(deq, 5)}}, OVERWRITE},

        {"close races a commit", FULL, {{enq_in_place}, {close, prepare, commit, deq}}, OVERWRITE},
        {"close races a commit with room",
         EMPTY,
         {{enq_in_place}, {close, prepare, commit, deq}},
         SPSC},
        {"a commit wakes a producer", FULL, {{wait(enq_in_place)}, {prepare, commit}}, SPSC},
        {"a commit wakes a prepare",
         EMPTY,
         {{enq_in_place}, {wait(prepare), commit}},
         OVERWRITE | SPSC},
        {"a prepare times out",
         EMPTY,
         {{close}, {wait(prepare, BRIEF_NS)}},
         OVERWRITE | SPSC,
         1,
         1},

        /* Waiting. */
        {"an enqueue wakes a consumer", EMPTY, {{enq}, {wait(deq)}}},
        {"a dequeue wakes a producer", FULL, {{wait(enq)}, {deq}}, BLOCKING},
        {"an enqueue wakes a timed consumer", EMPTY, {{enq}, {wait(deq, DISTANT_NS)}}},
        {"both sides wait", EMPTY, {{wait(enq), wait(enq)}, {wait(deq), wait(deq)}}, BLOCKING},
        {"both sides spin", EMPTY | SPIN, {{wait(batch(enq, 2))}, {wait(deq)}}, ALL, 1, 1},
        {"batches wait", EMPTY, {{wait(batch(enq, 4)), close}, {wait(batch(drain, 2))}}},
        {"two consumers wait",
         EMPTY,
         {{wait(enq), wait(enq)}, {wait(deq)}, {wait(deq)}},
         ALL,
         1,
         2},
        {"two producers wait", FULL, {{wait(enq)}, {wait(enq)}, {wait(deq), wait(deq)}}, ALL, 1, 2},
        {"a race's loser wakes a consumer", EMPTY, {{enq}, {enq, deq, wait(deq)}}, ALL, 2, 2},
        {"a try races a waiter", EMPTY, {{enq, enq, close}, {wait(deq)}, {deq}}},
        {"close wakes a consumer", EMPTY, {{close}, {wait(deq)}}},
        {"close wakes a producer", FULL, {{close}, {wait(enq)}}, BLOCKING},
        {"close twice wakes two", EMPTY, {{close}, {close}, {wait(deq)}, {wait(deq)}}, ALL, 1, 1},
        {"close twice races an enqueue",
         EMPTY,
         {{enq, enq}, {close, deq}, {close}},
         FFQ | SPSC,
         2,
         2},
        {"close follows a sleep",
         EMPTY,
         {{enq}, {wait(deq, BRIEF_NS), close, deq}},
         FFQ | SPSC,
         2,
         2},
        {"close races a drain", EMPTY, {{enq}, {close}, {wait(drain)}}},
        {"a plain store wipes out a close", DEEPER, {{enq}, {close}, {wait(drain)}}, SPSC, 2, 2},
        {"a consumer times out", EMPTY, {{enq}, {wait(deq, BRIEF_NS), wait(deq, BRIEF_NS)}}},
        {"a producer times out", FULL, {{wait(batch(enq, 2), BRIEF_NS)}, {deq}}, BLOCKING},
        {"a waiter is lapped", EMPTY, {{wait(deq)}, {enq, enq, deq, enq, close}}, FFQS, 2, 2},
        {"a waiter meets a skipped rank",
         FULL,
         {{deq}, {deq, enq, close}, {wait(drain)}},
         FFQS,
         2,
         2},

        /* Watching. */
        {"a watch sees items",
         EMPTY,
         {{enq, wait(enq)}, {poll(deq), poll(deq), stop_watch}, {watch}},
         ALL,
         2,
         2},
        {"a watch sees room",
         FULL | WRITABLE,
         {{deq}, {poll(enq), stop_watch}, {watch}},
         BLOCKING,
         2,
         2},
        {"a watch sees a close",
         EMPTY,
         {{enq, close}, {poll(drain), stop_watch}, {watch}},
         ALL,
         2,
         2},
        {"a watch for room sees a close",
         FULL | WRITABLE,
         {{close}, {poll(enq), stop_watch}, {watch}},
         BLOCKING,
         2,
         2},
        {"a watch loses an item to a rival",
         EMPTY,
         {{enq, deq, close}, {poll(drain), stop_watch}, {watch}},
         SEQ,
         2,
         2},
        {"a watch is stopped",
         EMPTY | DEEPER,
         {{reset_watch, stop_watch}, {watch}},
         SEQ | SPSC,
         2,
         2},

        /* Progress. Every scenario also shows that no try waits for a preempted thread. */
        {"frozen producer: others finish", FREEZE, {{enq}, {wait(deq)}, {enq}}, LFQ},
        {"frozen producer: a waiter wakes a waiter",
         FREEZE | FULL,
         {{enq}, {wait(enq)}, {wait(deq), wait(deq)}},
         LFQ,
         1,
         1},
        {"frozen consumer: others finish", FREEZE | FULL, {{deq}, {wait(enq)}, {deq}}, LFQ},
        {"frozen consumer: the producer finishes",
         FREEZE | FULL,
         {{prepare, deq, commit}, {must(batch(enq, 5))}},
         OVERWRITE},
        {"frozen consumer: the producer passes", FREEZE | FULL, {{deq}, {deq, must(enq)}}, FFQS, 2},
        {"frozen consumer: a refusal changes nothing",
         FREEZE | FULL,
         {{deq}, {enq, deq, enq}},
         FFQS},
        {"frozen producer: waits time out", FREEZE, {{enq}, {wait(deq, BRIEF_NS)}}},
        {"frozen producer: close ends a wait",
         FREEZE | STRANDS,
         {{enq}, {close, wait(deq)}},
         ALL,
         2,
         2},
        {"frozen producer: a created queue holds on",
         FREEZE | CREATED,
         {{enq}, {close, wait(deq, PAST_STRANDED_NS)}},
         SEQ,
         1,
         1},
        {"frozen closer: the next one wakes", FREEZE, {{close}, {wait(deq)}, {close}}, SEQ, 1, 1},

        /* The block's life. */
        {"attach races init", UNMADE, {{init}, {attach, enq, deq}}, ALL, 2, 2},
        {"attach races traffic", ONE_ITEM, {{enq, enq}, {deq, deq}, {attach}}},
        {"attach races a skip", FULL, {{deq}, {deq, enq}, {attach}}, FFQS, 2, 2},
        {"attach races a refill", FULL, {{deq, enq}, {attach}}},
        {"attach races close", EMPTY, {{enq, close}, {wait(drain)}, {attach}}, ALL, 1, 1},
        {"attach races a seal", EMPTY, {{attach}, {close, deq}}, LFQ, 1, 1},
        {"the last holder frees", CREATED | HELD, {{enq, destroy}, {deq, let_go}}, SEQ, 1, 1},
    };
}

unsigned Scenario::threads_that(Verb verb) const
{
    auto has_verb = [verb](const std::vector<Call> &calls) {
        return std::any_of(calls.begin(), calls.end(), [verb](const Call &call) {
            return call.verb == verb || (call.verb == Verb::DRAIN && verb == Verb::DEQUEUE);
        });
    };
    return static_cast<unsigned>(std::count_if(threads.begin(), threads.end(), has_verb));
}

bool Scenario::suits(ringq_kind kind, size_t capacity) const
{
    return (kinds >> kind & 1) != 0 && least_capacity <= capacity && capacity <= most_capacity &&
           (SIDES.at(kind).has_many_producers || threads_that(Verb::ENQUEUE) <= 1) &&
           (SIDES.at(kind).has_many_consumers || threads_that(Verb::DEQUEUE) <= 1);
}

} // namespace model
