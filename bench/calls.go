package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq"
)

// What single calls cost, with no stream of items.

// contendedTry times each TryEnqueue of two goroutines that start together, on a queue with room for all.
func contendedTry(with subject) runner {
	const threads, allowance = 2, 500 * time.Nanosecond // of the round, for each try
	return func(length time.Duration) (figures, error) {
		each := int(length/allowance) + 1
		l, times := newLink[uint64](with, threads*each), make([]time.Duration, threads*each)
		var group sync.WaitGroup
		var running atomic.Int32
		for mine := range slices.Chunk(times, each) {
			group.Go(func() {
				for running.Add(1); running.Load() < threads; {
					runtime.Gosched()
				}
				for i := range mine {
					start := time.Now()
					_ = l.TryEnqueue(1)
					mine[i] = time.Since(start)
				}
			})
		}
		group.Wait()
		l.Close()
		sent := uint64(len(times))
		return tailOf(times), checkDelivery(tally{sent, sent}, receiveAll(l))
	}
}

// triesOnBothSides has each goroutine time a TryEnqueue and then a TryDequeue, neither of which may fail. So
// each often meets a slot that another has claimed.
func triesOnBothSides(goroutines int) program {
	type tryer interface {
		link[uint64]
		TryDequeue() (uint64, error)
	}
	const allowance = 200 * time.Nanosecond // of the round, for each try
	return func(with subject) runner {
		return func(length time.Duration) (figures, error) {
			each := int(length/allowance)/goroutines/2 + 1
			l, times := newLink[uint64](with, standardCapacity).(tryer), make([]time.Duration, 2*goroutines*each)
			var group sync.WaitGroup
			var failures atomic.Int64
			for mine := range slices.Chunk(times, 2*each) {
				group.Go(func() {
					for pair := range slices.Chunk(mine, 2) {
						start := time.Now()
						refusal := l.TryEnqueue(1)
						pair[0] = time.Since(start)
						_, err := l.TryDequeue()
						pair[1] = time.Since(start) - pair[0]
						if refusal != nil || err != nil {
							failures.Add(1)
						}
					}
				})
			}
			group.Wait()
			if n := failures.Load(); n > 0 {
				return nil, fmt.Errorf("%d tries said full or empty early", n)
			}
			return tailOf(times), nil
		}
	}
}

func tailOf(times []time.Duration) figures {
	slices.Sort(times)
	return figures{latencyP999: microseconds(times[len(times)*999/1000])}
}

// smallQueues makes queues of 16 items: first to drop them, and then to keep them.
func smallQueues(with subject) runner {
	const capacity, kept, allowance = 16, 10_000, 5 * time.Microsecond
	return func(length time.Duration) (figures, error) {
		dropped, start := int(length/allowance)+1, time.Now()
		for range dropped {
			newLink[uint64](with, capacity).Close()
		}
		elapsed := time.Since(start)

		links := make([]link[uint64], kept)
		defer runtime.KeepAlive(links)
		before := liveHeap()
		for i := range links {
			links[i] = newLink[uint64](with, capacity)
		}
		return figures{timeToMake: float64(elapsed) / float64(dropped), queueSize: (liveHeap() - before) / kept}, nil
	}
}

// triesAlone has one goroutine enqueue an item and dequeue it again.
func triesAlone(q ringq.Queue[uint64], length time.Duration) (figures, error) {
	var sent, received tally
	start := time.Now()
	for sent.count == 0 || time.Since(start) < length {
		for item := range uint64(1000) {
			_ = q.TryEnqueue(item)
			sent.add(item)
			if item, err := q.TryDequeue(); err == nil {
				received.add(item)
			}
		}
	}
	return throughputOf(received.count, time.Since(start)), checkDelivery(sent, received)
}

func triesInMemory(length time.Duration) (figures, error) {
	q := must(ringq.NewSeq[uint64](standardCapacity))
	return triesAlone(q, length)
}

func triesOnAFile(length time.Duration) (figures, error) {
	dir, err := os.MkdirTemp("", "ringq-bench")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	f, err := ringq.CreateFile[uint64](filepath.Join(dir, "queue"), ringq.KindSeq, standardCapacity)
	if err != nil {
		return nil, err
	}
	measured, err := triesAlone(f, length)
	return measured, errors.Join(err, f.Release())
}
