package main

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/bench/feed"
)

// A floor does only the part of a program that no queue of our design can leave out.
// Its ratio is the most that such a queue could get.
func floorExperiments() []experiment {
	floor := func(name string, procs int, least runner, peer program) experiment {
		e := duel("floors", name, contender{"floor", least}, contender{"channel", peer(withChannel)}, []goal{{metric: throughput}})
		e.procs = procs
		return e
	}
	cgoCalls := func() {
		feed.Nothing()
		feed.Nothing()
	}
	bare := func(name string, p program) experiment { return floor(name+": a bare ring", 2, p(withBare), p) }
	claims := func() {
		var word atomic.Uint64
		word.CompareAndSwap(0, 1)
		word.CompareAndSwap(1, 2)
	}
	steps := stepsIn(stageWork)
	working := func(name string, eachQueue func()) experiment {
		return floor("pipeline with work: the work and "+name, 2, spread(2, func() {
			for range stages {
				churn(1, steps)
				eachQueue()
			}
			eachQueue()
		}), pipeline(1024, stageWork))
	}
	return []experiment{
		floor("stream, GOMAXPROCS 1: two empty cgo calls", 1, spread(1, cgoCalls), stream(oneToOne, 1024)),
		floor("stream: the same", 2, spread(2, cgoCalls), stream(oneToOne, 1024)),
		floor("strings, 4×4: the same", 2, spread(2, cgoCalls), records(fourToFour, 1024, 0)),
		floor("stream: two uncontended locked instructions, which is all that SPSC can save", 2, spread(2, claims), stream(oneToOne, 1024)),
		working("ten locked instructions", claims),
		working("ten empty cgo calls", cgoCalls),
		bare("ping-pong", requests(1, 1)),
		floor("capacity 1: a bare ring of 3, as hand-overs move that many for each sleep", 2,
			stream(oneToOne, 3)(withBare), stream(oneToOne, 1)),
		bare("select, capacity 4", selecting(4)),
		floor("5000 mailboxes, GOMAXPROCS 1: a bare ring", 1, mailboxes(5000, 64)(withBare), mailboxes(5000, 64)),
	}
}

// spread does what one item takes, over and over on each of some goroutines, which share nothing.
func spread(goroutines int, item func()) runner {
	const run = 1000
	return func(length time.Duration) (figures, error) {
		var group sync.WaitGroup
		var items atomic.Uint64
		start := time.Now()
		for range goroutines {
			group.Go(func() {
				for more := true; more; more = time.Since(start) < length {
					for range run {
						item()
					}
					items.Add(run)
				}
			})
		}
		group.Wait()
		return throughputOf(items.Load(), time.Since(start)), nil
	}
}
