/* The interface of Dmitry Vyukov's non-blocking-producer queue, on RINGQ_OVERWRITE:
 * one producer, which never waits, and one consumer. A full queue drops its oldest item.
 *
 * Items are filled and read in place, and never copied or moved. So T needs only a
 * default constructor, and may point into itself or have any alignment. A T is
 * constructed when its place is first used, reused from then on, and destroyed with
 * the queue.
 *
 * The original has the constructor and the first four calls. The rest add a try, a time
 * limit and closing, with the statuses and limits of ringq.hpp.
 *
 * Define RINGQ_PUBLISHED_NAMES first to get the original's name, queue<T>, as well.
 *
 * For C++11 or later. Link with libringq.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_VYUKOV_OVERWRITE_HPP
#define RINGQ_VYUKOV_OVERWRITE_HPP

#include "ringq.hpp"

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <new>
#include <stdexcept>

template <typename T>
class vyukov_overwrite {
public:
    /* Makes a queue for exactly capacity items. It throws std::invalid_argument, which
     * names the limit, or std::bad_alloc. With exceptions off it prints that and aborts. */
    explicit vyukov_overwrite(size_t capacity)
    {
        if (ringq_create(&ring_, RINGQ_OVERWRITE, capacity, place_size()) != RINGQ_OK) {
            refuse(ringq_check_args(RINGQ_OVERWRITE, capacity, place_size()));
        }
    }

    vyukov_overwrite(const vyukov_overwrite &) = delete;
    vyukov_overwrite &operator=(const vyukov_overwrite &) = delete;

    /* No call may be running. */
    ~vyukov_overwrite()
    {
        for (place *p = newest_; p != nullptr; p = p->older) {
            p->content->~box();
        }
        ringq_destroy(ring_);
    }

    /* Returns the item to fill: a new T(), or an old item whose buffers can be reused. */
    T &enqueue_prepare()
    {
        void *item = nullptr;
        ringq_enqueue_prepare(ring_, &item);
        place *p = static_cast<place *>(item);
        if (p->content == nullptr) {
            construct(p);
        }
        return p->content->item;
    }

    /* Enqueues that item, and drops the oldest if the queue is full. A closed queue takes
     * nothing, which only try_enqueue_commit reports. */
    void enqueue_commit()
    {
        static_cast<void>(try_enqueue_commit());
    }

    /* Waits for the oldest item, which is the consumer's own until the commit. Once the queue
     * is closed and drained there is none to return, so it throws a ringqxx::error whose status
     * is closed. With exceptions off it prints that and aborts. */
    T &dequeue_prepare()
    {
        T *item = nullptr;
        ringqxx::status s = dequeue_prepare_wait(item);
        if (item == nullptr) {
            ringqxx::detail::throw_or_abort(ringqxx::error(s, ringqxx::to_string(s)));
        }
        return *item;
    }

    /* Gives that item back for reuse. */
    void dequeue_commit()
    {
        ringq_dequeue_commit(ring_);
    }

    /* Like enqueue_commit: ok or closed. */
    RINGQ_NODISCARD ringqxx::status try_enqueue_commit()
    {
        enqueue_prepare(); /* the original allows a commit alone, so make sure of a T */
        return ringqxx::detail::status_of(ringq_enqueue_commit(ring_));
    }

    /* Points item at the oldest item, or else sets it to null: ok, empty or closed. */
    RINGQ_NODISCARD ringqxx::status try_dequeue_prepare(T *&item) noexcept
    {
        return dequeue_prepare_wait(item, ringqxx::detail::wait_limit::none());
    }

    /* The same, but it waits, for a duration or until a time point if it is given one: ok,
     * timeout or closed. It is no overload, so that &dequeue_prepare names one function. */
    RINGQ_NODISCARD ringqxx::status
    dequeue_prepare_wait(T *&item, ringqxx::detail::wait_limit limit = {}) noexcept
    {
        void *p = nullptr;
        ringq_status s = ringq_dequeue_prepare(ring_, &p, limit.ns());
        item = s == RINGQ_OK ? std::addressof(static_cast<place *>(p)->content->item) : nullptr;
        return ringqxx::detail::status_of(s);
    }

    /* Refuses further items and wakes the consumer, which still gets those in the queue. Any
     * thread may call it, at any time, more than once. */
    void close() noexcept
    {
        ringq_close(ring_);
    }

    bool is_closed() const noexcept
    {
        return ringq_is_closed(ring_) != 0;
    }

private:
    /* Lets T be an array. */
    struct box {
        T item;
    };

    /* The start of each of the ring's items, which is all zeros at first. The box follows. */
    struct place {
        box *content;
        place *older; /* the place whose box was constructed before this one's */
    };

    static constexpr size_t room_for_box()
    {
        return sizeof(box) + (alignof(box) > alignof(place) ? alignof(box) - alignof(place) : 0);
    }

    static constexpr size_t place_size()
    {
        return sizeof(place) + room_for_box();
    }

    void construct(place *p)
    {
        void *start = p + 1;
        size_t room = room_for_box();
        p->content = ::new (std::align(alignof(box), sizeof(box), start, room)) box();
        p->older = newest_;
        newest_ = p;
    }

    /* problem is null if the arguments were good and memory ran out. */
    [[noreturn]] static void refuse(const char *problem)
    {
#ifdef __cpp_exceptions
        if (problem != nullptr) {
            throw std::invalid_argument(problem);
        }
        throw std::bad_alloc();
#else
        std::fprintf(stderr, "vyukov_overwrite: %s\n",
                     problem != nullptr ? problem : ringq_strerror(RINGQ_NOMEM));
        std::abort();
#endif
    }

    ringq *ring_ = nullptr;
    place *newest_ = nullptr; /* the producer's */
};

#ifdef RINGQ_PUBLISHED_NAMES
template <typename T>
using queue = vyukov_overwrite<T>;
#endif

#endif
