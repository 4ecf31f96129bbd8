package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"time"
)

// peerLimit is how long a C peer may overrun a round. Some spin on a thread that is not running.
const peerLimit = 2 * time.Second

// A loop is how the threads of a cWorkload call the queue: Loop in csrc/bench/workload.hpp.
type loop string

const (
	yielding loop = "yield"
	spinning loop = "spin"
	pausing  loop = "pause"
	trips    loop = "trips"

	pausingAndYielding loop = "pause+yield" // for more threads than cores
)

// A cWorkload is run by the program built from csrc/bench, in a new process for each round.
type cWorkload struct {
	program  string
	shape    shape // with no consumers, each producer dequeues after each enqueue; with neither, only one thread's enqueues count
	itemSize int   // 0 for 8 bytes
	capacity int   // 0 for the standard one
	loop     loop  // "" for yielding
	isPinned bool  // to one processor
	quota    int   // items from each producer; 0 for as many as the round allows
}

func (w cWorkload) ours(names ...string) []contender  { return w.contenders(names, hangLimit) }
func (w cWorkload) peers(names ...string) []contender { return w.contenders(names, peerLimit) }

func (w cWorkload) contenders(names []string, limit time.Duration) []contender {
	contenders := make([]contender, len(names))
	for i, name := range names {
		contenders[i] = contender{name, func(length time.Duration) (figures, error) {
			return w.run(name, length, length+limit)
		}}
	}
	return contenders
}

func (w cWorkload) run(queue string, length, limit time.Duration) (figures, error) {
	command := exec.Command(w.program, queue)
	if w.isPinned {
		command = exec.Command("taskset", "--cpu-list", "0", w.program, queue)
	}
	for _, n := range []any{w.shape.producers, w.shape.consumers, cmp.Or(w.capacity, standardCapacity), cmp.Or(w.itemSize, 8), w.quota,
		length.Microseconds(), limit.Microseconds(), cmp.Or(w.loop, yielding)} {
		command.Args = append(command.Args, fmt.Sprint(n))
	}
	command.Stderr = os.Stderr
	answer, err := command.Output()
	if err != nil {
		return nil, err
	}
	measured, err := readCAnswer(string(answer))
	if measured != nil && w.loop == trips {
		measured[roundTrip] = 1e3 / measured[throughput]
	}
	return measured, err
}

func readCAnswer(answer string) (figures, error) {
	var outcome string
	var elapsed time.Duration
	var sent, received tally
	_, err := fmt.Sscan(answer, &outcome, &elapsed, &sent.count, &sent.sum, &received.count, &received.sum)
	if err != nil {
		return nil, fmt.Errorf("reading the answer %q: %w", answer, err)
	}
	if outcome != "finished" {
		return throughputOf(received.count, elapsed), errUnfinished
	}
	return throughputOf(received.count, elapsed), checkDelivery(sent, received)
}
