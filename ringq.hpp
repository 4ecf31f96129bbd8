/* ringq for C++: typed owners of the queues of ringq.h, which gives each call's guarantees.
 *
 *     ringqxx::queue<T>              items of type T, on RINGQ_SEQ
 *     ringqxx::queue<T, RINGQ_SPSC>  the same on another kind
 *     ringqxx::messages              byte strings of any length
 *     ringqxx::watch                 a descriptor for either, for an event loop
 *
 * Making, opening or removing a queue throws ringqxx::error, or with exceptions off prints it and
 * aborts. Each of those calls has a form that sets an error instead. The others return a status.
 *
 * A call that waits takes a std::chrono duration or time point last, and without one has no limit.
 *
 * For C++11 or later. Link with libringq. See docs/cpp.md.
 * SPDX-License-Identifier: MIT */
#ifndef RINGQ_HPP
#define RINGQ_HPP

#include "ringq_inline.h"

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>
#include <system_error>
#include <type_traits>
#include <utility>

#if __cplusplus >= 201703L
#define RINGQ_NODISCARD [[nodiscard]]
#else
#define RINGQ_NODISCARD
#endif

namespace ringqxx {

/* ringq_status, but with no conversion to bool, under which success would be false. */
enum class status {
    ok = RINGQ_OK,
    full = RINGQ_FULL,
    empty = RINGQ_EMPTY,
    closed = RINGQ_CLOSED,
    timeout = RINGQ_TIMEOUT,
    invalid = RINGQ_INVALID,
    nomem = RINGQ_NOMEM,
    stranded = RINGQ_STRANDED,
    too_large = RINGQ_TOO_LARGE,
    busy = RINGQ_BUSY,
    damaged = RINGQ_DAMAGED,
    system = RINGQ_SYSTEM,
    unsupported = RINGQ_UNSUPPORTED
};

/* Returns a static description of a status. */
inline const char *to_string(status s) noexcept
{
    return ringq_strerror(static_cast<ringq_status>(s));
}

/* What a batch call did. Whatever the status, the first `moved` items have moved. */
struct batch_result {
    ringqxx::status status;
    size_t moved;
};

/* What force_enqueue did. Whatever the status, has_evicted says whether it took out the oldest
 * item. */
struct force_result {
    ringqxx::status status;
    bool has_evicted;
};

/* Who else has a file open: see ringq_peers. */
struct peers_result {
    ringqxx::status status;
    size_t others;
    bool has_consumer;
};

/* Why a queue could not be made, opened or removed. what() names the path and the cause. */
class error : public std::runtime_error {
public:
    /* No error. */
    error() : std::runtime_error("")
    {
    }

    error(ringqxx::status s, const std::string &cause, std::error_code code = std::error_code())
        : std::runtime_error(code ? cause + ": " + code.message() : cause), status_(s), code_(code)
    {
    }

    explicit operator bool() const noexcept
    {
        return status_ != ringqxx::status::ok;
    }

    ringqxx::status status() const noexcept
    {
        return status_;
    }

    /* The errno of status::system, to be compared with a std::errc. */
    std::error_code code() const noexcept
    {
        return code_;
    }

private:
    ringqxx::status status_ = ringqxx::status::ok;
    std::error_code code_;
};

/* Nothing in here is to be named by a program. */
namespace detail {

template <bool Condition>
using only_if = typename std::enable_if<Condition, int>::type;

/* What a contiguous range holds. */
template <typename Range>
using element_of = typename std::remove_pointer<decltype(std::declval<Range &>().data())>::type;

inline status status_of(ringq_status s) noexcept
{
    return static_cast<status>(s);
}

[[noreturn]] inline void throw_or_abort(const error &failure)
{
#ifdef __cpp_exceptions
    throw error(failure);
#else
    std::fprintf(stderr, "ringq: %s\n", failure.what());
    std::abort();
#endif
}

inline void insist(const error &failure)
{
    if (failure) {
        throw_or_abort(failure);
    }
}

/* Must directly follow the file call, as it reads errno. */
inline error file_error(ringq_status s, const std::string &path, const char *why)
{
    std::error_code code(s == RINGQ_SYSTEM ? errno : 0, std::generic_category());
    if (s == RINGQ_OK) {
        return error();
    }
    return error(status_of(s), path + ": " + (why != nullptr ? why : ringq_strerror(s)), code);
}

/* The parameter that takes a duration or a time point. */
class wait_limit {
public:
    wait_limit() = default;

    template <typename Rep, typename Period>
    wait_limit(std::chrono::duration<Rep, Period> span) : ns_(clamp(wide(span).count()))
    {
    }

    template <typename Clock, typename Duration>
    wait_limit(std::chrono::time_point<Clock, Duration> end)
        : wait_limit(wide(end.time_since_epoch()) - wide(Clock::now().time_since_epoch()))
    {
    }

    /* Makes the call a try. */
    static wait_limit none() noexcept
    {
        wait_limit limit;
        limit.ns_ = 0;
        return limit;
    }

    int64_t ns() const noexcept
    {
        return ns_;
    }

private:
    /* No count of any unit overflows this. */
    using wide = std::chrono::duration<long double, std::nano>;

    /* Rounds up, to between 1 ns and 292 years. The least is not 0, which would make the call a
     * try, so that a limit that has passed gives status::timeout like any other. */
    static int64_t clamp(long double ns) noexcept
    {
        if (!(ns > 1)) { /* or it is not a number */
            return 1;
        }
        if (ns >= static_cast<long double>(INT64_MAX)) {
            return INT64_MAX;
        }
        auto whole = static_cast<int64_t>(ns);
        return static_cast<long double>(whole) < ns ? whole + 1 : whole;
    }

    int64_t ns_ = RINGQ_FOREVER;
};

/* The parameter that takes a batch: an array, {pointer, count}, or a range with data() and size().
 * Pointers to arrays are compared, to refuse a class derived from T, whose stride is another. */
template <typename T>
struct items {
    template <typename U>
    using only_if_same = only_if<std::is_convertible<U (*)[1], T (*)[1]>::value>;

    template <typename U, only_if_same<U> = 0>
    items(U *pointer, size_t n) noexcept : start(pointer), count(n)
    {
    }

    template <size_t N>
    items(T (&array)[N]) noexcept : start(array), count(N)
    {
    }

    template <typename Range, only_if_same<element_of<Range>> = 0>
    items(Range &&range) /* NOLINT(bugprone-forwarding-reference-overload): items has no data() */
        : start(range.data()), count(static_cast<size_t>(range.size()))
    {
    }

    T *start;
    size_t count;
};

/* What every queue has. An owner of nothing, as after a move, answers status::invalid. */
class owner {
public:
    /* True if it owns a queue. */
    explicit operator bool() const noexcept
    {
        return ring_ != nullptr;
    }

    /* The queue, for the calls of ringq.h. It still belongs to this object. */
    ringq *get() const noexcept
    {
        return ring_.get();
    }

    /* Refuses further enqueues and wakes every waiter. Consumers get what was accepted. */
    void close() noexcept
    {
        ringq_close(get());
    }

    bool is_closed() const noexcept
    {
        return ringq_is_closed(get()) != 0;
    }

    /* True once the path by which a file was opened no longer names it. */
    bool is_stale() const noexcept
    {
        return ringq_is_stale(get()) != 0;
    }

    RINGQ_NODISCARD peers_result peers() const noexcept
    {
        size_t others = 0;
        int has_consumer = 0;
        ringq_status s = ringq_peers(get(), &others, &has_consumer);
        return {status_of(s), others, has_consumer != 0};
    }

    /* The number of items or messages, which is exact when no call is running. */
    size_t size() const noexcept
    {
        return ringq_len(get());
    }

    size_t capacity() const noexcept
    {
        return ringq_cap(get());
    }

    /* See ringq_dropped. */
    uint64_t dropped() const noexcept
    {
        return ringq_dropped(get());
    }

protected:
    error make(ringq_kind kind, size_t count, size_t item_size)
    {
        ringq *q = nullptr;
        ringq_status s = ringq_create(&q, kind, count, item_size);
        if (s != RINGQ_OK) {
            const char *why = ringq_check_args(kind, count, item_size);
            return error(status_of(s), why != nullptr ? why : ringq_strerror(s));
        }
        ring_ = pointer(q, ringq_destroy);
        return error();
    }

    error make_file(const std::string &path, ringq_kind kind, size_t count, size_t item_size)
    {
        ringq *q = nullptr;
        const char *why = nullptr;
        ringq_status s = ringq_create_file(&q, path.c_str(), kind, count, item_size, &why);
        return keep_file(pointer(q, ringq_release_file), kind, s, path, why);
    }

    error join_file(const std::string &path, ringq_kind kind, size_t item_size)
    {
        ringq *q = nullptr;
        const char *why = nullptr;
        ringq_status s = ringq_open_file(&q, path.c_str(), item_size, &why);
        return keep_file(pointer(q, ringq_release_file), kind, s, path, why);
    }

private:
    using pointer = std::unique_ptr<ringq, decltype(&ringq_destroy)>;

    /* The kind says how many threads may use each side, so another one will not do. */
    error keep_file(pointer q, ringq_kind kind, ringq_status s, const std::string &path,
                    const char *why)
    {
        if (s == RINGQ_OK && ringq_kind_of(q.get()) != kind) {
            return file_error(RINGQ_INVALID, path, "the file holds another kind of queue");
        }
        ring_ = std::move(q);
        return file_error(s, path, why);
    }

    pointer ring_{nullptr, ringq_destroy};
};

/* The calls that make a Queue. The forms that set an error give an owner of nothing with it. */
template <typename Queue, ringq_kind Kind, size_t ItemSize>
class maker : public owner {
public:
    /* Owns nothing. */
    maker() = default;

    /* Makes a queue in the heap. */
    explicit maker(size_t count)
    {
        insist(make(Kind, count, ItemSize));
    }

    maker(size_t count, error &failure)
    {
        failure = make(Kind, count, ItemSize);
    }

    /* Makes a queue in a new file, which outlives its owner. See ringq_create_file. */
    static Queue create_file(const std::string &path, size_t count)
    {
        Queue q;
        insist(q.make_file(path, Kind, count, ItemSize));
        return q;
    }

    static Queue create_file(const std::string &path, size_t count, error &failure)
    {
        Queue q;
        failure = q.make_file(path, Kind, count, ItemSize);
        return q;
    }

    /* Opens a queue file of this kind and item size. */
    static Queue open_file(const std::string &path)
    {
        Queue q;
        insist(q.join_file(path, Kind, ItemSize));
        return q;
    }

    static Queue open_file(const std::string &path, error &failure)
    {
        Queue q;
        failure = q.join_file(path, Kind, ItemSize);
        return q;
    }
};

} // namespace detail

enum class event { readable = RINGQ_READABLE, writable = RINGQ_WRITABLE };

/* Owns a ringq_watch, which must end before its queue does. It can be moved but not copied. */
class watch {
public:
    /* Owns nothing. */
    watch() = default;

    watch(detail::owner &q, event wanted)
    {
        detail::insist(open(q, wanted));
    }

    watch(detail::owner &q, event wanted, error &failure)
    {
        failure = open(q, wanted);
    }

    explicit operator bool() const noexcept
    {
        return watch_ != nullptr;
    }

    /* Polls as readable once a try is worth making, or the queue is closed. */
    int fd() const noexcept
    {
        return ringq_watch_fd(watch_.get());
    }

    /* Follows a failed try. */
    void reset() noexcept
    {
        ringq_watch_reset(watch_.get());
    }

    /* Follows a failed try to enqueue a message of this size. */
    void reset_for(size_t size) noexcept
    {
        ringq_watch_reset_for(watch_.get(), size);
    }

private:
    /* A type, so that a program with no watch needs none of its symbols. */
    struct closer {
        void operator()(ringq_watch *w) const noexcept
        {
            ringq_watch_close(w);
        }
    };

    error open(detail::owner &q, event wanted)
    {
        ringq_watch *w = nullptr;
        ringq_status s = ringq_watch_open(&w, q.get(), static_cast<ringq_event>(wanted));
        watch_.reset(w);
        return detail::file_error(s, "cannot open a watch", nullptr);
    }

    std::unique_ptr<ringq_watch, closer> watch_;
};

/* Closes the queue in a file, so that its peers learn of it, and then removes the file. */
inline void remove_file(const std::string &path, error &failure)
{
    const char *why = nullptr;
    ringq_status s = ringq_remove_file(path.c_str(), &why);
    failure = detail::file_error(s, path, why);
}

inline void remove_file(const std::string &path)
{
    error failure;
    remove_file(path, failure);
    detail::insist(failure);
}

/* A queue of exactly capacity() items. It can be moved but not copied, and no call may be running
 * when it is moved, assigned or destroyed. */
template <typename T, ringq_kind Kind = RINGQ_SEQ>
class queue : public detail::maker<queue<T, Kind>, Kind, sizeof(T)> {
    /* The first trait alone lets through a type whose copying is deleted, such as std::mutex. */
    static_assert(std::is_trivially_copyable<T>::value &&
                      std::is_move_constructible<typename std::remove_all_extents<T>::type>::value,
                  "ringq copies items as bytes, so T must be trivially copyable: "
                  "send a pointer or an index instead");
    static_assert(!std::is_const<T>::value && !std::is_volatile<T>::value,
                  "T must not be const or volatile");
    static_assert(Kind != RINGQ_LFQ || sizeof(T) <= 8, "RINGQ_LFQ takes items of at most 8 bytes");
    static_assert(Kind != RINGQ_MESSAGES, "for RINGQ_MESSAGES, use ringqxx::messages");

public:
    using value_type = T;
    using detail::maker<queue, Kind, sizeof(T)>::maker;

    /* ok, full or closed. It waits for no other call, so except on RINGQ_LFQ it may say full early.
     */
    RINGQ_NODISCARD status try_enqueue(const T &item) noexcept
    {
        return enqueue(item, detail::wait_limit::none());
    }

    /* Waits for room: ok, timeout or closed. */
    RINGQ_NODISCARD status enqueue(const T &item, detail::wait_limit limit = {}) noexcept
    {
        return detail::status_of(
            ringq_inline_enqueue(this->get(), Kind, std::addressof(item), sizeof(T), limit.ns()));
    }

    /* ok, empty, closed or stranded. Likewise, it may say empty early. */
    RINGQ_NODISCARD status try_dequeue(T &item) noexcept
    {
        return dequeue(item, detail::wait_limit::none());
    }

    /* Waits for an item: ok, timeout, closed or stranded. */
    RINGQ_NODISCARD status dequeue(T &item, detail::wait_limit limit = {}) noexcept
    {
        return detail::status_of(
            ringq_inline_dequeue(this->get(), Kind, std::addressof(item), sizeof(T), limit.ns()));
    }

    /* For RINGQ_SEQ: never waits for room, but moves a full queue's oldest item to evicted. The
     * limit is for a call in flight that has the slot: see ringq_force_enqueue. ok, timeout or
     * closed. */
    template <ringq_kind K = Kind>
    RINGQ_NODISCARD force_result force_enqueue(const T &item, T &evicted,
                                               detail::wait_limit limit = {}) noexcept
    {
        static_assert(K == RINGQ_SEQ, "only RINGQ_SEQ has force_enqueue");
        int has_evicted = 0;
        ringq_status s = ringq_force_enqueue(this->get(), std::addressof(item),
                                             std::addressof(evicted), &has_evicted, limit.ns());
        return {detail::status_of(s), has_evicted != 0};
    }

    /* A batch is an array, {pointer, count}, or a contiguous range such as a std::span. */

    /* Enqueues as many as fit, but may stop early. It fails only if none moved. */
    RINGQ_NODISCARD batch_result try_enqueue_batch(detail::items<const T> batch) noexcept
    {
        return enqueue_batch(batch, detail::wait_limit::none());
    }

    /* Waits until all are in. */
    RINGQ_NODISCARD batch_result enqueue_batch(detail::items<const T> batch,
                                               detail::wait_limit limit = {}) noexcept
    {
        size_t n = 0;
        ringq_status s = ringq_enqueue_batch(this->get(), batch.start, batch.count, &n, limit.ns());
        return {detail::status_of(s), n};
    }

    /* Dequeues over the start of the batch, but may stop early. It fails only if none moved. */
    RINGQ_NODISCARD batch_result try_dequeue_batch(detail::items<T> batch) noexcept
    {
        return dequeue_batch(batch, detail::wait_limit::none());
    }

    /* The same, but it waits for the first item. */
    RINGQ_NODISCARD batch_result dequeue_batch(detail::items<T> batch,
                                               detail::wait_limit limit = {}) noexcept
    {
        size_t n = 0;
        ringq_status s = ringq_dequeue_batch(this->get(), batch.start, batch.count, &n, limit.ns());
        return {detail::status_of(s), n};
    }

    /* The rest is for RINGQ_SPSC and RINGQ_OVERWRITE: see ringq_enqueue_prepare and the calls after
     * it. Item is T or const T. A prepare that fails sets item to null. */

    template <typename Item>
    RINGQ_NODISCARD status try_enqueue_prepare(Item *&item) noexcept
    {
        return enqueue_prepare(item, detail::wait_limit::none());
    }

    /* Waits for room, and points item at the place to fill. */
    template <typename Item>
    RINGQ_NODISCARD status enqueue_prepare(Item *&item, detail::wait_limit limit = {}) noexcept
    {
        void *place = nullptr;
        ringq_status s = ringq_enqueue_prepare_wait(in_place<Item>(), &place, limit.ns());
        item = static_cast<T *>(place);
        return detail::status_of(s);
    }

    /* Enqueues the prepared item: ok, closed, or invalid if there is none. */
    template <typename Item = T>
    status enqueue_commit() noexcept
    {
        return detail::status_of(ringq_enqueue_commit(in_place<Item>()));
    }

    template <typename Item>
    RINGQ_NODISCARD status try_dequeue_prepare(Item *&item) noexcept
    {
        return dequeue_prepare(item, detail::wait_limit::none());
    }

    /* Waits for the oldest item, which is the consumer's own until the commit. */
    template <typename Item>
    RINGQ_NODISCARD status dequeue_prepare(Item *&item, detail::wait_limit limit = {}) noexcept
    {
        void *place = nullptr;
        ringq_status s = ringq_dequeue_prepare(in_place<Item>(), &place, limit.ns());
        item = static_cast<T *>(place);
        return detail::status_of(s);
    }

    /* Gives that item's place back: ok, or invalid if there is none. */
    template <typename Item = T>
    status dequeue_commit() noexcept
    {
        return detail::status_of(ringq_dequeue_commit(in_place<Item>()));
    }

private:
    /* The assertions depend on Item, so that they fail only where such a call is made. */
    template <typename Item>
    ringq *in_place() const noexcept
    {
        constexpr bool unused = sizeof(Item *) == 0;
        static_assert(unused || Kind == RINGQ_SPSC || Kind == RINGQ_OVERWRITE,
                      "only RINGQ_SPSC and RINGQ_OVERWRITE have prepare and commit");
        static_assert(unused || alignof(T) <= 16,
                      "an item in place is aligned to at most 16 bytes: use enqueue and dequeue");
        return this->get();
    }
};

/* Bytes that belong to someone else: {pointer, size}, or a contiguous range of a one-byte type.
 * A string literal is not taken, as only its writer knows whether the final zero counts. */
class bytes {
public:
    bytes() = default;

    bytes(const void *start, size_t length) noexcept
        : data_(static_cast<const char *>(start)), size_(length)
    {
    }

    template <typename Range, detail::only_if<sizeof(detail::element_of<const Range>) == 1> = 0>
    bytes(const Range &range) : bytes(range.data(), static_cast<size_t>(range.size()))
    {
    }

    const char *data() const noexcept
    {
        return data_;
    }

    size_t size() const noexcept
    {
        return size_;
    }

private:
    const char *data_ = nullptr;
    size_t size_ = 0;
};

/* Room for one message, from messages::prepare. Later messages wait for it, so it aborts itself
 * unless it is committed. It must end before its queue does. */
class reservation {
public:
    reservation() = default;

    reservation(reservation &&other) noexcept : ring_(other.ring_), room_(other.room_)
    {
        other.room_.data = nullptr;
    }

    reservation &operator=(reservation &&other) noexcept
    {
        reservation taken(std::move(other));
        std::swap(ring_, taken.ring_);
        std::swap(room_, taken.room_);
        return *this;
    }

    ~reservation()
    {
        abort();
    }

    /* Where to write, aligned to 16 bytes; null once it has ended. */
    char *data() const noexcept
    {
        return static_cast<char *>(room_.data);
    }

    size_t size() const noexcept
    {
        return room_.data != nullptr ? room_.size : 0;
    }

    /* Enqueues its first length bytes: ok, or invalid if it has ended or is shorter. */
    status commit(size_t length) noexcept
    {
        return detail::status_of(ringq_message_commit(ring_, &room_, length));
    }

    /* Ends it with no message, unless it has ended. */
    void abort() noexcept
    {
        if (room_.data != nullptr) {
            ringq_message_abort(ring_, &room_);
            room_.data = nullptr;
        }
    }

private:
    friend class messages;

    ringq *ring_ = nullptr;
    ringq_reservation room_ = ringq_reservation();
};

/* A queue of byte strings, for many producers and one consumer. Its capacity is in bytes, and it is
 * owned as a queue<T> is. Any call may give damaged, and a consumer's may give busy. */
class messages : public detail::maker<messages, RINGQ_MESSAGES, 0> {
public:
    using maker::maker;

    /* The longest message that it takes. */
    size_t max_message_size() const noexcept
    {
        return ringq_message_max(get());
    }

    RINGQ_NODISCARD status try_enqueue(bytes message) noexcept
    {
        return enqueue(message, detail::wait_limit::none());
    }

    /* Waits for room: ok, timeout, closed or, at once, too_large. */
    RINGQ_NODISCARD status enqueue(bytes message, detail::wait_limit limit = {}) noexcept
    {
        return detail::status_of(
            ringq_message_enqueue(get(), message.data(), message.size(), limit.ns()));
    }

    RINGQ_NODISCARD status try_prepare(reservation &room, size_t length) noexcept
    {
        return prepare(room, length, detail::wait_limit::none());
    }

    /* The same, but it only reserves length bytes. What room held is aborted first. A thread that
     * holds another reservation must not wait here. */
    RINGQ_NODISCARD status prepare(reservation &room, size_t length,
                                   detail::wait_limit limit = {}) noexcept
    {
        room.abort();
        room.ring_ = get();
        return detail::status_of(ringq_message_prepare(get(), &room.room_, length, limit.ns()));
    }

    template <typename Container>
    RINGQ_NODISCARD status try_dequeue(Container &message)
    {
        return dequeue(message, detail::wait_limit::none());
    }

    /* Waits for the oldest message, and assigns it to a std::string, or a std::vector of a one-byte
     * type: ok, timeout or closed. If that throws, the message stays in the queue. */
    template <typename Container>
    RINGQ_NODISCARD status dequeue(Container &message, detail::wait_limit limit = {})
    {
        using byte_type = typename Container::value_type;
        static_assert(sizeof(byte_type) == 1, "a message goes into a container of a one-byte type");
        bytes oldest;
        status s = peek(oldest, limit);
        if (s != status::ok) {
            return s;
        }
        const auto *first = reinterpret_cast<const byte_type *>(oldest.data());
        message.assign(first, first + oldest.size());
        return pop();
    }

    RINGQ_NODISCARD status try_peek(bytes &message) noexcept
    {
        return peek(message, detail::wait_limit::none());
    }

    /* Waits for the oldest message, and shows it in place until pop. */
    RINGQ_NODISCARD status peek(bytes &message, detail::wait_limit limit = {}) noexcept
    {
        const void *data = nullptr;
        size_t length = 0;
        ringq_status s = ringq_message_peek(get(), &data, &length, limit.ns());
        message = bytes(data, length);
        return detail::status_of(s);
    }

    /* Dequeues the message from the last peek: ok, or invalid if there is none. */
    status pop() noexcept
    {
        return detail::status_of(ringq_message_pop(get()));
    }

    RINGQ_NODISCARD status try_next(bytes &message) noexcept
    {
        return next(message, detail::wait_limit::none());
    }

    /* Pops the message that is shown, if one is, and then peeks. See ringq_message_next. */
    RINGQ_NODISCARD status next(bytes &message, detail::wait_limit limit = {}) noexcept
    {
        const void *data = nullptr;
        size_t length = 0;
        ringq_status s = ringq_message_next(get(), &data, &length, limit.ns());
        message = bytes(data, length);
        return detail::status_of(s);
    }
};

} // namespace ringqxx

#endif
