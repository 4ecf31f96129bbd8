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

// How the threads call the queue.
enum class Loop {
    YIELD,           // after a failed try, sched_yield
    SPIN,            // try again at once
    PAUSE,           // try again after 2 us
    PAUSE_AND_YIELD, // both
    TRIPS // as SPIN, but one item goes to the other thread and back through a second queue
};

struct Workload {
    // With no consumers, each producer dequeues an item after each of its enqueues. With neither,
    // one thread fills and drains the queue, and only its enqueues count.
    size_t producers, consumers;
    size_t capacity;
    size_t item_size;
    Item quota; // items from each producer; 0 for as many as the length allows
    std::chrono::microseconds length;
    Loop loop;
    int kind = 0;       // a ringq_kind, for the queue that takes any
    bool waits = false; // that queue makes waiting calls in place of tries
};

inline void after_failed_try(Loop loop)
{
    if (loop == Loop::PAUSE || loop == Loop::PAUSE_AND_YIELD) {
        for (const auto end = Clock::now() + std::chrono::microseconds(2); Clock::now() < end;) {
        }
    }
    if (loop == Loop::YIELD || loop == Loop::PAUSE_AND_YIELD) {
        std::this_thread::yield();
    }
}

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

// An item of many words. Its number is in its first word, and a consumer checks the last.
template <size_t BYTES>
struct Wide {
    std::array<Item, BYTES / sizeof(Item)> words{};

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
          received(std::max<size_t>({workload.consumers, workload.producers, 1})),
          producing(workload.producers), consuming(workload.consumers)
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
void produce(Queue &queue, Pass &pass, size_t index, uint64_t least, Loop loop)
{
    typename Queue::Producer producer{queue};
    const Item first = Item{index + 1} << PRODUCER_SHIFT;
    uint64_t count = 0, sum = 0;
    pass.await_start();
    while (pass.wants_more(count, least)) {
        if (producer.try_enqueue(first + count)) {
            sum += first + count++;
        } else {
            after_failed_try(loop);
        }
    }
    pass.sent[index].set(count, sum);
}

template <class Queue>
void consume(Queue &queue, Pass &pass, Tally &tally, Loop loop)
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
            after_failed_try(loop);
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
void enqueue_then_dequeue(Queue &queue, Pass &pass, size_t index)
{
    typename Queue::Producer producer{queue};
    typename Queue::Consumer consumer{queue};
    uint64_t count = 0, sent_sum = 0, received_sum = 0;
    pass.await_start();
    for (Item item = 0; pass.wants_more(count, LEAST_ITEMS); received_sum += item) {
        sent_sum += ++count;
        while (!producer.try_enqueue(count)) {
        }
        while (!consumer.try_dequeue(item)) {
        }
    }
    pass.sent[index].set(count, sent_sum);
    pass.received[index].set(count, received_sum);
}

// Sends items through out, each once the one before it has come back through in.
template <class Queue>
void make_trips(Queue &out, Queue &in, Pass &pass)
{
    typename Queue::Producer producer{out};
    typename Queue::Consumer consumer{in};
    uint64_t count = 0, sent_sum = 0, received_sum = 0;
    pass.await_start();
    for (Item item = 0; pass.wants_more(count, LEAST_ITEMS); received_sum += item) {
        sent_sum += ++count;
        for (bool is_sent = false; !is_sent || !consumer.try_dequeue(item);) {
            is_sent = is_sent || producer.try_enqueue(count);
        }
    }
    pass.sent[0].set(count, sent_sum);
    pass.received[0].set(count, received_sum);
}

template <class Queue>
void echo(Queue &in, Queue &out, Pass &pass)
{
    typename Queue::Consumer consumer{in};
    typename Queue::Producer producer{out};
    pass.await_start();
    for (Item item = 0; !pass.all_sent.load(std::memory_order_relaxed);) {
        if (consumer.try_dequeue(item)) {
            while (!producer.try_enqueue(item)) {
            }
        }
    }
}

// Times a pass from the moment that all threads are ready until the last item is taken.
template <class Queue>
void run_pass(const Workload &workload, Pass &pass)
{
    auto queue = std::make_unique<Queue>(workload);
    Clock::time_point start;
    std::vector<std::thread> threads;
    const bool streams = workload.consumers > 0 && workload.loop != Loop::TRIPS;
    auto back = workload.loop == Loop::TRIPS ? std::make_unique<Queue>(workload) : nullptr;
    if (back != nullptr) {
        threads.emplace_back([&] { echo(*queue, *back, pass); });
        threads.emplace_back([&] {
            make_trips(*queue, *back, pass);
            pass.elapsed = Clock::now() - start;
            pass.all_sent = true;
            queue->finish();
        });
    } else if (workload.producers == 0) {
        threads.emplace_back([&] { time_enqueues(*queue, pass, workload.capacity); });
    }
    for (size_t i = 0; workload.consumers == 0 && i < workload.producers; i++) {
        threads.emplace_back([&, i] {
            enqueue_then_dequeue(*queue, pass, i);
            if (--pass.producing == 0) {
                pass.elapsed = Clock::now() - start;
            }
        });
    }
    for (size_t i = 0; streams && i < workload.consumers; i++) {
        threads.emplace_back([&, i] {
            consume(*queue, pass, pass.received[i], workload.loop);
            if (--pass.consuming == 0) {
                pass.elapsed = Clock::now() - start;
            }
        });
    }
    for (size_t i = 0; streams && i < workload.producers; i++) {
        threads.emplace_back([&, i] {
            produce(*queue, pass, i, workload.quota > 0 ? workload.quota : LEAST_ITEMS,
                    workload.loop);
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
