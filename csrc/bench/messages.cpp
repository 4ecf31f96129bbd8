// Times one round between two processes, for the driver in bench/. It checks delivery itself, and
// prints one figure. PATH is where it may make files.
//
//   cmessages Messages|socket|Boost PATH SIZE LENGTH_US  messages a second
//   cmessages next|pop PATH SIZE LENGTH_US              the same, for a consumer with a backlog
//   cmessages trip|bare|line PATH SIZE LENGTH_US         nanoseconds for a round trip
//   cmessages memory PATH SIZE DEATHS                    KiB resident in the consumer afterwards
//   cmessages deaths PATH SIZE DEATHS                    0, once they have died on a queue there
#include "processes.hpp"

#include <boost/interprocess/ipc/message_queue.hpp>

#include <atomic>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <string>
#include <vector>

#include <sys/socket.h>
#include <unistd.h>

#ifdef BENCH_RELEASE /* which lacks this call, and runs no row that makes it */
#define ringq_message_next ringq_message_peek
#endif

namespace {

using namespace processes;
using Bytes = std::vector<char>;

constexpr size_t capacity = 1 << 20;
constexpr uint64_t between_clocks = 64;
constexpr uint64_t before_a_death = 1000; // messages

struct Job {
    std::string path;
    size_t size;
    uint64_t amount;

    Clock::time_point end() const
    {
        return Clock::now() + std::chrono::microseconds(amount);
    }
};

// A message has its number at both ends.
void stamp(Bytes &message, uint64_t number)
{
    std::memcpy(message.data(), &number, sizeof number);
    std::memcpy(&message[message.size() - sizeof number], &number, sizeof number);
}

void check(const Bytes &message, size_t length, uint64_t number)
{
    require(length == message.size() && std::memcmp(message.data(), &number, sizeof number) == 0 &&
                std::memcmp(&message[length - sizeof number], &number, sizeof number) == 0,
            "a message is lost or torn");
}

// The producer calls connect, and then its result for each message. A message of one byte ends
// them.
template <class Connect, class Receive>
double stream(const Job &job, Connect connect, Receive receive)
{
    Bytes message(job.size);
    pid_t producer = spawn([&] {
        auto send = connect();
        const auto end = job.end();
        for (uint64_t n = 0; n % between_clocks != 0 || n == 0 || Clock::now() < end; n++) {
            stamp(message, n);
            send(message.data(), message.size());
        }
        send(message.data(), 1);
    });
    check(message, receive(message), 0);
    const auto start = Clock::now();
    uint64_t n = 0;
    for (size_t length = 0; (length = receive(message)) != 1;) {
        check(message, length, ++n);
    }
    double rate = static_cast<double>(n) / seconds_since(start);
    join(producer);
    return rate;
}

void put(ringq *q, const char *data, size_t length)
{
    require(ringq_message_enqueue(q, data, length, RINGQ_FOREVER) == RINGQ_OK, "an enqueue failed");
}

double through_messages(const Job &job)
{
    ringq *q = create(job.path, capacity);
    auto connect = [&] {
        return [own = open(job.path)](const char *data, size_t length) { put(own, data, length); };
    };
    return stream(job, connect, [q](Bytes &into) {
        size_t length = 0;
        ringq_message_dequeue(q, into.data(), into.size(), &length, RINGQ_FOREVER);
        return length;
    });
}

// Fills the queue and reads it in place, over and over, and times only the reading.
template <bool by_next>
double through_a_backlog(const Job &job)
{
    ringq *q = create(job.path, capacity);
    Bytes message(job.size);
    uint64_t sent = 0, read = 0;
    double seconds = 0;
    for (const auto end = job.end(); sent == 0 || Clock::now() < end;) {
        for (stamp(message, sent);
             ringq_message_enqueue(q, message.data(), job.size, 0) == RINGQ_OK;) {
            stamp(message, ++sent);
        }
        const auto start = Clock::now();
        const void *data = nullptr;
        size_t length = 0;
        while ((by_next ? ringq_message_next : ringq_message_peek)(q, &data, &length, 0) ==
               RINGQ_OK) {
            require(std::memcmp(data, &read, sizeof read) == 0 &&
                        (by_next || ringq_message_pop(q) == RINGQ_OK),
                    "a message is lost");
            read++;
        }
        seconds += seconds_since(start);
    }
    require(read == sent, "a message is lost");
    return static_cast<double>(read) / seconds;
}

double through_socket(const Job &job)
{
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0, "cannot make a socket");
    auto connect = [&] {
        return [&](const char *data, size_t length) {
            require(send(ends[1], data, length, 0) > 0, "a send failed");
        };
    };
    return stream(job, connect, [&](Bytes &into) {
        return static_cast<size_t>(recv(ends[0], into.data(), into.size(), 0));
    });
}

double through_boost(const Job &job)
{
    namespace ipc = boost::interprocess;
    const std::string name = "ringq-bench-" + std::to_string(getpid());
    ipc::message_queue q(ipc::create_only, name.c_str(), capacity / job.size, job.size);
    ipc::message_queue::remove(name.c_str());
    auto connect = [&] {
        return [&](const char *data, size_t length) { q.send(data, length, 0); };
    };
    return stream(job, connect, [&](Bytes &into) {
        size_t length = 0;
        unsigned priority = 0;
        q.receive(into.data(), into.size(), length, priority);
        return length;
    });
}

// Times calls of one_trip, after one that waits for the other process to start.
template <class Trip>
double time_trips(const Job &job, Trip one_trip)
{
    one_trip(1);
    const auto start = Clock::now();
    const auto end = job.end();
    uint64_t n = 0;
    do {
        one_trip(++n + 1);
    } while (n % between_clocks != 0 || Clock::now() < end);
    return seconds_since(start) * 1e9 / static_cast<double>(n);
}

size_t poll(ringq *q, Bytes &into)
{
    size_t length = 0;
    while (ringq_message_dequeue(q, into.data(), into.size(), &length, 0) == RINGQ_EMPTY) {
    }
    return length;
}

double trip_through_messages(const Job &job)
{
    ringq *there = create(job.path, capacity);
    ringq *back = create(job.path + ".back", capacity);
    Bytes message(job.size);
    pid_t echo = spawn([&] {
        ringq *in = open(job.path);
        ringq *out = open(job.path + ".back");
        while (size_t length = poll(in, message)) {
            put(out, message.data(), length);
        }
    });
    double ns = time_trips(job, [&](uint64_t n) {
        stamp(message, n);
        put(there, message.data(), message.size());
        stamp(message, 0);
        check(message, poll(back, message), n);
    });
    ringq_close(there);
    join(echo);
    return ns;
}

// The least that a claim which survives death takes: a CAS on a word, the bytes elsewhere, and a
// store to that word. It checks nothing, and has no head, no closing and no sleepers.
struct BareRing {
    static constexpr size_t size = 64;
    static constexpr size_t slots = capacity / size;

    alignas(RINGQ_ALIGN) std::atomic<uint64_t> words[slots];
    alignas(RINGQ_ALIGN) char bytes[slots][size];

    void put(uint64_t n, const Bytes &message)
    {
        uint64_t old = words[n % slots].load(std::memory_order_relaxed);
        words[n % slots].compare_exchange_strong(old, 0);
        std::memcpy(bytes[n % slots], message.data(), size);
        words[n % slots].store(n, std::memory_order_release);
    }

    void get(uint64_t n, Bytes &message) const
    {
        while (words[n % slots].load(std::memory_order_acquire) != n) {
        }
        std::memcpy(message.data(), bytes[n % slots], size);
    }
};

double trip_through_bare_rings(const Job &job)
{
    require(job.size == BareRing::size, "a bare ring takes 64 bytes");
    auto *there = share<BareRing>();
    auto *back = share<BareRing>();
    Bytes message(job.size);
    pid_t echo = spawn([&] {
        for (uint64_t n = 1;; n++) {
            there->get(n, message);
            back->put(n, message);
        }
    });
    double ns = time_trips(job, [&](uint64_t n) {
        stamp(message, n);
        there->put(n, message);
        stamp(message, 0);
        back->get(n, message);
        check(message, job.size, n);
    });
    kill(echo, SIGKILL);
    join(echo, SIGKILL);
    return ns;
}

double trip_through_lines(const Job &job)
{
    struct Lines {
        alignas(RINGQ_ALIGN) std::atomic<uint64_t> there;
        alignas(RINGQ_ALIGN) std::atomic<uint64_t> back;
    };
    auto *lines = share<Lines>();
    pid_t echo = spawn([&] {
        for (uint64_t n = 1;; n++) {
            while (lines->there.load(std::memory_order_acquire) != n) {
            }
            lines->back.store(n, std::memory_order_release);
        }
    });
    double ns = time_trips(job, [&](uint64_t n) {
        lines->there.store(n, std::memory_order_release);
        while (lines->back.load(std::memory_order_acquire) != n) {
        }
    });
    kill(echo, SIGKILL);
    join(echo, SIGKILL);
    return ns;
}

// One producer after another sends its messages and dies in the next. Then the queue is closed.
double deaths(const Job &job)
{
    for (uint64_t death = 0; death < job.amount; death++) {
        join(spawn([&] {
                 ringq *q = open(job.path);
                 Bytes message(job.size);
                 for (uint64_t n = death * before_a_death; n < (death + 1) * before_a_death; n++) {
                     stamp(message, n);
                     put(q, message.data(), message.size());
                 }
                 ringq_reservation unfinished;
                 ringq_message_prepare(q, &unfinished, job.size, RINGQ_FOREVER);
                 raise(SIGKILL);
             }),
             SIGKILL);
    }
    ringq_close(open(job.path));
    return 0;
}

double memory_after_deaths(const Job &job)
{
    ringq *q = create(job.path, capacity);
    pid_t producers = spawn([&] { deaths(job); });
    Bytes message(job.size);
    uint64_t n = 0;
    for (size_t length = 0; ringq_message_dequeue(q, message.data(), message.size(), &length,
                                                  RINGQ_FOREVER) == RINGQ_OK;) {
        check(message, length, n++);
    }
    join(producers);
    require(n == job.amount * before_a_death && ringq_dropped(q) == job.amount,
            "the counts are wrong");
    double size = 0;
    double pages = 0;
    std::ifstream("/proc/self/statm") >> size >> pages;
    return pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1024;
}

} // namespace

int main(int argc, char **argv)
try {
    require(argc == 5, "usage: cmessages WAY PATH SIZE AMOUNT");
    const Job job{argv[2], std::stoull(argv[3]), std::stoull(argv[4])};
    require(job.size >= sizeof(uint64_t) && job.size <= capacity / 2, "the size is out of range");
    const std::pair<std::string, double (*)(const Job &)> ways[] = {
        {"Messages", through_messages},    {"socket", through_socket},
        {"Boost", through_boost},          {"trip", trip_through_messages},
        {"bare", trip_through_bare_rings}, {"line", trip_through_lines},
        {"memory", memory_after_deaths},   {"deaths", deaths},
        {"next", through_a_backlog<true>}, {"pop", through_a_backlog<false>}};
    print_figure(ways, argv[1], job);
    return EXIT_SUCCESS;
} catch (const std::exception &error) {
    std::fprintf(stderr, "cmessages: %s\n", error.what());
    return EXIT_FAILURE;
}
