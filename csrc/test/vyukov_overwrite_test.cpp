/* vyukov_overwrite.hpp. */
#define RINGQ_PUBLISHED_NAMES
#include "vyukov_overwrite.hpp"

#include "harness.h"

#include <cstring>
#include <string>
#include <thread>

using ringqxx::status;

/* Programs written against the original's four calls may take their addresses. */
template <typename Result, typename Member>
using returns = std::is_same<Member, Result (queue<int>::*)()>;
static_assert(returns<int &, decltype(&queue<int>::enqueue_prepare)>::value, "");
static_assert(returns<void, decltype(&queue<int>::enqueue_commit)>::value, "");
static_assert(returns<int &, decltype(&queue<int>::dequeue_prepare)>::value, "");
static_assert(returns<void, decltype(&queue<int>::dequeue_commit)>::value, "");

namespace {

template <typename T>
void send(queue<T> &q, T item)
{
    q.enqueue_prepare() = std::move(item);
    q.enqueue_commit();
}

template <typename T>
T receive(queue<T> &q)
{
    T item = std::move(q.dequeue_prepare());
    q.dequeue_commit();
    return item;
}

/* A short string points into itself, and a long one to the heap. */
std::string text_of(size_t number)
{
    return std::to_string(number) + std::string(number % 2 * 100, '.');
}

/* Counts its kind, and notices if it is moved or destroyed twice. */
struct pinned {
    static int alive;
    static bool refuse;
    const pinned *self = this;

    pinned()
    {
        if (refuse) {
            throw std::runtime_error("refused");
        }
        alive++;
    }
    pinned(const pinned &) = delete;
    ~pinned()
    {
        CHECK(self == this);
        self = nullptr;
        alive--;
    }
};

int pinned::alive = 0;
bool pinned::refuse = false;

template <size_t Alignment>
void check_alignment()
{
    struct alignas(Alignment) wide {
        unsigned char bytes[Alignment];
    };
    queue<wide> q(3);
    for (int number = 0; number < 20; number++) {
        wide &item = q.enqueue_prepare();
        CHECK_EQ(reinterpret_cast<uintptr_t>(&item) % Alignment, 0);
        std::memset(item.bytes, number, Alignment);
        q.enqueue_commit();
    }
    for (int number = 17; number < 20; number++) {
        const wide &item = q.dequeue_prepare();
        CHECK(item.bytes[0] == number && item.bytes[Alignment - 1] == number);
        q.dequeue_commit();
    }
}

/* The message of the exception that work throws. */
template <typename Exception, typename Work>
std::string thrown_by(Work work)
{
    try {
        work();
    } catch (const Exception &exception) {
        return exception.what();
    }
    return "nothing was thrown";
}

} // namespace

TEST(the_template_keeps_the_newest_strings)
{
    for (size_t capacity = 1; capacity <= 6; capacity++) {
        queue<std::string> q(capacity);
        for (size_t number = 0; number < 30; number++) {
            send(q, text_of(number));
        }
        for (size_t number = 30 - capacity; number < 30; number++) {
            CHECK(receive(q) == text_of(number));
        }
        send(q, text_of(1)); /* left for the destructor */
    }
}

TEST(the_template_destroys_all_that_it_constructs)
{
    for (int items = 0; items < 12; items++) {
        {
            queue<pinned> q(3);
            for (int i = 0; i < items; i++) {
                q.enqueue_commit();
            }
            if (items > 0) {
                const pinned &held = q.dequeue_prepare();
                CHECK(held.self == &held);
            }
            q.enqueue_prepare();
            CHECK(pinned::alive > 0);
        }
        CHECK_EQ(pinned::alive, 0);
    }
}

TEST(the_template_survives_a_constructor_that_throws)
{
    {
        queue<pinned> q(2);
        q.enqueue_commit();
        pinned::refuse = true;
        CHECK(thrown_by<std::runtime_error>([&] { q.enqueue_prepare(); }) == "refused");
        CHECK(thrown_by<std::runtime_error>([&] { q.enqueue_commit(); }) == "refused");
        pinned::refuse = false;
        const pinned &second = q.enqueue_prepare();
        q.enqueue_commit();
        q.dequeue_prepare();
        q.dequeue_commit();
        CHECK(&q.dequeue_prepare() == &second);
    }
    CHECK_EQ(pinned::alive, 0);
}

TEST(the_template_aligns_any_type)
{
    check_alignment<1>();
    check_alignment<16>();
    check_alignment<64>();
    check_alignment<4096>();
}

TEST(the_template_takes_arrays_and_types_that_cannot_be_copied)
{
    queue<int[3]> arrays(1);
    arrays.enqueue_prepare()[2] = 7;
    arrays.enqueue_commit();
    CHECK(arrays.dequeue_prepare()[0] == 0 && arrays.dequeue_prepare()[2] == 7);

    queue<std::unique_ptr<int>> owners(1);
    send(owners, std::unique_ptr<int>(new int(1)));
    send(owners, std::unique_ptr<int>(new int(2)));
    CHECK_EQ(*receive(owners), 2);
}

TEST(the_template_names_the_limit_on_a_bad_capacity)
{
    using refusal = std::invalid_argument;
    CHECK_SAYS(thrown_by<refusal>([] { queue<int> q(0); }).c_str(), "1 to 2^30");
    CHECK_SAYS(thrown_by<refusal>([] { queue<int> q(SIZE_MAX); }).c_str(), "1 to 2^30");
    CHECK_SAYS(thrown_by<refusal>([] { queue<char[4096]> q(1 << 30); }).c_str(), "16 GiB");
}

TEST(the_templates_consumer_waits_and_sees_whole_strings_in_order)
{
    queue<std::string> q(2);
    size_t last = scaled(100000);
    std::thread producer([&] {
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        for (size_t number = 1; number <= last; number++) {
            send(q, text_of(number));
        }
    });
    for (size_t seen = 0; seen != last; q.dequeue_commit()) {
        const std::string &text = q.dequeue_prepare();
        CHECK(std::stoul(text) > seen);
        seen = std::stoul(text);
        CHECK(text == text_of(seen));
    }
    producer.join();
}

TEST(the_template_tries_and_times_out)
{
    using clock = std::chrono::steady_clock;
    queue<std::string> q(2);
    std::string other;
    std::string *item = &other;
    CHECK(q.try_dequeue_prepare(item) == status::empty && item == nullptr);
    clock::time_point end = clock::now() + std::chrono::milliseconds(3);
    CHECK(q.dequeue_prepare_wait(item, end) == status::timeout && clock::now() >= end);
    CHECK(q.dequeue_prepare_wait(item, std::chrono::nanoseconds(-1)) == status::timeout);

    send(q, text_of(1));
    CHECK(q.try_dequeue_prepare(item) == status::ok && *item == text_of(1));
    CHECK(&q.dequeue_prepare() == item);
    q.dequeue_commit();
    CHECK(q.try_dequeue_prepare(item) == status::empty);
}

TEST(a_closed_template_is_drained_and_takes_nothing)
{
    queue<std::string> q(2);
    q.enqueue_prepare() = "kept";
    CHECK(q.try_enqueue_commit() == status::ok && !q.is_closed());
    q.close();
    q.close();
    CHECK(q.is_closed());
    send(q, text_of(1));
    q.enqueue_prepare() = "refused";
    CHECK(q.try_enqueue_commit() == status::closed);

    CHECK(receive(q) == "kept");
    std::string *item = nullptr;
    CHECK(q.try_dequeue_prepare(item) == status::closed);
    CHECK(q.dequeue_prepare_wait(item) == status::closed && item == nullptr);
    CHECK(thrown_by<ringqxx::error>([&] { q.dequeue_prepare(); }) == "the queue is closed");
}

TEST(closing_the_template_ends_its_consumers_wait)
{
    queue<std::string> q(2);
    std::thread closer([&] {
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        q.close();
    });
    CHECK(thrown_by<ringqxx::error>([&] { q.dequeue_prepare(); }) == "the queue is closed");
    closer.join();
}
