// Times what a service meets on a file of messages, for the driver in bench/. It checks delivery
// itself, and prints one figure. PATH is where it may make a file of CAPACITY bytes.
//
//   cservices crowd PATH CAPACITY PEERS LENGTH_US       messages a second, from waiting producers
//   cservices opening PATH CAPACITY PEERS LENGTH_US     microseconds to open it that many times
//   cservices watch|pipe PATH CAPACITY 1 LENGTH_US      median microseconds to wake a poll
#include "processes.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <thread>
#include <vector>

#include <poll.h>
#include <sys/resource.h>

namespace {

using namespace processes;
using std::chrono::microseconds;

struct Job {
    std::string path;
    size_t capacity;
    size_t peers;
    microseconds length;
};

// 100 bytes, which start with the producer's number and its count of messages.
using Message = std::array<uint32_t, 25>;

double crowd(const Job &job)
{
    ringq *q = create(job.path, job.capacity);
    auto *started = share<std::atomic<size_t>>();
    std::vector<pid_t> producers;
    for (uint32_t number = 0; number < job.peers; number++) {
        producers.push_back(spawn([&] {
            ringq *own = open(job.path);
            ++*started;
            for (Message message{number, 0};
                 ringq_message_enqueue(own, &message, sizeof message, RINGQ_FOREVER) == RINGQ_OK;) {
                message[1]++;
            }
        }));
    }
    while (*started < job.peers) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }

    std::vector<uint32_t> counts(job.peers);
    auto receive = [&] {
        Message message{};
        size_t length = 0;
        ringq_status status =
            ringq_message_dequeue(q, &message, sizeof message, &length, RINGQ_FOREVER);
        require(status == RINGQ_CLOSED || message[1] == counts.at(message[0])++,
                "a message is lost");
        return status == RINGQ_OK;
    };
    for (size_t backlog = ringq_len(q); backlog > 0; backlog--) {
        receive();
    }
    const auto start = Clock::now();
    uint64_t n = 0;
    while (receive() && (++n % 16 != 0 || Clock::now() < start + job.length)) {
    }
    double rate = static_cast<double>(n) / seconds_since(start);
    ringq_close(q);
    while (receive()) {
    }
    for (pid_t producer : producers) {
        join(producer);
    }
    return rate;
}

double opening(const Job &job)
{
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    ringq *q = create(job.path, job.capacity);
    const auto start = Clock::now();
    for (size_t i = 0; i < job.peers; i++) {
        open(job.path);
    }
    double us = seconds_since(start) * 1e6;
    size_t others = 0;
    require(ringq_peers(q, &others, nullptr) == RINGQ_OK && others == job.peers, "a peer is lost");
    return us;
}

// The other process sends the time, after a sleep that lets this one fall asleep in poll. The zero
// time ends them.
template <class Send, class Receive>
double time_wakes(const Job &job, Send send, Receive receive)
{
    pid_t sender = spawn([&] {
        const auto end = Clock::now() + job.length;
        do {
            std::this_thread::sleep_for(microseconds(500));
            send(Clock::now());
        } while (Clock::now() < end);
        send(Clock::time_point{});
    });
    std::vector<double> delays;
    for (auto sent = receive(); sent != Clock::time_point{}; sent = receive()) {
        delays.push_back(seconds_since(sent) * 1e6);
    }
    join(sender);
    std::sort(delays.begin(), delays.end());
    return delays.at(delays.size() / 2);
}

void await_readable(int fd)
{
    pollfd entry{fd, POLLIN, 0};
    require(poll(&entry, 1, -1) == 1, "a poll failed");
}

double wake_by_watch(const Job &job)
{
    ringq *q = create(job.path, job.capacity);
    ringq_watch *watch = nullptr;
    require(ringq_watch_open(&watch, q, RINGQ_READABLE) == RINGQ_OK, "cannot open a watch");
    auto send = [q](Clock::time_point time) {
        require(ringq_message_enqueue(q, &time, sizeof time, RINGQ_FOREVER) == RINGQ_OK,
                "an enqueue failed");
    };
    return time_wakes(job, send, [&] {
        Clock::time_point time;
        size_t length = 0;
        while (ringq_message_dequeue(q, &time, sizeof time, &length, 0) == RINGQ_EMPTY) {
            ringq_watch_reset(watch);
            await_readable(ringq_watch_fd(watch));
        }
        return time;
    });
}

double wake_by_pipe(const Job &job)
{
    int ends[2];
    require(pipe(ends) == 0, "cannot make a pipe");
    auto send = [&](Clock::time_point time) {
        require(write(ends[1], &time, sizeof time) > 0, "a write failed");
    };
    return time_wakes(job, send, [&] {
        Clock::time_point time;
        await_readable(ends[0]);
        require(read(ends[0], &time, sizeof time) > 0, "a read failed");
        return time;
    });
}

} // namespace

int main(int argc, char **argv)
try {
    require(argc == 6, "usage: cservices WAY PATH CAPACITY PEERS LENGTH_US");
    const Job job{argv[2], std::stoull(argv[3]), std::stoull(argv[4]),
                  microseconds(std::stoll(argv[5]))};
    const std::pair<std::string, double (*)(const Job &)> ways[] = {
        {"crowd", crowd}, {"opening", opening}, {"watch", wake_by_watch}, {"pipe", wake_by_pipe}};
    print_figure(ways, argv[1], job);
    return EXIT_SUCCESS;
} catch (const std::exception &error) {
    std::fprintf(stderr, "cservices: %s\n", error.what());
    return EXIT_FAILURE;
}
