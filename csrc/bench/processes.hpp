// Processes and queue files, for the benchmarks that need several.
#ifndef BENCH_PROCESSES_HPP
#define BENCH_PROCESSES_HPP

#include "ringq.h"

#include <chrono>
#include <csignal>
#include <cstdio>
#include <stdexcept>
#include <string>

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace processes {

using Clock = std::chrono::steady_clock;

inline void require(bool holds, const char *what)
{
    if (!holds) {
        throw std::runtime_error(what);
    }
}

template <class Work>
pid_t spawn(Work work)
{
    pid_t child = fork();
    require(child >= 0, "cannot fork");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        work();
        _exit(0);
    }
    return child;
}

inline void join(pid_t child, int want = 0)
{
    int status = 0;
    require(waitpid(child, &status, 0) == child && status == want, "the other process failed");
}

inline ringq *create(const std::string &path, size_t capacity)
{
    ringq *q = nullptr;
    const char *why = nullptr;
    ringq_create_file(&q, path.c_str(), RINGQ_MESSAGES, capacity, 0, &why);
    require(q != nullptr, why);
    return q;
}

inline ringq *open(const std::string &path)
{
    ringq *q = nullptr;
    const char *why = nullptr;
    ringq_open_file(&q, path.c_str(), 0, &why);
    require(q != nullptr, why);
    return q;
}

inline double seconds_since(Clock::time_point start)
{
    return std::chrono::duration<double>(Clock::now() - start).count();
}

template <class Shared>
Shared *share()
{
    void *mem =
        mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(mem != MAP_FAILED, "cannot map");
    return new (mem) Shared{};
}

// Runs the way of that name, and prints its figure.
template <class Job, size_t count>
void print_figure(const std::pair<std::string, double (*)(const Job &)> (&ways)[count],
                  const std::string &wanted, const Job &job)
{
    for (const auto &[name, way] : ways) {
        if (name == wanted) {
            std::printf("%f\n", way(job));
            return;
        }
    }
    throw std::invalid_argument("there is no such way");
}

} // namespace processes

#endif
