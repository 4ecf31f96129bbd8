// The loops that every C and C++ queue is timed in. They are templates, so each queue's calls are
// direct, and inlined where its header allows.
#ifndef BENCH_WORKLOAD_HPP
#define BENCH_WORKLOAD_HPP

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <thread>
#include <vector>

using Item = uint64_t;
using Clock = std::chrono::steady_clock;

constexpr size_t LINE = 128;       // keeps apart what different threads write
constexpr Item LEAST_ITEMS = 16;   // from each producer, however short the round
constexpr int PRODUCER_SHIFT = 40; // an item is | producer, from 1 | serial number |

struct Workload {
    // With no consumers, one thread enqueues and then dequeues. With neither, only its enqueues
    // count.
    size_t producers, consumers;
    size_t capacity;
    size_t item_size;
    Item quota; // items from each producer; 0 for as many as the length allows
    std::chrono::microseconds length;
};

// The count and checksum of the items that one thread has moved. Only that thread writes it; it is
// atomic so that a run which does not finish can say how far it got.
struct alignas(LINE) Tally {
    std::atomic<uint64_t> count{0}, sum{0};

    void set(uint64_t new_count, uint64_t new_sum)
    {
        count.store(new_count, std::memory_order_relaxed);
        sum.store(new_sum, std::memory_order_relaxed);
    }
    void add(const Tally &other)
    {
        set(count + other.count, sum + other.sum);
    }
};

// An item of 64 bytes. Its number is in its first word, and a consumer checks the last.
struct Wide {
    std::array<Item, 8> words{};

    Wide(Item item = 0)
    {
        words.fill(item);
    }
    operator Item() const
    {
        return words.front() == words.back() ? words.front() : 0;
    }
};

// One pass of items through a new queue.
// Nothing in it is written while items flow, and each tally has a line to itself.
struct Pass {
    alignas(LINE) std::atomic<bool> started{false}, stopped{false}, all_sent{false};
    std::vector<Tally> sent, received;
    std::atomic<size_t> ready{0}, producing, consuming;
    Clock::duration elapsed{};

    explicit Pass(const Workload &workload)
        : sent(std::max<size_t>(workload.producers, 1)),
          received(std::max<size_t>(workload.consumers, 1)), producing(workload.producers),
          consuming(workload.consumers)
    {
    }

    void await_start()
    {
        ready++;
        while (!started) {
            std::this_thread::yield();
        }
    }

    // A pass with a quota is stopped from the start.
    bool wants_more(uint64_t count, uint64_t least) const
    {
        return !stopped.load(std::memory_order_relaxed) || count < least;
    }
};

template <class Queue>
void produce(Queue &queue, Pass &pass, size_t index, uint64_t least)
{
    typename Queue::Producer producer{queue};
    const Item first = Item{index + 1} << PRODUCER_SHIFT;
    uint64_t count = 0, sum = 0;
    pass.await_start();
    while (pass.wants_more(count, least)) {
        if (producer.try_enqueue(first + count)) {
            sum += first + count++;
        } else {
            std::this_thread::yield();
        }
    }
    pass.sent[index].set(count, sum);
}

template <class Queue>
void consume(Queue &queue, Pass &pass, Tally &tally)
{
    typename Queue::Consumer consumer{queue};
    uint64_t count = 0, sum = 0;
    pass.await_start();
    for (bool all_sent = false;;) {
        Item item = 0;
        if (consumer.try_dequeue(item)) {
            tally.set(++count, sum += item);
        } else if (all_sent) {
            return;
        } else {
            std::this_thread::yield();
            all_sent = pass.all_sent;
        }
    }
}

// Fills the queue and drains it, over and over, and times only the filling.
template <class Queue>
void time_enqueues(Queue &queue, Pass &pass, size_t capacity)
{
    typename Queue::Producer producer{queue};
    typename Queue::Consumer consumer{queue};
    uint64_t sent = 0, sent_sum = 0, received = 0, received_sum = 0;
    pass.await_start();
    while (pass.wants_more(sent, LEAST_ITEMS)) {
        const auto start = Clock::now();
        for (size_t i = 0; i < capacity && producer.try_enqueue(sent + 1); i++) {
            sent_sum += ++sent;
        }
        pass.elapsed += Clock::now() - start;
        for (Item item = 0; consumer.try_dequeue(item); received++) {
            received_sum += item;
        }
    }
    pass.sent[0].set(sent, sent_sum);
    pass.received[0].set(received, received_sum);
}

template <class Queue>
void enqueue_then_dequeue(Queue &queue, Pass &pass)
{
    typename Queue::Producer producer{queue};
    typename Queue::Consumer consumer{queue};
    uint64_t sent = 0, sent_sum = 0, received = 0, received_sum = 0;
    pass.await_start();
    while (pass.wants_more(sent, LEAST_ITEMS)) {
        Item item = ++sent;
        sent_sum += item;
        if (producer.try_enqueue(item) && consumer.try_dequeue(item)) {
            received++;
            received_sum += item;
        }
    }
    pass.sent[0].set(sent, sent_sum);
    pass.received[0].set(received, received_sum);
}

// Times a pass from the moment that all threads are ready until the last item is taken.
template <class Queue>
void run_pass(const Workload &workload, Pass &pass)
{
    auto queue = std::make_unique<Queue>(workload);
    Clock::time_point start;
    std::vector<std::thread> threads;
    if (workload.producers == 0) {
        threads.emplace_back([&] { time_enqueues(*queue, pass, workload.capacity); });
    } else if (workload.consumers == 0) {
        threads.emplace_back([&] {
            enqueue_then_dequeue(*queue, pass);
            pass.elapsed = Clock::now() - start;
        });
    }
    for (size_t i = 0; i < workload.consumers; i++) {
        threads.emplace_back([&, i] {
            consume(*queue, pass, pass.received[i]);
            if (--pass.consuming == 0) {
                pass.elapsed = Clock::now() - start;
            }
        });
    }
    for (size_t i = 0; workload.consumers > 0 && i < workload.producers; i++) {
        threads.emplace_back([&, i] {
            produce(*queue, pass, i, workload.quota > 0 ? workload.quota : LEAST_ITEMS);
            if (--pass.producing == 0) {
                pass.all_sent = true;
                queue->finish();
            }
        });
    }

    while (pass.ready < threads.size()) {
        std::this_thread::yield();
    }
    pass.stopped = workload.quota > 0;
    start = Clock::now();
    pass.started = true;
    if (!pass.stopped) {
        std::this_thread::sleep_for(workload.length);
        pass.stopped = true;
    }
    for (auto &thread : threads) {
        thread.join();
    }
}

#endif
