/* A peer of a file of RINGQ_MESSAGES is killed, or stopped and resumed, at each instruction of each
 * call.
 *
 * A first run steps through the call and records its path. Then each point of the path gets two
 * trials, each on a new file, in which a new victim runs to there. Two survivors, of which one was
 * asleep before the call, must pass a stream that laps the ring. */
#include "pages.h"
#include "samples.h"
#include "scratch.h"
#include "trace.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CAPACITY = 2112,
    LONGEST = CAPACITY / 2,
    CAPACITY_TO_OPEN = 256, /* an open reads every descriptor */
    STREAM = 200,           /* the survivors' samples are 1 to this */
    VICTIMS = 10000,        /* the number of the victim's sample */
    MOST_STEPS = 20000,
    HANG_SECONDS = 60
};

/* As docs/format.md has them. */
enum { CROWD_HAS_FIRST = 1, CROWD_HAS_MORE = 2 };

/* What a victim can leave behind. */
enum { NOTHING = 1, A_DROP = 2, A_MESSAGE = 4, ONE_LESS = 8, A_CLOSE = 16 };

typedef struct scene {
    void (*act)(void);            /* the victim's part */
    void (*arrange)(void);        /* comes before it */
    void (*on_event)(void);       /* when it is about to sleep, or marks an event */
    void (*resume)(pid_t victim); /* after the whole stream has passed a stopped victim */
    size_t length;                /* of the victim's message */
    bool opens;
    bool inherits; /* the victim uses the opening that it has from its parent */
    bool consumes;
    unsigned outcomes; /* of all its trials */
} scene;

static const scene *playing;
static ringq *q;   /* the survivors' opening */
static ringq *own; /* the victim's */

static call producer;
static call consumer;
static uint64_t sent;
static uint64_t received;
static uint64_t victims_place; /* 1 + the samples that came before its message, or 0 */
static uint64_t drops;
static unsigned outcomes_seen;

static struct {
    atomic_bool is_consumer;
    atomic_bool has_returned;
} * shared;

/* The victim's path must not depend on how long it is held, so it has a clock of its own. */
/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
static bool is_victim;

int64_t __real_ringq_private_rq_now(void);
void __real_ringq_private_rq_word_sleep(rq_atomic32 *word, uint32_t expected, int64_t timeout_ns);

int64_t __wrap_ringq_private_rq_now(void)
{
    static int64_t clock;
    return is_victim ? clock += MS : __real_ringq_private_rq_now();
}

void __wrap_ringq_private_rq_word_sleep(rq_atomic32 *word, uint32_t expected, int64_t timeout_ns)
{
    if (is_victim) {
        mark(AT_EVENT);
    }
    __real_ringq_private_rq_word_sleep(word, expected, timeout_ns);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static size_t length_of(uint64_t number)
{
    return number == VICTIMS ? playing->length : 8 + number % 5 * 6;
}

static ringq_status send_next(int64_t timeout_ns)
{
    ringq_status status = send_sample(q, sent + 1, length_of(sent + 1), timeout_ns);
    sent += status == RINGQ_OK;
    return status;
}

static ringq_status receive_next(int64_t timeout_ns)
{
    char sample[LONGEST];
    size_t length = 0;
    ringq_status status = ringq_message_dequeue(q, sample, sizeof sample, &length, timeout_ns);
    if (status == RINGQ_OK) {
        uint64_t number = number_of(sample);
        CHECK(length == length_of(number) && is_sample(sample, number, length));
        if (number == VICTIMS) {
            CHECK_EQ(victims_place, 0);
            victims_place = 1 + received;
        } else {
            CHECK_EQ(number, ++received);
        }
    }
    return status;
}

static ringq_status send_stream(call *c)
{
    (void)c;
    ringq_status status = RINGQ_OK;
    while (status == RINGQ_OK && sent < STREAM) {
        status = send_next(RINGQ_FOREVER);
    }
    return status;
}

static ringq_status receive_stream(call *c)
{
    (void)c;
    ringq_status status = RINGQ_OK;
    while (status == RINGQ_OK && received < STREAM) {
        status = receive_next(RINGQ_FOREVER);
    }
    return status;
}

static void start_once(call *c, ringq_status (*make)(call *), void (*how)(call *))
{
    if (c->make == NULL) {
        c->make = make;
        how(c);
    }
}

static void finish_stream(void)
{
    start_once(&producer, send_stream, start);
    start_once(&consumer, receive_stream, start);
    ringq_status statuses[] = {finish(&producer), finish(&consumer)};
    for (size_t i = 0; i < COUNT(statuses); i++) {
        CHECK(statuses[i] == RINGQ_OK || (statuses[i] == RINGQ_CLOSED && ringq_is_closed(q)));
    }
}

/* Runs the stream until the victim holds it up. */
static void block_stream(void)
{
    start_once(&producer, send_stream, start);
    if (!playing->consumes) {
        start_once(&consumer, receive_stream, start);
    }
    while (!(q->sleepers[RQ_PRODUCERS] & RQ_WAKE_FLAGS) && !(q->crowd & CROWD_HAS_MORE) &&
           !producer.done) {
        nap_ns(MS / 50);
    }
}

static void fill_queue(void)
{
    while (send_next(0) == RINGQ_OK) {
    }
}

static void let_consumer_sleep(void)
{
    start_once(&consumer, receive_stream, start_asleep);
}

static void let_producer_sleep(void)
{
    fill_queue();
    start_once(&producer, send_stream, start_asleep);
}

/* Makes a queue whose head is two grains before the end, and a victim that is about to act. */
static pid_t set_scene(void)
{
    alarm(HANG_SECONDS);
    producer = consumer = (call){0};
    sent = received = victims_place = drops = 0;
    shared->is_consumer = shared->has_returned = false;
    q = create_file(RINGQ_MESSAGES,
                    playing->opens || playing->inherits ? CAPACITY_TO_OPEN : CAPACITY, 0);
    for (int i = 0; i < 2; i++) {
        CHECK_EQ(ringq_message_enqueue(q, q, ringq_message_max(q) - GRAIN_SIZE, 0), RINGQ_OK);
        CHECK_EQ(skip_message(q, 0), RINGQ_OK);
    }
    q->producer_pace = q->consumer_pace = 0xff0; /* no spinning, which only looks */
    if (playing->consumes) {
        ringq_release_file(q);
        q = open_file();
    }
    pid_t victim = start_traced();
    if (victim == 0) {
        is_victim = true;
        own = q;
        if (!playing->inherits) {
            ringq_release_file(q);
            own = open_file();
        }
        if (playing->opens) {
            ringq_release_file(own); /* so that malloc takes the same path in every trial */
        }
        mark(AT_EDGE);
        playing->act();
        shared->has_returned = true;
        mark(AT_EDGE);
        _exit(0);
    }
    if (playing->arrange != NULL) {
        playing->arrange();
    }
    return victim;
}

static void resume_victim(pid_t victim)
{
    let_go(victim);
    CHECK_EQ(finish_process(victim), 0);
}

/* What the victim would leave if it died now, by the descriptor's bits in docs/format.md. Its
 * claim, if it has made one, is at index. */
static unsigned outcome_so_far(uint64_t head_before, uint64_t index)
{
    enum { CLAIMED, FILLED, STATES = 4, POSITION_BITS = 12 };
    if (playing->outcomes & ONE_LESS) {
        return q->head != head_before ? ONE_LESS : NOTHING;
    }
    if (!(playing->outcomes & A_DROP)) {
        return ringq_is_closed(q) ? A_CLOSE : NOTHING;
    }
    uint64_t word = descriptors_of(q)[index];
    if (rq_lead(word >> POSITION_BITS << POSITION_BITS, head_before) <= 0) {
        return NOTHING;
    }
    return word % STATES == CLAIMED ? A_DROP : word % STATES == FILLED ? A_MESSAGE : NOTHING;
}

static void check_the_end(bool has_message, uint64_t place)
{
    while (receive_next(0) == RINGQ_OK) {
    }
    CHECK_EQ(received, sent);
    CHECK_EQ(victims_place != 0, has_message);
    CHECK(place == 0 || victims_place == place);
    CHECK_EQ(ringq_dropped(q), drops);
    if (ringq_is_closed(q)) {
        CHECK_EQ(skip_message(q, 0), RINGQ_CLOSED);
    } else {
        CHECK_EQ(sent, STREAM);
        check_all_room_is_free(q);
    }
    discard_file(q);
}

/* By turns: nothing else happens, the survivors fall asleep first, or its number is taken again. */
static void go_on_after_kill(pid_t victim, unsigned outcome, size_t turn)
{
    uint64_t place = outcome == A_MESSAGE ? 1 + sent : 0;
    if (turn % 3 == 1 && (outcome == A_DROP || playing->consumes)) {
        block_stream();
    }
    kill_process(victim);
    ringq *heir = turn % 3 == 2 ? open_file() : NULL;
    drops += outcome == A_DROP;
    if (outcome == ONE_LESS) {
        received = 1;
    }
    finish_stream();
    check_the_end(outcome == A_MESSAGE, place);
    ringq_release_file(heir);
}

static void go_on_after_stop(pid_t victim, unsigned outcome)
{
    bool has_message = (playing->outcomes & A_MESSAGE) != 0;
    uint64_t place = has_message && outcome != NOTHING ? 1 + sent : 0;
    ringq_release_file(open_file());
    if (outcome == A_DROP || playing->consumes) {
        block_stream();
        CHECK(!shared->is_consumer || skip_message(q, 0) == RINGQ_BUSY);
        resume_victim(victim);
        if (playing->outcomes & ONE_LESS) {
            received = 1;
        }
        finish_stream();
    } else {
        finish_stream();
        (playing->resume != NULL ? playing->resume : resume_victim)(victim);
    }
    CHECK_EQ(ringq_is_closed(q), (playing->outcomes & A_CLOSE) != 0);
    check_the_end(has_message, place);
}

static uintptr_t path[MOST_STEPS];

static size_t record_path(void)
{
    note("recording");
    pid_t victim = set_scene();
    size_t steps = 0;
    for (int why = STEPPED; why != AT_EDGE; why = step(victim)) {
        if (why == AT_EVENT) {
            playing->on_event();
        } else {
            CHECK(steps < MOST_STEPS);
            path[steps++] = next_instruction(victim);
        }
    }
    resume_victim(victim);
    if (playing->outcomes & ONE_LESS) {
        received = 1;
    }
    finish_stream();
    check_the_end((playing->outcomes & A_MESSAGE) != 0, 0);
    return steps - 1; /* the last lies after the closing mark */
}

/* False if the call ends first. */
static bool reach(pid_t victim, uintptr_t instruction, size_t passes)
{
    for (size_t pass = 0; pass < passes; pass++) {
        int why = pass > 0 ? step(victim) : STEPPED;
        do {
            if (why == AT_EVENT) {
                playing->on_event();
            }
            why = why != AT_EDGE ? run_to(victim, instruction) : why;
        } while (why == AT_EVENT);
        if (why == AT_EDGE) {
            return false;
        }
    }
    return true;
}

/* False if the victim missed the point, and so was tried at the end of its call. */
static bool run_trial(size_t point, size_t passes, bool kills)
{
    note("%s at step %zu", kills ? "killed" : "stopped", point);
    pid_t victim = set_scene();
    uint64_t head = q->head;
    uint64_t index = (q->tail / RQ_STEP + 1) % count_descriptors(q);
    bool is_there = reach(victim, path[point], passes);
    unsigned outcome = outcome_so_far(head, index);
    unsigned promised = playing->outcomes & (A_MESSAGE | ONE_LESS | A_CLOSE);
    CHECK(!shared->has_returned || outcome == (promised != 0 ? promised : NOTHING));
    if (kills) {
        go_on_after_kill(victim, outcome, point);
    } else {
        go_on_after_stop(victim, outcome);
    }
    outcomes_seen |= outcome;
    return is_there;
}

/* Which pass through its instruction a point is. */
static size_t pass_at(size_t point)
{
    size_t passes = 0;
    for (size_t i = 0; i <= point; i++) {
        passes += path[i] == path[point];
    }
    return passes;
}

static void report_hang(int signal)
{
    (void)signal;
    fail(__FILE__, __LINE__, "the trial hung"); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void run_trials(const char *name, bool kills)
{
    enter_scratch();
    signal(SIGALRM, report_hang);
    shared = map_once(sizeof *shared);
    record_path(); /* the first run leaves the heap as the later ones find it */
    size_t steps = record_path();
    size_t stride = steps / scaled(steps);
    size_t reached = 0;
    for (size_t point = 0; point < steps; point += stride) {
        reached += run_trial(point, pass_at(point), kills);
    }
    if (stride == 1) {
        note("all trials");
        CHECK(2 * reached > steps); /* a race with a woken survivor can change the path */
        CHECK_EQ(outcomes_seen, playing->outcomes);
        printf("%s: %s at %zu of %zu steps\n", name, kills ? "killed" : "stopped", reached, steps);
    }
}

/* On one processor, a trial's many switches between threads cost half as much. */
static void take_processor(size_t nth)
{
    cpu_set_t set;
    CHECK_EQ(sched_getaffinity(0, sizeof set, &set), 0);
    nth %= (size_t)CPU_COUNT(&set);
    for (size_t cpu = 0, seen = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &set) && seen++ != nth) {
            CPU_CLR(cpu, &set);
        }
    }
    CHECK_EQ(sched_setaffinity(0, sizeof set, &set), 0);
}

static void play(const char *name, scene s)
{
    playing = &s;
    pid_t workers[2];
    for (size_t i = 0; i < COUNT(workers); i++) {
        workers[i] = start_process();
        if (workers[i] == 0) {
            take_processor(i);
            run_trials(name, i == 0);
            exit(EXIT_SUCCESS);
        }
    }
    for (size_t i = 0; i < COUNT(workers); i++) {
        CHECK_EQ(finish_process(workers[i]), 0);
    }
    playing = NULL;
}

static char victims_sample[LONGEST];

static void enqueue(void)
{
    CHECK(ringq_message_enqueue(own, victims_sample, playing->length, RINGQ_FOREVER) == RINGQ_OK);
}

TEST(an_enqueue_of_a_message_can_die_or_stop_at_any_step)
{
    write_sample(victims_sample, VICTIMS, 100);
    play("enqueue", (scene){.act = enqueue,
                            .arrange = let_consumer_sleep,
                            .length = 100,
                            .outcomes = NOTHING | A_DROP | A_MESSAGE});
}

TEST(a_forked_childs_first_enqueue_can_die_or_stop_at_any_step)
{
    write_sample(victims_sample, VICTIMS, 100);
    play("a child's first enqueue", (scene){.act = enqueue,
                                            .arrange = let_consumer_sleep,
                                            .length = 100,
                                            .inherits = true,
                                            .outcomes = NOTHING | A_DROP | A_MESSAGE});
}

/* The commit is short enough to need the trailer. */
static void prepare_and_commit(void)
{
    ringq_reservation reservation;
    CHECK(ringq_message_prepare(own, &reservation, LONGEST, RINGQ_FOREVER) == RINGQ_OK);
    *(uint64_t *)reservation.data = VICTIMS;
    CHECK(ringq_message_commit(own, &reservation, sizeof(uint64_t)) == RINGQ_OK);
}

TEST(a_prepare_and_its_commit_can_die_or_stop_at_any_step)
{
    play("prepare, commit", (scene){.act = prepare_and_commit,
                                    .arrange = let_consumer_sleep,
                                    .length = sizeof(uint64_t),
                                    .outcomes = NOTHING | A_DROP | A_MESSAGE});
}

static void prepare_and_abort(void)
{
    ringq_reservation reservation;
    CHECK(ringq_message_prepare(own, &reservation, 20, RINGQ_FOREVER) == RINGQ_OK);
    CHECK(ringq_message_abort(own, &reservation) == RINGQ_OK);
}

TEST(a_prepare_and_its_abort_can_die_or_stop_at_any_step)
{
    play("prepare, abort", (scene){.act = prepare_and_abort,
                                   .arrange = let_consumer_sleep,
                                   .outcomes = NOTHING | A_DROP});
}

/* Too little room at first, so that the victim requests room. */
static void make_room(void)
{
    bool is_first = received == 0;
    while (receive_next(0) == RINGQ_OK && !is_first) {
    }
}

static ringq_status receive_one(call *c)
{
    (void)c;
    return receive_next(RINGQ_FOREVER);
}

/* A producer that died has taken the room, and has not woken the consumer. The victim must. */
static void resume_behind_dead_claims(pid_t victim)
{
    if (victims_place != 0) {
        resume_victim(victim);
        return;
    }
    call sleeper = {.make = receive_one};
    start_asleep(&sleeper);
    ringq *dead = open_file();
    ringq_reservation reservation;
    drops += ringq_message_prepare(dead, &reservation, LONGEST, 0) == RINGQ_OK;
    drops += ringq_message_prepare(dead, &reservation, 1, 0) == RINGQ_OK;
    ringq_release_file(dead);
    resume_victim(victim);
    CHECK_EQ(finish(&sleeper), RINGQ_OK);
}

TEST(a_waiting_enqueue_of_a_message_can_die_or_stop_at_any_step)
{
    write_sample(victims_sample, VICTIMS, LONGEST);
    play("waiting enqueue", (scene){.act = enqueue,
                                    .arrange = fill_queue,
                                    .on_event = make_room,
                                    .resume = resume_behind_dead_claims,
                                    .length = LONGEST,
                                    .outcomes = NOTHING | A_DROP | A_MESSAGE});
}

static void fill_queue_behind_a_first(void)
{
    fill_queue();
    q->crowd = CROWD_HAS_FIRST;
}

static void let_the_first_leave(void)
{
    q->crowd = 0;
    make_room();
}

TEST(an_enqueue_that_waits_in_a_crowd_can_die_or_stop_at_any_step)
{
    write_sample(victims_sample, VICTIMS, 8);
    play("enqueue in a crowd", (scene){.act = enqueue,
                                       .arrange = fill_queue_behind_a_first,
                                       .on_event = let_the_first_leave,
                                       .length = 8,
                                       .outcomes = NOTHING | A_DROP | A_MESSAGE});
}

static void dequeue(void)
{
    char sample[LONGEST];
    size_t length = 0;
    CHECK(ringq_message_dequeue(own, sample, sizeof sample, &length, RINGQ_FOREVER) == RINGQ_OK);
    CHECK(*(uint64_t *)sample == 1);
}

static void follow_a_consumer_that_died_between_its_stores(void)
{
    q->head_index--;
    let_producer_sleep();
}

TEST(a_dequeue_of_a_message_can_die_or_stop_at_any_step)
{
    play("dequeue", (scene){.act = dequeue,
                            .arrange = follow_a_consumer_that_died_between_its_stores,
                            .consumes = true,
                            .outcomes = NOTHING | ONE_LESS});
}

static void send_one(void)
{
    CHECK_EQ(send_next(0), RINGQ_OK);
}

TEST(a_waiting_dequeue_of_a_message_can_die_or_stop_at_any_step)
{
    play("waiting dequeue", (scene){.act = dequeue,
                                    .on_event = send_one,
                                    .consumes = true,
                                    .outcomes = NOTHING | ONE_LESS});
}

static void peek(void)
{
    const void *data = NULL;
    size_t length = 0;
    CHECK(ringq_message_peek(own, &data, &length, 0) == RINGQ_OK);
    shared->is_consumer = true;
    CHECK(*(const uint64_t *)data == 1);
}

static void peek_and_pop(void)
{
    peek();
    mark(AT_EVENT); /* a new consumer has woken the producer */
    CHECK(ringq_message_pop(own) == RINGQ_OK);
}

TEST(a_peek_and_its_pop_can_die_or_stop_at_any_step)
{
    play("peek, pop", (scene){.act = peek_and_pop,
                              .on_event = block_stream,
                              .arrange = let_producer_sleep,
                              .consumes = true,
                              .outcomes = NOTHING | ONE_LESS});
}

static void peek_and_next(void)
{
    peek();
    mark(AT_EVENT);
    const void *data = NULL;
    size_t length = 0;
    CHECK(ringq_message_next(own, &data, &length, 0) == RINGQ_OK);
    CHECK(*(const uint64_t *)data == 2);
}

TEST(a_step_through_a_run_of_messages_can_die_or_stop_at_any_step)
{
    play("peek, next", (scene){.act = peek_and_next,
                               .on_event = block_stream,
                               .arrange = let_producer_sleep,
                               .consumes = true,
                               .outcomes = NOTHING | ONE_LESS});
}

static void leave_a_dead_claim(void)
{
    abandon_claim(100);
    drops++;
    let_producer_sleep();
}

TEST(a_consumer_that_passes_a_dead_claim_can_die_or_stop_at_any_step)
{
    play(
        "passing a dead claim",
        (scene){.act = peek, .arrange = leave_a_dead_claim, .consumes = true, .outcomes = NOTHING});
}

static void close_queue(void)
{
    ringq_close(own);
}

TEST(a_close_of_messages_can_die_or_stop_at_any_step_while_the_consumer_sleeps)
{
    play("close, empty",
         (scene){.act = close_queue, .arrange = let_consumer_sleep, .outcomes = NOTHING | A_CLOSE});
}

TEST(a_close_of_messages_can_die_or_stop_at_any_step_while_a_producer_sleeps)
{
    play("close, full",
         (scene){.act = close_queue, .arrange = let_producer_sleep, .outcomes = NOTHING | A_CLOSE});
}

static void open_queue(void)
{
    CHECK(ringq_open_file(&own, PATH, 0, NULL) == RINGQ_OK);
}

/* What the victim knows of the claim that it was about to drop is laps old by now. */
static void resume_behind_an_abort(pid_t victim)
{
    ringq_reservation reservation = reserve_sample(q, 0, 1);
    CHECK_EQ(ringq_message_abort(q, &reservation), RINGQ_OK);
    resume_victim(victim);
    CHECK_EQ(ringq_len(q), 0);
}

TEST(an_open_that_takes_a_dead_producers_number_can_die_or_stop_at_any_step)
{
    play("open", (scene){.act = open_queue,
                         .arrange = leave_a_dead_claim,
                         .resume = resume_behind_an_abort,
                         .opens = true,
                         .outcomes = NOTHING});
}
