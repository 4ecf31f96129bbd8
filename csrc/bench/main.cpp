// Times one round of one C or C++ queue, for the driver in bench/, which checks the answer:
//
//   finished|unfinished NANOSECONDS SENT SENT_SUM RECEIVED RECEIVED_SUM
#include "queues.hpp"
#include "workload.hpp"

#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <map>
#include <string>
#include <tuple>

namespace {

using PassFunction = void (*)(const Workload &, Pass &);

// Returns the named queue in its fastest form that allows the workload's shape. One of ours is
// named by its kind: "Seq" calls the library, and "C++ Seq" is inlined. " waiting" may follow.
template <class T>
PassFunction choose(const std::string &name, Workload &workload)
{
    const bool sp = workload.producers == 0 || (workload.producers == 1 && workload.consumers > 0);
    const bool sc = workload.consumers == 1;
    const bool spsc = sp && sc;
    const std::tuple<std::string, ringq_kind, bool> kinds[] = {
        {"Seq", RINGQ_SEQ, true}, {"LFQ", RINGQ_LFQ, true},   {"MPSC", RINGQ_MPSC, sc},
        {"FFQ", RINGQ_FFQ, sp},   {"FFQM", RINGQ_FFQM, true}, {"SPSC", RINGQ_SPSC, spsc}};
    for (const auto &[kind_name, kind, is_allowed] : kinds) {
        if (is_allowed && (name == kind_name || name == kind_name + " waiting")) {
            workload.kind = kind;
            workload.waits = name != kind_name;
            return run_pass<Library<T>>;
        }
    }
    std::map<std::string, PassFunction> queues = {
        {"C++ SPSC", spsc ? run_pass<Inlined<RINGQ_SPSC, false, T>> : nullptr},
        {"readerwriterqueue", spsc ? run_pass<ReaderWriterQueue<T>> : nullptr},
        {"Boost", spsc ? run_pass<SizedBoost<T>> : nullptr},
    };
    if constexpr (sizeof(T) <= LINE) {
        queues["moodycamel"] = run_pass<Moodycamel<T>>;
        queues["mutex ring"] = run_pass<MutexRing<T>>;
        if (workload.capacity == FIXED_CAPACITY) {
            queues["Boost"] = spsc ? run_pass<Boost<true, T>> : run_pass<Boost<false, T>>;
        }
    }
    if constexpr (std::is_same_v<T, Item>) {
        queues.insert({
            {"C++ SPSC waiting", spsc ? run_pass<Inlined<RINGQ_SPSC, true, T>> : nullptr},
            {"C++ Seq", run_pass<Inlined<RINGQ_SEQ, false, T>>},
            {"C++ Seq waiting", run_pass<Inlined<RINGQ_SEQ, true, T>>},
            {"ck_ring", spsc ? run_pass<CkRing<ck_ring_enqueue_spsc, ck_ring_dequeue_spsc>>
                        : sp ? run_pass<CkRing<ck_ring_enqueue_spmc, ck_ring_dequeue_spmc>>
                        : sc ? run_pass<CkRing<ck_ring_enqueue_mpsc, ck_ring_dequeue_mpsc>>
                             : run_pass<CkRing<ck_ring_enqueue_mpmc, ck_ring_dequeue_mpmc>>},
            {"atomic_queue", spsc ? run_pass<AtomicQueue<true>> : run_pass<AtomicQueue<false>>},
            {"atomic_queue spinning",
             spsc ? run_pass<SpinningAtomicQueue<true>> : run_pass<SpinningAtomicQueue<false>>},
        });
    }
    auto found = queues.find(name);
    if (found == queues.end() || found->second == nullptr) {
        throw std::invalid_argument("no queue named " + name + " allows this workload");
    }
    return found->second;
}

PassFunction choose_by_size(const std::string &name, Workload &workload)
{
    switch (workload.item_size) {
    case sizeof(Item):
        return choose<Item>(name, workload);
    case 64:
        return choose<Wide<64>>(name, workload);
    case 1024:
        return choose<Wide<1024>>(name, workload);
    default:
        throw std::invalid_argument("an item takes 8, 64 or 1024 bytes");
    }
}

struct Round {
    Tally sent, received;
    Clock::duration elapsed{};

    void add(const Pass &pass, Clock::duration time)
    {
        for (const Tally &tally : pass.sent) {
            sent.add(tally);
        }
        for (const Tally &tally : pass.received) {
            received.add(tally);
        }
        elapsed += time;
    }

    void print(const char *outcome) const
    {
        std::printf("%s %" PRId64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", outcome,
                    int64_t{std::chrono::nanoseconds(elapsed).count()}, sent.count.load(),
                    sent.sum.load(), received.count.load(), received.sum.load());
        std::fflush(stdout);
    }
};

// Passes with a quota are short, so they repeat until the round's length is used up.
void run_round(PassFunction run, const Workload &workload, Clock::duration limit)
{
    Round round;
    const auto end = Clock::now() + workload.length;
    do {
        Pass pass(workload);
        auto running = std::async(std::launch::async, [&] { run(workload, pass); });
        if (running.wait_for(limit) == std::future_status::timeout) {
            round.add(pass, limit);
            round.print("unfinished");
            std::_Exit(EXIT_SUCCESS); // its threads cannot be joined
        }
        running.get();
        round.add(pass, pass.elapsed);
    } while (Clock::now() < end);
    round.print("finished");
}

uint64_t number(const std::string &text)
{
    if (text.empty() || text.find_first_not_of("0123456789") != std::string::npos) {
        throw std::invalid_argument("not a whole number: " + text);
    }
    return std::stoull(text);
}

Loop loop_named(const std::string &name)
{
    const std::map<std::string, Loop> loops = {{"yield", Loop::YIELD},
                                               {"spin", Loop::SPIN},
                                               {"pause", Loop::PAUSE},
                                               {"pause+yield", Loop::PAUSE_AND_YIELD},
                                               {"trips", Loop::TRIPS}};
    if (loops.count(name) == 0) {
        throw std::invalid_argument("a loop is yield, spin, pause, pause+yield or trips");
    }
    return loops.at(name);
}

} // namespace

int main(int argc, char **argv)
try {
    if (argc != 10) {
        throw std::invalid_argument("usage: cqueues QUEUE PRODUCERS CONSUMERS CAPACITY ITEM_SIZE "
                                    "QUOTA LENGTH_US LIMIT_US LOOP");
    }
    Workload workload{number(argv[2]),    number(argv[3]),
                      number(argv[4]),    number(argv[5]),
                      number(argv[6]),    std::chrono::microseconds(number(argv[7])),
                      loop_named(argv[9])};
    if (workload.producers == 0 && workload.consumers > 0) {
        throw std::invalid_argument("consumers need a producer");
    }
    PassFunction run = choose_by_size(argv[1], workload);
    run_round(run, workload, std::chrono::microseconds(number(argv[8])));
    return EXIT_SUCCESS;
} catch (const std::exception &error) {
    std::fprintf(stderr, "cqueues: %s\n", error.what());
    return EXIT_FAILURE;
}
