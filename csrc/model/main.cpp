/* model [-q] BOUND BUDGET [PREFIX...]
 *
 * Checks each scenario on each queue whose line of output starts with a PREFIX, such as "lfq/"
 * or "seq/2 two producers". search.hpp explains BOUND and BUDGET. It stops at the first failure,
 * which it traces step by step. With -q it prints only a failure's cause and name. */
#include "messages_trial.hpp"
#include "rival.hpp"
#include "trial.hpp"

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <string>

#include "platform.h"

#include "csrc/core/kinds.h"

namespace {

using namespace model;

enum { PASSED = 0, MISUSED = 2, FOUND_FAILURE = 3 };

constexpr size_t MOST_CAPACITY = 3;
#define NAME_OF(KIND, name, ...) #name,
constexpr std::array KIND_NAMES{"", RQ_KINDS(NAME_OF)};

constexpr std::array PATH_NAMES{"", ", may drop", ", unfenced", ", fast", ", inlined"};

struct Queue {
    ringq_kind kind;
    size_t capacity;
    Path path;
};

std::vector<Queue> queues()
{
    std::vector<Queue> all;
    for (unsigned number = RINGQ_SEQ; number < KIND_NAMES.size(); number++) {
        if (number == RINGQ_MESSAGES) {
            continue; /* it has scenarios of its own */
        }
        auto kind = static_cast<ringq_kind>(number);
        for (size_t capacity = 1; capacity <= MOST_CAPACITY; capacity++) {
            all.push_back({kind, capacity, Path::FENCED});
            if (kind == RINGQ_FFQ || kind == RINGQ_SPSC) {
                all.push_back({kind, capacity, Path::MAY_DROP});
                all.push_back({kind, capacity, Path::UNFENCED});
            }
            /* A lap's last slot is left to the general step. */
            if (kind == RINGQ_SPSC && capacity > 1) {
                all.push_back({kind, capacity, Path::FAST});
            }
            if ((kind == RINGQ_SPSC || kind == RINGQ_SEQ) && capacity > 1) {
                all.push_back({kind, capacity, Path::INLINED});
            }
        }
    }
    return all;
}

struct Options {
    bool quiet = false;
    Effort effort{};
    std::vector<std::string> prefixes;

    bool wants(const std::string &name) const
    {
        auto starts = [&name](const std::string &prefix) { return name.rfind(prefix, 0) == 0; };
        return prefixes.empty() || std::any_of(prefixes.begin(), prefixes.end(), starts);
    }
};

bool parse_number(const std::string &text, uint64_t *number)
{
    char *end = nullptr;
    *number = std::strtoull(text.c_str(), &end, 10);
    return end != text.c_str() && *end == '\0';
}

bool parse(std::vector<std::string> args, Options *options)
{
    options->quiet = !args.empty() && args[0] == "-q";
    args.erase(args.begin(), args.begin() + (options->quiet ? 1 : 0));
    uint64_t bound = 0;
    if (args.size() < 2 || !parse_number(args[0], &bound) ||
        !parse_number(args[1], &options->effort.budget)) {
        return false;
    }
    options->effort.least_bound = static_cast<unsigned>(bound);
    options->prefixes.assign(args.begin() + 2, args.end());
    return true;
}

void print_coverage(const std::string &name, size_t threads, const Coverage &coverage)
{
    std::printf("%-62s %zu threads  ", name.c_str(), threads);
    if (coverage.exhaustive) {
        std::printf("exhaustive %8" PRIu64 " executions\n", coverage.in_last_pass);
    } else {
        std::printf("bound %-4u %8" PRIu64 " executions, %" PRIu64 " random\n", coverage.bound,
                    coverage.in_last_pass, coverage.random);
    }
}

template <class AnyTrial, class AnyScenario, class... Arguments>
bool passes(const std::string &name, const Options &options, const AnyScenario &scenario,
            Arguments... arguments)
{
    try {
        restart();
        AnyTrial trial(scenario, arguments...);
        Effort effort = options.effort;
        effort.least_bound += (scenario.traits & DEEPER) != 0 ? 1 : 0;
        Search search(effort);
        bool passed = explore(trial, static_cast<unsigned>(scenario.threads.size()),
                              (scenario.traits & FREEZE) != 0, search, !options.quiet);
        if (!options.quiet) {
            passed ? print_coverage(name, scenario.threads.size(), search.coverage())
                   : trial.history().print();
        }
        return passed;
    } catch (const Failure &failure) {
        std::printf("%s\n", failure.cause);
        return false;
    }
}

template <class AnyTrial, class... Arguments>
bool check(const std::string &name, const Options &options, const Arguments &...arguments)
{
    bool passed = passes<AnyTrial>(name, options, arguments...);
    if (!passed) {
        std::printf("FAILED: %s\n", name.c_str());
    }
    std::fflush(stdout);
    return passed;
}

bool check_wait_freedom(const char *name, const Options &options)
{
    try {
        check_format_1_is_not_overdrawn();
        unsigned races = check_against_rival(RINGQ_MPSC, MOST_CAPACITY);
        if (!options.quiet) {
            Coverage coverage{};
            coverage.exhaustive = true;
            coverage.in_last_pass = races;
            print_coverage(name, 2, coverage);
        }
        return true;
    } catch (const Failure &failure) {
        std::printf("%s\nFAILED: %s\n", failure.cause, name);
        return false;
    }
}

int check_all(const Options &options)
{
    unsigned checked = 0;
    if (const char *name = "mpsc/3 a rival before each step"; options.wants(name)) {
        if (!check_wait_freedom(name, options)) {
            return FOUND_FAILURE;
        }
        checked++;
    }
    for (const Scenario &scenario : scenarios()) {
        for (const Queue &queue : queues()) {
            std::string name = KIND_NAMES[queue.kind] + ("/" + std::to_string(queue.capacity)) +
                               " " + scenario.name + PATH_NAMES[static_cast<size_t>(queue.path)];
            bool has_block =
                queue.path == Path::FENCED || (scenario.traits & (UNMADE | STRANDS | CREATED)) == 0;
            if (!has_block || !scenario.suits(queue.kind, queue.capacity) || !options.wants(name)) {
                continue;
            }
            if (!check<Trial>(name, options, scenario, queue.kind, queue.capacity, queue.path)) {
                return FOUND_FAILURE;
            }
            checked++;
        }
    }
    for (const messages::Scenario &scenario : messages::scenarios()) {
        std::string name = "messages/" + std::to_string(scenario.capacity) + " " + scenario.name;
        if (!options.wants(name)) {
            continue;
        }
        if (!check<messages::Trial>(name, options, scenario)) {
            return FOUND_FAILURE;
        }
        checked++;
    }
    if (checked == 0) {
        std::fputs("model: no scenario starts with such a prefix\n", stderr);
        return MISUSED;
    }
    return PASSED;
}

} // namespace

int main(int argc, char **argv)
{
    Options options;
    if (!parse({argv + 1, argv + argc}, &options)) {
        std::fputs("usage: model [-q] BOUND BUDGET [PREFIX...]\n", stderr);
        return MISUSED;
    }
    return check_all(options);
}
