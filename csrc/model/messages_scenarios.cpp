/* A grain is 16 bytes. Unless it is MID_RING, a queue starts one grain before its ring's end, where
 * its positions wrap, and its next drop carries the count of drops out of the head's low bits. */
#include "messages_scenarios.hpp"

#include "threads.hpp"

namespace model::messages {

namespace {

constexpr size_t UNTIL_CLOSED = SIZE_MAX;
constexpr int64_t PAST_REQUEST_NS = 2000000; /* a producer requests room after a millisecond */

constexpr Call commit{Verb::COMMIT};
constexpr Call abort{Verb::ABORT};
constexpr Call deq{Verb::DEQUEUE};
constexpr Call peek{Verb::PEEK};
constexpr Call next{Verb::NEXT};
constexpr Call pop{Verb::POP};
constexpr Call close{Verb::CLOSE};
constexpr Call count{Verb::COUNT};
constexpr Call delay{Verb::DELAY, 0, 0, PAST_REQUEST_NS};
constexpr Call open{Verb::OPEN};
constexpr Call die{Verb::DIE};
constexpr Call watch{Verb::WATCH};
constexpr Call stop_watch{Verb::STOP_WATCH};

constexpr Call enq(size_t length)
{
    return {Verb::ENQUEUE, length};
}

constexpr Call prepare(size_t size, size_t length)
{
    return {Verb::PREPARE, length, size};
}

constexpr Call request(size_t size)
{
    return {Verb::REQUEST_ROOM, 0, size};
}

constexpr Call receive(size_t length)
{
    return {Verb::RECEIVE, length, 0, RINGQ_FOREVER};
}

constexpr Call wait(Call call, int64_t timeout_ns = RINGQ_FOREVER)
{
    call.timeout_ns = timeout_ns;
    return call;
}

constexpr Call mortal(Call call)
{
    call.is_mortal = true;
    return call;
}

constexpr Call reset_watch(size_t size)
{
    return {Verb::RESET_WATCH, 0, size};
}

constexpr Call poll(Call call)
{
    call.timeout_ns = 0;
    call.polls = true;
    return call;
}

constexpr Call gives(ringq_status answer, Call call)
{
    call.answer = std::optional{answer};
    return call;
}

constexpr Call must(Call call)
{
    return gives(RINGQ_OK, call);
}

} // namespace

std::vector<Scenario> scenarios()
{
    constexpr Call drain = receive(UNTIL_CLOSED);
    std::vector<Scenario> all{
        /* Tries. */
        {"a stream", 48, EMPTY, {}, {{enq(32), enq(0), enq(17), enq(16)}, {deq, deq, deq}}},
        {"a stream across the sign bit",
         64,
         SIGN_WRAP,
         {enq(1)},
         {{enq(32), enq(17), enq(0)}, {deq, peek, pop}}},
        {"a ring smaller than a grain", 3, EMPTY, {enq(3)}, {{enq(0), enq(2)}, {deq, deq}}},
        {"two producers", 48, EMPTY, {}, {{enq(1), enq(17)}, {enq(0)}, {deq, deq}}},
        {"two producers in one process, full",
         32,
         CREATED,
         {enq(1), enq(2)},
         {{enq(3)}, {enq(4)}, {deq, deq}}},
        {"three producers", 64, EMPTY, {}, {{enq(1)}, {enq(17)}, {enq(0)}}},
        {"a producer is lapped",
         16,
         EMPTY,
         {},
         {{enq(1)}, {enq(2), deq, enq(3), deq, enq(4), deq, enq(5)}}},
        {"a shorter commit and an abort",
         64,
         EMPTY,
         {},
         {{prepare(32, 3), commit}, {prepare(16, 4), abort, enq(5)}, {deq, deq}}},
        {"a commit that needs the trailer",
         2032,
         EMPTY,
         {},
         {{prepare(1024, 1), commit, prepare(1024, 2), commit}, {deq, deq}}},

        /* The fast paths. */
        {"a stream in mid-ring",
         64,
         MID_RING,
         {},
         {{enq(1), enq(17), enq(2)}, {deq, deq, peek, pop}}},
        {"two producers in mid-ring", 48, MID_RING, {}, {{enq(1), enq(2)}, {enq(17)}, {deq, deq}}},
        {"close races a claim in mid-ring", 48, MID_RING, {}, {{enq(1), enq(2)}, {close}, {drain}}},
        {"deaths in mid-ring",
         64,
         MID_RING,
         {enq(1), enq(2)},
         {{mortal(enq(3)), die}, {peek, mortal(next), open, deq}}},
        {"a run of messages hands its room on",
         48,
         MID_RING,
         {enq(1), enq(2), enq(3)},
         {{enq(4), enq(5)}, {next, next, next, next}}},
        {"a run of messages wakes a producer",
         48,
         MID_RING,
         {enq(1), enq(2), enq(3)},
         {{wait(enq(4))}, {next, next, pop}}},
        {"a dequeue in mid-ring wakes a producer",
         48,
         MID_RING,
         {enq(1), enq(2), enq(3)},
         {{wait(enq(17))}, {deq, deq}}},
        {"an enqueue in mid-ring wakes the consumer", 48, MID_RING, {}, {{enq(1)}, {wait(deq)}}},

        /* Closing. */
        {"close races a claim", 48, EMPTY, {}, {{enq(17), enq(1)}, {close}, {deq, deq}}},
        {"two closers, full", 16, EMPTY, {enq(1)}, {{close}, {close, enq(2)}, {deq, deq}}},
        {"a commit after the close", 32, EMPTY, {}, {{prepare(16, 1), close, commit}, {drain}}},

        /* Waits. */
        {"the consumer waits", 48, EMPTY, {}, {{enq(1), enq(17)}, {wait(deq), wait(peek), pop}}},
        {"the consumer spins", 16, SPIN, {}, {{enq(1)}, {wait(deq)}}},
        {"a producer waits for two grains",
         48,
         EMPTY,
         {enq(1), enq(2), enq(3)},
         {{wait(enq(32))}, {deq, deq, deq}}},
        {"a pop wakes a producer", 16, EMPTY, {enq(1)}, {{wait(enq(2))}, {peek, pop}}},
        {"both sides wait", 16, EMPTY, {enq(1)}, {{wait(prepare(9, 0)), commit}, {receive(0)}}},
        {"a producer waits behind its abort",
         16,
         EMPTY,
         {},
         {{prepare(16, 1), abort, wait(enq(2))}, {receive(2)}}},
        {"close wakes a producer", 16, EMPTY, {enq(1)}, {{wait(enq(2))}, {close}}},
        {"close wakes the consumer", 16, EMPTY, {}, {{drain}, {close}}},
        {"waits time out",
         16,
         EMPTY,
         {},
         {{enq(1), wait(enq(2), BRIEF_NS)}, {wait(deq, BRIEF_NS)}}},

        /* Stopped producers. */
        {"a stopped producer is not dropped",
         48,
         FREEZE,
         {},
         {{must(enq(1))}, {must(enq(2)), deq, open, deq, count}}},
        {"a wait behind a stopped producer",
         32,
         EMPTY,
         {prepare(16, 1)},
         {{enq(2)}, {gives(RINGQ_TIMEOUT, wait(deq, BRIEF_NS))}}},
        {"the consumer's own claim is not dropped",
         32,
         EMPTY,
         {},
         {{prepare(16, 1), deq, commit, deq}, {enq(2)}}},

        /* Deaths. */
        {"a producer dies in an enqueue",
         48,
         EMPTY,
         {},
         {{mortal(enq(17)), die}, {enq(1), deq, deq}}},
        {"a producer dies as it ends its claims",
         32,
         EMPTY,
         {},
         {{prepare(16, 1), mortal(commit), prepare(16, 2), mortal(abort), die}, {deq, deq}}},
        {"a producer's number is used again",
         16,
         EMPTY,
         {},
         {{mortal(enq(1)), open, enq(2)}, {deq, deq}}},
        {"an opener passes on a dead producer's room",
         16,
         EMPTY,
         {},
         {{prepare(16, 1), die}, {open}, {deq, enq(2)}}},
        {"a producer dies, and the consumer waits",
         32,
         EMPTY,
         {},
         {{mortal(enq(1)), open, must(enq(2))}, {receive(2)}}},
        {"a producer dies as another begins to wait",
         16,
         EMPTY,
         {enq(1)},
         {{prepare(16, 2), die}, {wait(enq(3))}, {receive(3)}}},
        {"an opener dies",
         48,
         EMPTY,
         {prepare(16, 1), prepare(16, 2), enq(3), die},
         {{mortal(open), open}, {must(deq)}}},
        {"two openers race for a number",
         48,
         EMPTY,
         {prepare(16, 1), die},
         {{open, must(enq(2))}, {open, must(enq(3)), peek}}},
        {"an opener is lapped",
         16,
         EMPTY,
         {prepare(16, 1), die},
         {{open}, {deq, enq(2), deq, prepare(16, 3), abort}}},
        {"an opener looks on", 32, EMPTY, {enq(1), enq(2)}, {{open}, {deq, deq, enq(3)}}},
        {"consumers die in turn",
         48,
         EMPTY,
         {enq(1), enq(2), enq(3)},
         {{peek, mortal(pop), open, mortal(peek), mortal(pop)}, {enq(4)}}},
        {"an opener races a takeover",
         32,
         EMPTY,
         {enq(1), enq(2)},
         {{peek, mortal(pop), open, peek, pop}, {open}}},
        {"a second consumer",
         32,
         EMPTY,
         {enq(1), enq(2)},
         {{mortal(peek), mortal(pop), die}, {deq, deq}}},
        {"a consumer dies, and a producer waits",
         16,
         EMPTY,
         {enq(1)},
         {{peek, mortal(pop), open, receive(2)}, {wait(enq(2))}}},
        {"a consumer dies as it counts",
         48,
         EMPTY,
         {prepare(16, 1), prepare(16, 2), enq(3), die},
         {{mortal(peek), open, must(peek)}, {count, count}}},
        {"a closer dies", 16, EMPTY, {}, {{mortal(close), open, enq(1)}, {wait(deq)}}},
        {"a prepare follows a dead closer",
         16,
         EMPTY,
         {},
         {{mortal(close), open, prepare(16, 1), commit}, {wait(deq)}}},
        {"a second closer follows a dead one",
         16,
         EMPTY,
         {enq(1)},
         {{mortal(close), open, close}, {wait(enq(2))}}},

        /* A crowd of producers. */
        {"each of a crowd wakes the next",
         32,
         UNTIMED,
         {enq(1), enq(2)},
         {{wait(enq(3))}, {wait(enq(4))}, {deq, deq}}},
        {"close wakes a crowd",
         16,
         UNTIMED,
         {enq(1)},
         {{wait(enq(2))}, {wait(enq(3))}, {wait(enq(4))}, {close}}},
        {"the first of a crowd times out",
         16,
         UNTIMED,
         {enq(1)},
         {{wait(enq(2), BRIEF_NS), deq}, {wait(enq(3))}}},
        {"the first of a crowd dies",
         32,
         EMPTY,
         {enq(1), enq(2)},
         {{mortal(wait(enq(3), BRIEF_NS)), open, deq, deq}, {wait(enq(4))}}},

        /* Watching. */
        {"a watch sees messages",
         48,
         EMPTY,
         {},
         {{enq(1), enq(2)}, {poll(receive(2)), stop_watch}, {watch}}},
        {"a watch sees past a dead producer",
         48,
         EMPTY,
         {},
         {{prepare(16, 1), enq(2), die}, {poll(receive(2)), stop_watch}, {watch}}},
        {"a watch sees a close",
         16,
         EMPTY,
         {},
         {{prepare(16, 1), close, abort}, {poll(drain), stop_watch}, {watch}}},
        {"a watch sees room for two grains",
         48,
         WRITABLE,
         {enq(1), enq(2), enq(3)},
         {{deq, deq, deq}, {poll(enq(17)), stop_watch}, {watch}}},
        {"a watch settles for less room",
         48,
         WRITABLE | DEEPER,
         {enq(1), enq(2), enq(3)},
         {{deq}, {reset_watch(32), poll(enq(4)), stop_watch}, {watch}}},

        /* Room that a producer has requested. */
        {"a long wait requests room",
         48,
         EMPTY,
         {enq(1), enq(2), enq(3)},
         {{mortal(wait(enq(32))), open}, {delay, deq, delay, deq, deq}}},
        {"only a try takes a stopped requester's room",
         48,
         EMPTY,
         {enq(1), request(32)},
         {{gives(RINGQ_TIMEOUT, wait(enq(2), PAST_REQUEST_NS)), must(enq(3))}}},
        {"a dead requester holds no room",
         48,
         EMPTY,
         {enq(1), request(32), die},
         {{must(wait(enq(2)))}}},
        {"a dead requester's number is used again",
         48,
         EMPTY,
         {enq(1), request(32), die},
         {{must(wait(enq(2)))}, {open}}},
        {"a stopped requester and a dead producer",
         48,
         EMPTY,
         {request(32)},
         {{prepare(16, 1), open, wait(enq(17))}, {receive(17)}}},
    };
    for (Scenario &scenario : all) {
        scenario.traits |= scenario.threads.size() <= 2 ? DEEPER : EMPTY;
    }
    return all;
}

} // namespace model::messages
