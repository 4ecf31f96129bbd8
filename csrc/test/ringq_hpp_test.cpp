/* ringq.hpp. headers.sh has what it refuses to compile, and its use with other standards. */
#include "ringq.hpp"

#include "harness.h"
extern "C" {
#include "scratch.h"
}

#include <cstring>
#include <limits>
#include <poll.h>
#include <thread>
#include <vector>

using ringqxx::batch_result;
using ringqxx::error;
using ringqxx::messages;
using ringqxx::queue;
using ringqxx::reservation;
using ringqxx::status;
using std::chrono::duration;
using std::chrono::hours;
using std::chrono::milliseconds;
using std::chrono::nanoseconds;
using std::chrono::steady_clock;
using std::chrono::system_clock;
using std::chrono::time_point;

/* Every call that is not a template compiles for a kind that has no prepare. */
template class ringqxx::queue<int>;

namespace {

template <typename Owner>
constexpr bool only_moves()
{
    return std::is_nothrow_move_constructible<Owner>::value &&
           std::is_nothrow_move_assignable<Owner>::value &&
           !std::is_copy_constructible<Owner>::value && !std::is_copy_assignable<Owner>::value;
}
static_assert(only_moves<queue<int>>() && only_moves<messages>() && only_moves<reservation>(), "");
static_assert(only_moves<ringqxx::watch>(), "");
static_assert(!std::is_convertible<size_t, queue<int>>::value, "");
static_assert(!std::is_constructible<bool, status>::value, "");
static_assert(!std::is_convertible<const char (&)[3], ringqxx::bytes>::value, "");
static_assert(!std::is_convertible<std::vector<int>, ringqxx::bytes>::value, "");

struct base {
    int first;
};
struct derived : base {
    int second;
};
using ringqxx::detail::items;
static_assert(std::is_convertible<std::vector<base> &, items<base>>::value, "");
static_assert(!std::is_convertible<const std::vector<base> &, items<base>>::value, "");
static_assert(!std::is_convertible<std::vector<derived> &, items<base>>::value, "");
static_assert(!std::is_convertible<derived (&)[2], items<base>>::value, "");
static_assert(!std::is_constructible<items<base>, derived *, size_t>::value, "");

bool is(batch_result result, status s, size_t moved)
{
    return result.status == s && result.moved == moved;
}

int64_t ns_of(ringqxx::detail::wait_limit limit)
{
    return limit.ns();
}

struct stopped_clock {
    using duration = nanoseconds;
    static time_point<stopped_clock> now()
    {
        return time_point<stopped_clock>(hours(1));
    }
};

template <typename Work>
error thrown_by(Work work)
{
    try {
        work();
    } catch (const error &failure) {
        return failure;
    }
    return error();
}

template <ringq_kind Kind>
void check_kind()
{
    queue<int, Kind> q(2);
    CHECK(ringq_kind_of(q.get()) == Kind && ringq_item_size(q.get()) == sizeof(int));
    int item = 0;
    CHECK(q.try_dequeue(item) == status::empty);
    CHECK(q.try_enqueue(1) == status::ok && q.size() == 1 && q.capacity() == 2);
    CHECK(q.enqueue(2) == status::ok);
    int drops = Kind == RINGQ_OVERWRITE ? 1 : 0;
    CHECK(q.try_enqueue(3) == (drops == 1 ? status::ok : status::full));
    CHECK_EQ(q.dropped(), drops);
    CHECK(!q.is_closed());
    q.close();
    CHECK(q.is_closed() && q.enqueue(4) == status::closed);
    CHECK(q.try_dequeue(item) == status::ok && item == 1 + drops);
    CHECK(q.dequeue(item) == status::ok && item == 2 + drops);
    CHECK(q.dequeue(item) == status::closed);
}

struct alignas(16) frame {
    int samples[12];
};

template <ringq_kind Kind>
void check_in_place()
{
    queue<frame, Kind> q(1);
    frame *place = nullptr;
    const frame *oldest = nullptr;
    for (int lap = 0; lap < 8; lap++) {
        CHECK(q.enqueue_commit() == status::invalid && q.dequeue_commit() == status::invalid);
        CHECK(q.try_enqueue_prepare(place) == status::ok);
        CHECK_EQ(reinterpret_cast<uintptr_t>(place) % alignof(frame), 0);
        place->samples[11] = lap;
        CHECK(q.enqueue_commit() == status::ok);
        CHECK(q.dequeue_prepare(oldest) == status::ok);
        CHECK(oldest == place && oldest->samples[11] == lap);
        CHECK(q.dequeue_commit() == status::ok);
    }
    CHECK(q.try_dequeue_prepare(oldest) == status::empty && oldest == nullptr);
    CHECK(q.dequeue_prepare(oldest, milliseconds(1)) == status::timeout);
    CHECK(q.enqueue_prepare(place) == status::ok && q.enqueue_commit() == status::ok);
    bool drops = Kind == RINGQ_OVERWRITE;
    CHECK(q.try_enqueue_prepare(place) == (drops ? status::ok : status::full));
    CHECK(q.enqueue_prepare(place, milliseconds(1)) == (drops ? status::ok : status::timeout));
    CHECK((place != nullptr) == drops);
}

std::string next_of(messages &m)
{
    std::string text = "unset";
    status s = m.try_dequeue(text);
    return s == status::ok ? text : ringqxx::to_string(s);
}

void reserve(messages &m, reservation &room, char letter)
{
    CHECK(m.prepare(room, 8) == status::ok && room.size() == 8);
    std::memset(room.data(), letter, room.size());
}

} // namespace

TEST(hpp_owns_every_kind)
{
    check_kind<RINGQ_SEQ>();
    check_kind<RINGQ_LFQ>();
    check_kind<RINGQ_MPSC>();
    check_kind<RINGQ_FFQ>();
    check_kind<RINGQ_FFQM>();
    check_kind<RINGQ_OVERWRITE>();
    check_kind<RINGQ_SPSC>();
}

TEST(hpp_works_in_place)
{
    check_in_place<RINGQ_SPSC>();
    check_in_place<RINGQ_OVERWRITE>();
}

TEST(hpp_copies_arrays_and_types_of_any_alignment)
{
    struct alignas(256) wide {
        int number;
        void operator&() const = delete;
    };
    queue<wide> wides(1);
    wide got = {0};
    CHECK(wides.enqueue({7}) == status::ok && wides.dequeue(got) == status::ok && got.number == 7);

    queue<int[2]> pairs(3);
    const int sent[2][2] = {{1, 2}, {3, 4}};
    int taken[3][2] = {};
    CHECK(pairs.enqueue(sent[1]) == status::ok && is(pairs.enqueue_batch(sent), status::ok, 2));
    CHECK(is(pairs.dequeue_batch(taken), status::ok, 3) && taken[0][1] == 4 && taken[2][0] == 3);
}

TEST(hpp_moves_a_queue_and_leaves_an_owner_of_nothing)
{
    queue<int> owners[2];
    CHECK(!owners[0] && owners[0].get() == nullptr);
    owners[0] = queue<int>(3);
    CHECK(owners[0].enqueue(7) == status::ok);
    owners[1] = queue<int>(1);
    owners[1] = std::move(owners[0]);
    int item = 0;
    CHECK(owners[1] && owners[1].dequeue(item) == status::ok && item == 7);

    queue<int> &left = owners[0];
    left.close();
    CHECK(!left && left.capacity() == 0 && !left.is_stale());
    CHECK(left.enqueue(1) == status::invalid && left.dequeue(item) == status::invalid);
}

TEST(hpp_takes_a_batch_in_each_form)
{
    queue<int> q(5);
    const int array[] = {1, 2};
    const std::vector<int> more = {3, 4, 5, 6};
    CHECK(is(q.enqueue_batch(array), status::ok, 2));
    CHECK(is(q.try_enqueue_batch(more), status::ok, 3));
    CHECK(is(q.try_enqueue_batch(more), status::full, 0));
    CHECK(is(q.enqueue_batch(std::vector<int>()), status::ok, 0));

    int two[2] = {};
    CHECK(is(q.try_dequeue_batch(two), status::ok, 2) && two[0] == 1 && two[1] == 2);
    CHECK(is(q.enqueue_batch({more.data() + 1, 3}, nanoseconds(0)), status::timeout, 2));
    std::vector<int> rest(6);
    CHECK(is(q.dequeue_batch(rest), status::ok, 5));
    CHECK(rest == std::vector<int>({3, 4, 5, 4, 5, 0}));
    CHECK(is(q.try_dequeue_batch({two, 1}), status::empty, 0));
    CHECK(is(q.dequeue_batch(rest, milliseconds(1)), status::timeout, 0));
}

TEST(hpp_rounds_durations_up_and_saturates_them)
{
    using seconds = duration<double>;
    using limits = std::numeric_limits<double>;
    CHECK_EQ(ns_of({}), RINGQ_FOREVER);
    CHECK_EQ(ns_of(milliseconds(3)), 3000000);
    CHECK_EQ(ns_of(hours(2562047)), INT64_C(2562047) * 3600 * 1000000000);
    CHECK_EQ(ns_of(duration<int, std::pico>(2000)), 2);
    CHECK_EQ(ns_of(duration<int, std::pico>(2001)), 3);
    CHECK_EQ(ns_of(duration<int, std::ratio<1, 3>>(1)), 333333334);
    CHECK_EQ(ns_of(duration<float, std::nano>(2.25F)), 3);
    CHECK_EQ(ns_of(seconds(0.5)), 500000000);

    for (int64_t ns : {ns_of(hours(2562048)), ns_of(hours::max()), ns_of(nanoseconds::max()),
                       ns_of(duration<uint64_t, std::nano>::max()), ns_of(seconds::max()),
                       ns_of(duration<long double>::max()), ns_of(seconds(limits::infinity()))}) {
        CHECK_EQ(ns, INT64_MAX);
    }
    for (int64_t ns : {ns_of(nanoseconds(0)), ns_of(nanoseconds(-1)), ns_of(hours::min()),
                       ns_of(seconds(limits::denorm_min())), ns_of(seconds(-limits::infinity())),
                       ns_of(seconds(limits::quiet_NaN()))}) {
        CHECK_EQ(ns, 1);
    }
}

TEST(hpp_measures_a_time_point_on_its_own_clock)
{
    CHECK_EQ(ns_of(stopped_clock::now() + nanoseconds(7)), 7);
    CHECK_EQ(ns_of(stopped_clock::now() - nanoseconds(1)), 1);
    CHECK_EQ(ns_of(time_point<stopped_clock, duration<double>>(duration<double>(3600.25))),
             250000000);
    CHECK_EQ(ns_of(time_point<steady_clock, hours>::max()), INT64_MAX);
    CHECK_EQ(ns_of(steady_clock::time_point::min()), 1);
    CHECK_EQ(ns_of(system_clock::time_point::min()), 1);
    CHECK(ns_of(system_clock::time_point::max()) > INT64_MAX / 2);
}

TEST(hpp_times_out_no_sooner_than_asked)
{
    queue<int> q(1);
    int item = 0;
    steady_clock::time_point end = steady_clock::now() + milliseconds(3);
    CHECK(q.dequeue(item, end) == status::timeout && steady_clock::now() >= end);
    CHECK(q.dequeue(item, end) == status::timeout);
    CHECK(q.enqueue(1, hours::min()) == status::ok);
    end = steady_clock::now() + milliseconds(3);
    CHECK(q.enqueue(2, duration<double>(0.003)) == status::timeout && steady_clock::now() >= end);
    CHECK(q.enqueue(2, nanoseconds(-1)) == status::timeout);
}

TEST(hpp_waits_under_the_longest_limits_until_it_is_woken)
{
    queue<int> q(1);
    std::thread producer([&] {
        std::this_thread::sleep_for(milliseconds(5));
        CHECK(q.enqueue(7) == status::ok);
        std::this_thread::sleep_for(milliseconds(5));
        q.close();
    });
    int item = 0;
    CHECK(q.dequeue(item, hours::max()) == status::ok && item == 7);
    CHECK(q.dequeue(item, steady_clock::time_point::max()) == status::closed);
    producer.join();
}

TEST(hpp_names_the_limit_on_a_bad_capacity)
{
    error failure = thrown_by([] { queue<int> q(0); });
    CHECK(failure && failure.status() == status::invalid && !failure.code());
    CHECK_SAYS(failure.what(), "1 to 2^30");
    CHECK_SAYS(thrown_by([] { messages m(SIZE_MAX); }).what(), "2^30");

    CHECK(!queue<frame>(size_t{1} << 30, failure));
    CHECK_SAYS(failure.what(), "16 GiB");
    CHECK(queue<frame>(1, failure) && !failure);
}

TEST(hpp_shares_a_file_which_outlives_its_owners)
{
    enter_scratch();
    size_t descriptors = count_entries("/proc/self/fd");
    CHECK(queue<int>::create_file(PATH, 3).enqueue(7) == status::ok);
    CHECK_EQ(count_entries("/proc/self/fd"), descriptors);

    queue<int> q = queue<int>::open_file(PATH);
    int item = 0;
    CHECK(q.capacity() == 3 && q.dequeue(item) == status::ok && item == 7);
    CHECK(!q.is_closed() && !q.is_stale());
    ringqxx::remove_file(PATH);
    CHECK(q.is_closed() && q.is_stale());
    q = queue<int>(1);
    CHECK_EQ(count_entries("/proc/self/fd"), descriptors);
}

TEST(hpp_names_the_path_and_the_cause_of_a_files_refusal)
{
    enter_scratch();
    size_t descriptors = count_entries("/proc/self/fd");
    error failure = thrown_by([] { queue<int>::open_file(PATH); });
    CHECK(failure.status() == status::system);
    CHECK(failure.code() == std::errc::no_such_file_or_directory);
    CHECK_SAYS(failure.what(), PATH ": cannot open the file: No such file");
    CHECK(thrown_by([] { ringqxx::remove_file(PATH); }).code() == failure.code());
    CHECK_SAYS(thrown_by([] { queue<int>::create_file(PATH, 0); }).what(), "1 to 2^30");

    CHECK(queue<int>::create_file(PATH, 1, failure) && !failure);
    CHECK(!queue<int>::create_file(PATH, 1, failure) && failure.code() == std::errc::file_exists);
    CHECK(!queue<frame>::open_file(PATH, failure) && !failure.code());
    CHECK_SAYS(failure.what(), "another item size");
    CHECK(!(queue<int, RINGQ_SPSC>::open_file(PATH, failure)));
    CHECK(failure.status() == status::invalid);
    CHECK_SAYS(failure.what(), "another kind of queue");
    ringqxx::remove_file(PATH, failure);
    CHECK(!failure);

    ringq_release_file(create_file(RINGQ_SEQ, 1, 0));
    CHECK_SAYS(thrown_by([] { messages::open_file(PATH); }).what(), "another kind of queue");
    CHECK_EQ(count_entries("/proc/self/fd"), descriptors);
}

TEST(hpp_copies_messages_from_and_to_containers)
{
    messages m(256);
    const std::string longest(m.max_message_size(), 'x');
    CHECK(longest.size() >= 64 && m.enqueue(longest + "x") == status::too_large);
    CHECK(m.enqueue(longest) == status::ok && next_of(m) == longest);

    const std::vector<unsigned char> binary = {0, 255, 0};
    CHECK(m.try_enqueue(binary) == status::ok && m.enqueue({"hello", 4}) == status::ok);
    CHECK(m.enqueue(std::vector<unsigned char>()) == status::ok && m.size() == 3);
    std::vector<unsigned char> got(9);
    CHECK(m.dequeue(got) == status::ok && got == binary);
    CHECK(next_of(m) == "hell");
    CHECK(next_of(m).empty());
    CHECK(m.try_dequeue(got) == status::empty);
    CHECK(m.dequeue(got, milliseconds(1)) == status::timeout && got == binary);

    while (m.try_enqueue(binary) == status::ok) {
    }
    reservation room;
    CHECK(m.try_enqueue(binary) == status::full && m.try_prepare(room, 3) == status::full);
    CHECK(m.enqueue(binary, milliseconds(1)) == status::timeout);
    CHECK(m.prepare(room, 3, milliseconds(1)) == status::timeout && room.data() == nullptr);
}

TEST(hpp_keeps_a_message_that_its_container_cannot_take)
{
    struct refusing {
        using value_type = char;
        void assign(const value_type *, const value_type *)
        {
            throw error(status::nomem, "no room");
        }
    } container;
    messages m(256);
    CHECK(m.enqueue({"kept", 4}) == status::ok);
    CHECK_SAYS(thrown_by([&] { static_cast<void>(m.dequeue(container)); }).what(), "no room");
    CHECK(next_of(m) == "kept");
}

TEST(hpp_aborts_a_reservation_that_is_not_committed)
{
    messages m(1024);
    reservation kept;
    CHECK(kept.commit(0) == status::invalid);
    {
        reservation destroyed;
        reservation moved;
        reserve(m, destroyed, 'a');
        reserve(m, kept, 'b');
        reserve(m, moved, 'c');
        reserve(m, moved, 'd');
        kept = std::move(moved);
    }
    CHECK(next_of(m) == ringq_strerror(RINGQ_EMPTY));
    CHECK(kept.commit(9) == status::invalid && kept.commit(2) == status::ok);
    CHECK(kept.data() == nullptr && kept.size() == 0 && kept.commit(0) == status::invalid);
    CHECK(next_of(m) == "dd");

    reserve(m, kept, 'e');
    kept.abort();
    m.close();
    CHECK(next_of(m) == ringq_strerror(RINGQ_CLOSED));
}

TEST(hpp_force_enqueue_hands_back_the_oldest_item)
{
    queue<int> q(1);
    int evicted = 0;
    ringqxx::force_result result = q.force_enqueue(1, evicted);
    CHECK(result.status == status::ok && !result.has_evicted);
    result = q.force_enqueue(2, evicted, milliseconds(1));
    CHECK(result.status == status::ok && result.has_evicted && evicted == 1);
    q.close();
    result = q.force_enqueue(3, evicted);
    CHECK(result.status == status::closed && !result.has_evicted && q.size() == 1);
}

static bool polls_readable(const ringqxx::watch &w, int timeout_ms)
{
    pollfd entry = {w.fd(), POLLIN, 0};
    return poll(&entry, 1, timeout_ms) == 1;
}

TEST(hpp_watches_items_and_room)
{
    queue<int> q(1);
    ringqxx::watch items;
    CHECK(!items && items.fd() == -1);
    items = ringqxx::watch(q, ringqxx::event::readable);
    CHECK(items && !polls_readable(items, 0));
    CHECK(q.try_enqueue(1) == status::ok && polls_readable(items, -1));

    messages m(64);
    ringqxx::watch room(m, ringqxx::event::writable);
    std::string longest(32, 'a');
    CHECK(m.try_enqueue(longest) == status::ok && m.try_enqueue({"b", 1}) == status::ok);
    room.reset_for(longest.size());
    CHECK(!polls_readable(room, 0));
    CHECK(next_of(m) == longest && polls_readable(room, -1));

    queue<int> none;
    error failure;
    CHECK(!ringqxx::watch(none, ringqxx::event::readable, failure));
    CHECK_SAYS(failure.what(), "cannot open a watch");
}

TEST(hpp_counts_a_files_peers)
{
    enter_scratch();
    messages producer = messages::create_file(PATH, 256);
    CHECK(producer.peers().status == status::ok && producer.peers().others == 0);
    messages consumer = messages::open_file(PATH);
    CHECK(producer.peers().others == 1 && !producer.peers().has_consumer);
    CHECK(next_of(consumer) == ringq_strerror(RINGQ_EMPTY) && producer.peers().has_consumer);
}

TEST(hpp_reads_a_files_messages_in_place)
{
    enter_scratch();
    messages producer = messages::create_file(PATH, 256);
    messages consumer = messages::open_file(PATH);
    ringqxx::bytes seen;
    CHECK(consumer.try_peek(seen) == status::empty && consumer.pop() == status::invalid);
    CHECK(consumer.peek(seen, milliseconds(1)) == status::timeout);
    CHECK(producer.enqueue({"one", 3}) == status::ok && producer.try_peek(seen) == status::busy);
    CHECK(consumer.peek(seen) == status::ok && std::string(seen.data(), seen.size()) == "one");
    CHECK(producer.enqueue(seen) == status::ok && consumer.size() == 2);
    CHECK(consumer.pop() == status::ok && consumer.size() == 1);
    CHECK(consumer.next(seen) == status::ok && consumer.size() == 1);
    CHECK(producer.enqueue(seen) == status::ok);
    CHECK(consumer.try_next(seen) == status::ok && consumer.size() == 1);
    consumer = messages();
    CHECK(next_of(producer) == "one");
}
