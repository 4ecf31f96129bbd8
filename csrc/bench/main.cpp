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

namespace {

using PassFunction = void (*)(const Workload &, Pass &);

// Returns the named queue in its fastest form that allows the workload's shape.
template <class T>
PassFunction choose(const std::string &name, const Workload &workload)
{
    const bool sp = workload.producers == 0 || (workload.producers == 1 && workload.consumers > 0);
    const bool sc = workload.consumers == 1;
    const bool spsc = sp && sc;
    std::map<std::string, PassFunction> queues = {
        {"Seq", run_pass<Ringq<RINGQ_SEQ, T>>},
        {"LFQ", run_pass<Ringq<RINGQ_LFQ, T>>},
        {"MPSC", sc ? run_pass<Ringq<RINGQ_MPSC, T>> : nullptr},
        {"FFQ", sp ? run_pass<Ringq<RINGQ_FFQ, T>> : nullptr},
        {"FFQM", run_pass<Ringq<RINGQ_FFQM, T>>},
        {"SPSC", spsc ? run_pass<Ringq<RINGQ_SPSC, T>> : nullptr},
        {"moodycamel", run_pass<Moodycamel<T>>},
        {"readerwriterqueue", spsc ? run_pass<ReaderWriterQueue<T>> : nullptr},
        {"Boost", spsc ? run_pass<Boost<true, T>> : run_pass<Boost<false, T>>},
        {"mutex ring", run_pass<MutexRing<T>>},
    };
    const std::map<std::string, PassFunction> queues_of_words = {
        {"ck_ring", spsc ? run_pass<CkRing<ck_ring_enqueue_spsc, ck_ring_dequeue_spsc>>
                    : sp ? run_pass<CkRing<ck_ring_enqueue_spmc, ck_ring_dequeue_spmc>>
                    : sc ? run_pass<CkRing<ck_ring_enqueue_mpsc, ck_ring_dequeue_mpsc>>
                         : run_pass<CkRing<ck_ring_enqueue_mpmc, ck_ring_dequeue_mpmc>>},
        {"atomic_queue", spsc ? run_pass<AtomicQueue<true>> : run_pass<AtomicQueue<false>>},
        {"atomic_queue spinning",
         spsc ? run_pass<SpinningAtomicQueue<true>> : run_pass<SpinningAtomicQueue<false>>},
    };
    if (std::is_same_v<T, Item>) {
        queues.insert(queues_of_words.begin(), queues_of_words.end());
    }
    auto found = queues.find(name);
    if (found == queues.end() || found->second == nullptr) {
        throw std::invalid_argument("no queue named " + name + " allows this shape");
    }
    return found->second;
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

} // namespace

int main(int argc, char **argv)
try {
    if (argc != 9) {
        throw std::invalid_argument(
            "usage: cqueues QUEUE PRODUCERS CONSUMERS CAPACITY ITEM_SIZE QUOTA LENGTH_US LIMIT_US");
    }
    const Workload workload{number(argv[2]), number(argv[3]),
                            number(argv[4]), number(argv[5]),
                            number(argv[6]), std::chrono::microseconds(number(argv[7]))};
    if (workload.producers == 0 && workload.consumers > 0) {
        throw std::invalid_argument("consumers need a producer");
    }
    if (workload.item_size != sizeof(Item) && workload.item_size != sizeof(Wide)) {
        throw std::invalid_argument("an item takes 8 or 64 bytes");
    }
    auto chooser = workload.item_size == sizeof(Item) ? choose<Item> : choose<Wide>;
    run_round(chooser(argv[1], workload), workload, std::chrono::microseconds(number(argv[8])));
    return EXIT_SUCCESS;
} catch (const std::exception &error) {
    std::fprintf(stderr, "cqueues: %s\n", error.what());
    return EXIT_FAILURE;
}
