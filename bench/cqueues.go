package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"
)

// peerLimit is how long a C peer may overrun a round. Some spin on a thread that is not running.
const peerLimit = 2 * time.Second

// A cWorkload is run by the program built from csrc/bench, in a new process for each round.
type cWorkload struct {
	program  string
	shape    shape // with no consumers, one thread enqueues and then dequeues; with neither, only its enqueues count
	isWide   bool  // items take 64 bytes, and not 8
	capacity int
	quota    int // items from each producer; 0 for as many as the round allows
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
	itemSize := 8
	if w.isWide {
		itemSize = 64
	}
	for _, n := range []any{w.shape.producers, w.shape.consumers, w.capacity, itemSize, w.quota,
		length.Microseconds(), limit.Microseconds()} {
		command.Args = append(command.Args, fmt.Sprint(n))
	}
	command.Stderr = os.Stderr
	answer, err := command.Output()
	if err != nil {
		return nil, err
	}
	return readCAnswer(string(answer))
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
