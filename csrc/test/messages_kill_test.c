/* The peers of a file of RINGQ_MESSAGES are killed at random. A producer's serial numbers go on
 * from those of the one that it replaces. */
#include "pages.h"
#include "samples.h"
#include "scratch.h"

#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
enum { PRODUCERS = 3, CONSUMER = PRODUCERS, LONGEST = 1500 };

typedef struct letter {
    uint64_t producer;
    uint64_t serial;
    uint64_t follows; /* the last serial whose enqueue had returned */
} letter;

static struct {
    struct {
        rq_atomic64 begun;
        rq_atomic64 returned;
        rq_atomic64 received;
        atomic_bool holds_claim;
    } of[PRODUCERS];
    rq_atomic64 reading;   /* the name of the message that the consumer has yet to pop, or 0 */
    rq_atomic64 delivered; /* it misses one if the consumer dies as it counts */
} * ledger;

static uint64_t name_of(letter l)
{
    return l.serial * PRODUCERS + l.producer;
}

static size_t body_length(letter l)
{
    uint64_t random = name_of(l);
    return random_below(&random, LONGEST) >> l.serial % 5;
}

static void write_letter(char *place, letter l)
{
    memcpy(place, &l, sizeof l);
    write_sample(place + sizeof l, name_of(l), body_length(l));
}

static void produce(ringq *q, size_t producer)
{
    for (;;) {
        letter l = {producer, ++ledger->of[producer].begun, ledger->of[producer].returned};
        size_t length = sizeof l + body_length(l);
        if (l.serial % 2 == 0) {
            char text[sizeof l + LONGEST];
            write_letter(text, l);
            CHECK_EQ(ringq_message_enqueue(q, text, length, RINGQ_FOREVER), RINGQ_OK);
        } else {
            ringq_reservation reservation;
            CHECK_EQ(ringq_message_prepare(q, &reservation, sizeof l + LONGEST, RINGQ_FOREVER),
                     RINGQ_OK);
            ledger->of[producer].holds_claim = true;
            write_letter(reservation.data, l);
            if (l.serial % 16 == 1) {
                nap_ns(1); /* or nearly every kill would find it waiting for room */
            }
            ledger->of[producer].holds_claim = false;
            CHECK_EQ(ringq_message_commit(q, &reservation, length), RINGQ_OK);
        }
        ledger->of[producer].returned = l.serial;
    }
}

static ringq_status consume(ringq *q, int64_t timeout_ns)
{
    for (bool is_first = true;; is_first = false) {
        const void *data = NULL;
        size_t length = 0;
        ringq_status status = ringq_message_peek(q, &data, &length, timeout_ns);
        if (status != RINGQ_OK) {
            return status;
        }
        letter l;
        memcpy(&l, data, sizeof l);
        CHECK(ledger->reading == 0 || ledger->reading == name_of(l));
        ledger->reading = name_of(l);
        CHECK(l.producer < PRODUCERS && length == sizeof l + body_length(l));
        CHECK(is_sample((const char *)data + sizeof l, name_of(l), body_length(l)));
        uint64_t last = atomic_exchange(&ledger->of[l.producer].received, l.serial);
        CHECK(last >= l.follows && (l.serial > last || (is_first && l.serial == last)));
        ledger->delivered += l.serial > last;
        ledger->reading = 0;
        CHECK_EQ(ringq_message_pop(q), RINGQ_OK);
    }
}

static pid_t start_peer(size_t role)
{
    pid_t child = start_process();
    if (child == 0) {
        if (role != CONSUMER) {
            produce(open_file(), role);
        }
        _exit((int)consume(open_file(), RINGQ_FOREVER));
    }
    return child;
}

TEST(a_thousand_random_kills_lose_no_message_and_no_room)
{
    enter_scratch();
    ringq *q = create_file(RINGQ_MESSAGES, 8192, 0);
    ledger = map_once(sizeof *ledger);
    pid_t peers[PRODUCERS + 1];
    for (size_t role = 0; role < COUNT(peers); role++) {
        peers[role] = start_peer(role);
    }
    uint64_t random = (uint64_t)now_ns();
    size_t kills = scaled(1000);
    size_t producers_killed = 0;
    size_t surely_dropped = 0;
    for (size_t n = 0; n < kills + COUNT(peers); n++) {
        for (uint64_t before = ledger->delivered; n < kills && ledger->delivered == before;) {
            CHECK_EQ(waitpid(-1, NULL, WNOHANG), 0);
            nap_ns((int64_t)random_below(&random, MS / 2));
        }
        size_t role = n < kills ? random_below(&random, COUNT(peers)) : n - kills;
        kill_process(peers[role]);
        if (role != CONSUMER) {
            producers_killed++;
            surely_dropped += atomic_exchange(&ledger->of[role].holds_claim, false);
        }
        peers[role] = n < kills ? start_peer(role) : 0;
    }
    CHECK_EQ(consume(q, 0), RINGQ_EMPTY);
    uint64_t begun = 0;
    for (size_t i = 0; i < PRODUCERS; i++) {
        CHECK(ledger->of[i].received >= ledger->of[i].returned);
        begun += ledger->of[i].begun;
    }
    size_t dropped = ringq_dropped(q);
    printf("%zu random kills: %zu messages delivered, %zu dropped\n", kills,
           (size_t)ledger->delivered, dropped);
    CHECK(dropped >= surely_dropped && dropped <= producers_killed);
    CHECK(ledger->delivered + dropped <= begun);
    check_all_room_is_free(q);
    ringq_release_file(q);
}
