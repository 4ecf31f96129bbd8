// ringq and its C and C++ peers behind one shape, which workload.hpp instantiates.
//
// A queue is made from a Workload. Each thread then makes a Producer or a Consumer of it, whose
// try call returns whether an item moved. Once the producers are done, finish() is called.
#ifndef BENCH_QUEUES_HPP
#define BENCH_QUEUES_HPP

#include "ck_ring_cxx.hpp"
#include "ringq.hpp"
#include "workload.hpp"

#include <atomic_queue/atomic_queue.h>
#include <boost/lockfree/queue.hpp>
#include <boost/lockfree/spsc_queue.hpp>
#include <concurrentqueue/concurrentqueue.h>
#include <readerwriterqueue/readerwriterqueue.h>

#include <mutex>
#include <stdexcept>
#include <type_traits>
#include <vector>

// Several peers are fastest when the compiler knows their capacity.
constexpr unsigned FIXED_CAPACITY = 1024;

inline void require_fixed_capacity(const Workload &workload)
{
    if (workload.capacity != FIXED_CAPACITY) {
        throw std::invalid_argument("this queue is compiled for a capacity of 1024");
    }
}

// Takes a T by take, and gives its number.
template <class T, class Take>
bool pop(Item &item, Take take)
{
    if constexpr (std::is_same_v<T, Item>) {
        return take(item);
    } else {
        T place;
        const bool moved = take(place);
        // Or the compiler would copy only the words that are checked, out of a peer that is
        // inlined.
        __asm__ __volatile__("" : : "r"(&place) : "memory");
        item = place;
        return moved;
    }
}

// The base of a queue that keeps no state for each thread.
template <class Queue>
struct Stateless {
    using Producer = Queue &;
    using Consumer = Queue &;

    void finish()
    {
    }
};

// Any kind, by calls into the library.
template <class T>
class Library : public Stateless<Library<T>> {
    ringq *q = nullptr;

public:
    explicit Library(const Workload &workload) : waits(workload.waits)
    {
        auto kind = static_cast<ringq_kind>(workload.kind);
        ringq_status status = ringq_create(&q, kind, workload.capacity, sizeof(T));
        if (status != RINGQ_OK) {
            throw std::invalid_argument(ringq_strerror(status));
        }
    }
    Library(const Library &) = delete;
    ~Library()
    {
        ringq_destroy(q);
    }
    bool try_enqueue(T item)
    {
        return (waits ? ringq_enqueue(q, &item, RINGQ_FOREVER) : ringq_try_enqueue(q, &item)) ==
               RINGQ_OK;
    }
    bool try_dequeue(Item &item)
    {
        return pop<T>(item, [this](T &place) {
            return (waits ? ringq_dequeue(q, &place, RINGQ_FOREVER)
                          : ringq_try_dequeue(q, &place)) == RINGQ_OK;
        });
    }
    void finish()
    {
        ringq_close(q);
    }

private:
    const bool waits;
};

// ringqxx::queue, whose usual step is inlined.
template <ringq_kind KIND, bool WAITS, class T>
class Inlined : public Stateless<Inlined<KIND, WAITS, T>> {
    ringqxx::queue<T, KIND> q;

public:
    explicit Inlined(const Workload &workload) : q(workload.capacity)
    {
    }
    bool try_enqueue(T item)
    {
        return (WAITS ? q.enqueue(item) : q.try_enqueue(item)) == ringqxx::status::ok;
    }
    bool try_dequeue(Item &item)
    {
        return pop<T>(item, [this](T &place) {
            return (WAITS ? q.dequeue(place) : q.try_dequeue(place)) == ringqxx::status::ok;
        });
    }
    void finish()
    {
        q.close();
    }
};

template <class T>
class MutexRing : public Stateless<MutexRing<T>> {
    std::mutex mutex;
    std::vector<T> slots;
    size_t head = 0, tail = 0, length = 0;

    size_t after(size_t index) const
    {
        return index + 1 == slots.size() ? 0 : index + 1;
    }

public:
    explicit MutexRing(const Workload &workload) : slots(workload.capacity)
    {
    }
    bool try_enqueue(Item item)
    {
        std::lock_guard<std::mutex> lock(mutex);
        if (length == slots.size()) {
            return false;
        }
        slots[tail] = item;
        tail = after(tail);
        length++;
        return true;
    }
    bool try_dequeue(Item &item)
    {
        std::lock_guard<std::mutex> lock(mutex);
        if (length == 0) {
            return false;
        }
        item = slots[head];
        head = after(head);
        length--;
        return true;
    }
};

// ck_ring carries pointers, so an item travels as one.
template <auto ENQUEUE, auto DEQUEUE>
class CkRing : public Stateless<CkRing<ENQUEUE, DEQUEUE>> {
    alignas(LINE) ck_ring_t ring{};
    alignas(LINE) ck_ring_buffer_t slots[FIXED_CAPACITY]{};

public:
    explicit CkRing(const Workload &workload)
    {
        require_fixed_capacity(workload);
        ck_ring_init(&ring, FIXED_CAPACITY);
    }
    bool try_enqueue(Item item)
    {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): it is never followed
        return ENQUEUE(&ring, slots, reinterpret_cast<void *>(item));
    }
    bool try_dequeue(Item &item)
    {
        return DEQUEUE(&ring, slots, &item);
    }
};

// Spreading neighbours over cache lines and pausing pay only under contention.
template <bool SPSC>
using AtomicQueueRing =
    atomic_queue::AtomicQueue<Item, FIXED_CAPACITY, 0, !SPSC, !SPSC, false, SPSC>;

template <bool SPSC>
class AtomicQueue : public Stateless<AtomicQueue<SPSC>> {
    AtomicQueueRing<SPSC> ring;

public:
    explicit AtomicQueue(const Workload &workload)
    {
        require_fixed_capacity(workload);
    }
    bool try_enqueue(Item item)
    {
        return ring.try_push(item);
    }
    bool try_dequeue(Item &item)
    {
        return ring.try_pop(item);
    }
};

// atomic_queue's push and pop, which claim a slot first and then spin on it. A pop cannot give
// up, so each consumer is sent an END.
template <bool SPSC>
class SpinningAtomicQueue {
    static constexpr Item END = ~Item{0};
    AtomicQueueRing<SPSC> ring;
    size_t consumers;

public:
    explicit SpinningAtomicQueue(const Workload &workload) : consumers(workload.consumers)
    {
        require_fixed_capacity(workload);
    }
    using Producer = SpinningAtomicQueue &;
    bool try_enqueue(Item item)
    {
        ring.push(item);
        return true;
    }
    struct Consumer {
        SpinningAtomicQueue &queue;
        bool ended = false;

        bool try_dequeue(Item &item)
        {
            ended = ended || (item = queue.ring.pop()) == END;
            return !ended;
        }
    };
    void finish()
    {
        for (size_t i = 0; i < consumers; i++) {
            ring.push(END);
        }
    }
};

// With tokens, and with try_enqueue, which never allocates. A token keeps every block that it has
// used, so each producer is limited to the capacity; otherwise the first ones starve the rest.
template <class T>
class Moodycamel {
    struct Traits : moodycamel::ConcurrentQueueDefaultTraits {
        static const size_t MAX_SUBQUEUE_SIZE = FIXED_CAPACITY;
    };
    moodycamel::ConcurrentQueue<T, Traits> ring;

public:
    explicit Moodycamel(const Workload &workload) : ring(workload.capacity, workload.producers, 0)
    {
        require_fixed_capacity(workload);
    }
    struct Producer {
        Moodycamel &queue;
        moodycamel::ProducerToken token{queue.ring};

        bool try_enqueue(Item item)
        {
            return queue.ring.try_enqueue(token, T{item});
        }
    };
    struct Consumer {
        Moodycamel &queue;
        moodycamel::ConsumerToken token{queue.ring};

        bool try_dequeue(Item &item)
        {
            return pop<T>(item, [this](T &place) { return queue.ring.try_dequeue(token, place); });
        }
    };
    void finish()
    {
    }
};

template <bool SPSC, class T>
class Boost : public Stateless<Boost<SPSC, T>> {
    using Capacity = boost::lockfree::capacity<FIXED_CAPACITY>;
    std::conditional_t<SPSC, boost::lockfree::spsc_queue<T, Capacity>,
                       boost::lockfree::queue<T, Capacity>>
        ring;

public:
    explicit Boost(const Workload &workload)
    {
        require_fixed_capacity(workload);
    }
    bool try_enqueue(Item item)
    {
        return ring.push(T{item});
    }
    bool try_dequeue(Item &item)
    {
        return pop<T>(item, [this](T &place) { return ring.pop(place); });
    }
};

// Boost's SPSC queue with a capacity that is chosen at run time.
template <class T>
class SizedBoost : public Stateless<SizedBoost<T>> {
    boost::lockfree::spsc_queue<T> ring;

public:
    explicit SizedBoost(const Workload &workload) : ring(workload.capacity)
    {
    }
    bool try_enqueue(Item item)
    {
        return ring.push(T{item});
    }
    bool try_dequeue(Item &item)
    {
        return pop<T>(item, [this](T &place) { return ring.pop(place); });
    }
};

// moodycamel's queue for one producer and one consumer. try_enqueue never allocates.
template <class T>
class ReaderWriterQueue : public Stateless<ReaderWriterQueue<T>> {
    moodycamel::ReaderWriterQueue<T> ring;

public:
    explicit ReaderWriterQueue(const Workload &workload) : ring(workload.capacity)
    {
    }
    bool try_enqueue(Item item)
    {
        return ring.try_enqueue(T{item});
    }
    bool try_dequeue(Item &item)
    {
        return pop<T>(item, [this](T &place) { return ring.try_dequeue(place); });
    }
};

#endif
