/* Runs a program's threads under Relacy, over one block of checked memory. */
#ifndef RINGQ_MODEL_MACHINE_HPP
#define RINGQ_MODEL_MACHINE_HPP

#include "hooks.h"
#include "threads.hpp"

namespace model {

constexpr unsigned NOTES = 64;

/* Relacy owns the heap during an execution, so none of these may allocate. */
class Program {
public:
    /* These two run alone, on plain memory. */
    virtual void before() = 0;
    virtual void after() = 0;
    virtual void thread(unsigned index) = 0;

protected:
    ~Program() = default;
};

/* Runs the executions that search picks, until one fails. It then prints why and, if traced,
 * every step of that execution. */
bool explore(Program &program, unsigned threads, bool freezes_first, Search &search, bool traced);

/* The BLOCK_SIZE bytes in which the queue lives, and at whose end its file's locks are kept. They
 * hold each word's latest value. */
unsigned char *block();

/* What a process has mapped just before the block. */
using PrivatePage = std::array<unsigned char, 256>;

/* Whenever this thread runs from now on, that is page. The copy at page is out of date meanwhile,
 * and nullptr brings it up to date. */
void use_page(PrivatePage *page);

/* Makes a call that the search may also end before any step that writes, locks, sleeps or wakes,
 * and returns false if it did. To die before a load is the same to everyone else. */
bool survives(void (*call)(void *), void *argument);

/* A step in which all of an opener's locks vanish. It happens before a look that finds one gone. */
void close_file(int fd, const model_site *site);

struct Failure {
    const char *cause;
};

/* Unless ok, fails the execution or, outside one, throws Failure. */
void require(bool ok, const char *otherwise);

/* Outside an execution: forgets the steps so far, and has a function called before each step but
 * its own. */
void restart();
void before_each_step(void (*turn)());

/* For this execution, only a brief sleep on this word times out. A lost wake-up is a deadlock. */
void never_time_out_on(const void *word);

/* Marks the start of a call. *start becomes steps() as of its first step. */
void begin_call(unsigned *start);

/* Plain variables outside the queue: a read that no write happens before is a race. */
void write_note(unsigned note, const model_site *site);
void read_note(unsigned note, const model_site *site);

/* The execution so far. */
unsigned steps();
unsigned wakes();
int64_t elapsed_ns();
bool has_read_stale();
bool has_reordered(); /* a stale read by a seq_cst load, of a seq_cst store */
bool is_freed();

} // namespace model

#endif
