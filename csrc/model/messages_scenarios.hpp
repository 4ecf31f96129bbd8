/* A scenario on Messages is a few threads, each a process with a short list of calls. A message is
 * known by its length, so no two in a scenario have the same. */
#ifndef RINGQ_MODEL_MESSAGES_SCENARIOS_HPP
#define RINGQ_MODEL_MESSAGES_SCENARIOS_HPP

#include "scenarios.hpp"

#include <optional>

namespace model::messages {

enum class Verb {
    ENQUEUE,
    PREPARE, /* and writes the message */
    COMMIT,  /* these two end the last reservation, if there is one */
    ABORT,
    REQUEST_ROOM, /* as a producer does that has waited long, and is then stopped */
    DEQUEUE,
    PEEK,
    NEXT,
    POP,     /* if the last peek gave a message */
    RECEIVE, /* dequeues until it has had the message of this length, or the queue is closed */
    CLOSE,
    COUNT, /* asks how many were dropped */
    DELAY,
    OPEN, /* as a new process, after the end of the thread's last one */
    DIE,
    WATCH, /* is the watch's thread, in the process of the thread before it */
    RESET_WATCH,
    STOP_WATCH
};

struct Call {
    Verb verb;
    size_t length = 0;
    size_t size = 0; /* to reserve */
    int64_t timeout_ns = 0;
    bool is_mortal = false; /* if it dies, the thread goes on at its next OPEN */
    std::optional<ringq_status> answer = std::nullopt;
    bool polls = false; /* after each refusal it waits by the watch, and tries again */
};

using Calls = std::vector<Call>;

struct Scenario {
    const char *name;
    size_t capacity;
    unsigned traits; /* CREATED stands for one process with no file */
    Calls before;    /* made by peer number 1, once the threads have their numbers */
    std::vector<Calls> threads;
};

std::vector<Scenario> scenarios();

} // namespace model::messages

#endif
