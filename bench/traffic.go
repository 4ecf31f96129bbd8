package main

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	leastItems    = 16 // from each producer, however short the round
	producerShift = 40 // an item is | producer, from 1 | serial number |
)

func producerOf(item uint64) int { return int(item>>producerShift) - 1 }

// A tally is the count and checksum of some items.
type tally struct{ count, sum uint64 }

func (t *tally) add(item uint64) {
	t.count++
	t.sum += item
}

func (t *tally) addAll(items []uint64) {
	var sum uint64
	for _, item := range items {
		sum += item
	}
	t.merge(tally{uint64(len(items)), sum})
}

func (t *tally) merge(other tally) {
	t.count += other.count
	t.sum += other.sum
}

func checkDelivery(sent, received tally) error {
	if sent != received || sent.count == 0 {
		return fmt.Errorf("sent %d items with checksum %#x, but received %d with checksum %#x",
			sent.count, sent.sum, received.count, received.sum)
	}
	return nil
}

// A lineFlag has cache lines to itself, so that reading it for each item costs next to nothing.
type lineFlag struct {
	_ [128]byte
	atomic.Bool
	_ [128]byte
}

// A source hands one producer consecutive items until the round ends.
type source struct {
	first, count uint64
	stop         *lineFlag
	_            [128]byte
}

func (s *source) more() bool { return !s.stop.Load() || s.count < leastItems }

func (s *source) next() uint64 {
	s.count++
	return s.first + s.count - 1
}

func (s *source) fill(items []uint64) []uint64 {
	next := s.first + s.count
	for i := range items {
		items[i] = next + uint64(i)
	}
	s.count += uint64(len(items))
	return items
}

func (s *source) sent() tally {
	return tally{s.count, s.count*s.first + s.count*(s.count-1)/2}
}

// A shape is a number of producers and of consumers.
type shape struct{ producers, consumers int }

func (s shape) String() string { return fmt.Sprintf("%d×%d", s.producers, s.consumers) }

// loops are the hot loops over one new queue. Each kind of queue has its own, so that they call it
// directly: Go calls the methods of an interface or of a type parameter through a pointer.
type loops struct {
	produce func(*source) // needs no error check, as a refused item shows as a lost one
	consume func() tally  // returns once the queue is closed and drained
	close   func()
}

// flow runs the loops for about the given length, and times them until the last item is taken.
func (s shape) flow(l loops, length time.Duration) (sent, received tally, elapsed time.Duration) {
	var producers, consumers sync.WaitGroup
	stop := new(lineFlag)
	sources := make([]source, s.producers)
	tallies := make([]tally, s.consumers)

	start := time.Now()
	for i := range tallies {
		consumers.Go(func() { tallies[i] = l.consume() })
	}
	for i := range sources {
		sources[i] = source{first: uint64(i+1) << producerShift, stop: stop}
		producers.Go(func() { l.produce(&sources[i]) })
	}
	time.Sleep(length)
	stop.Store(true)
	producers.Wait()
	l.close()
	consumers.Wait()
	elapsed = time.Since(start)

	for i := range sources {
		sent.merge(sources[i].sent())
	}
	for _, t := range tallies {
		received.merge(t)
	}
	return sent, received, elapsed
}

// lossless measures the throughput of a queue that must deliver every item.
func (s shape) lossless(newLoops func(capacity int) loops, capacity int) runner {
	return func(length time.Duration) (figures, error) {
		sent, received, elapsed := s.flow(newLoops(capacity), length)
		return throughputOf(received.count, elapsed), checkDelivery(sent, received)
	}
}

// must is for making queues, whose arguments here are all valid.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
