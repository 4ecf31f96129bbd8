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
	steps := stepsIn(stageWork)
	return []experiment{
		floor("stream, GOMAXPROCS 1: two empty cgo calls", 1, spread(1, cgoCalls), stream(oneToOne, 1024)),
		floor("stream: the same", 2, spread(2, cgoCalls), stream(oneToOne, 1024)),
		floor("strings, 4×4: the same", 2, spread(2, cgoCalls), records(fourToFour, 1024, 0)),
		floor("stream: two uncontended locked instructions, which is all that SPSC can save", 2, spread(2, func() {
			var word atomic.Uint64
			word.CompareAndSwap(0, 1)
			word.CompareAndSwap(1, 2)
		}), stream(oneToOne, 1024)),
		floor("pipeline with work: the work alone", 2, spread(2, func() {
			for range stages {
				churn(1, steps)
			}
		}), pipeline(1024, stageWork)),
		floor("ping-pong: a channel of tokens, and a CAS on each side", 2, oneToOne.lossless(tokenPingPong, 1), requests(1, 1)),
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

// A tokenLink takes one item at a time. Go lets a package put a goroutine to sleep, until a context
// is done, only on a channel. Each side must also claim its turn, as other goroutines may want it.
type tokenLink struct {
	tokens chan struct{}
	turns  atomic.Uint64
	item   uint64
}

func (l *tokenLink) claim() {
	turn := l.turns.Load()
	l.turns.CompareAndSwap(turn, turn+1)
}

func (l *tokenLink) send(item uint64) {
	l.claim()
	l.item = item
	l.tokens <- struct{}{}
}

func (l *tokenLink) receive() (item uint64, isOpen bool) {
	l.claim()
	_, isOpen = <-l.tokens
	return l.item, isOpen
}

func tokenPingPong(capacity int) loops {
	ping, pong := &tokenLink{tokens: make(chan struct{}, capacity)}, &tokenLink{tokens: make(chan struct{}, capacity)}
	return loops{func(s *source) {
		for s.more() {
			ping.send(s.next())
			pong.receive()
		}
	}, func() (t tally) {
		for item, isOpen := ping.receive(); isOpen; item, isOpen = ping.receive() {
			t.add(item)
			pong.send(item)
		}
		return t
	}, func() { close(ping.tokens) }}
}
