package main

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/ringq/ringq/pure"
)

// A pair is one workload's loops for pure.Seq and for a channel.
type pair struct{ seq, channel func(capacity int) loops }

var plain = pair{pureSeq, channel}

// carrying sends each item as a T. Both queues pay for the calls of pack and unpack.
func carrying[T any](pack func(uint64) T, unpack func(T) uint64) pair {
	return pair{func(capacity int) loops {
		q := must(pure.NewSeq[T](capacity))
		return loops{func(s *source) {
			for s.more() {
				_ = q.Enqueue(background, pack(s.next()))
			}
		}, func() (t tally) {
			for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
				t.add(unpack(item))
			}
			return t
		}, q.Close}
	}, func(capacity int) loops {
		c := make(chan T, capacity)
		return loops{func(s *source) {
			for s.more() {
				c <- pack(s.next())
			}
		}, func() (t tally) {
			for item := range c {
				t.add(unpack(item))
			}
			return t
		}, func() { close(c) }}
	}}
}

func wideItems() pair {
	return carrying(func(item uint64) [8]uint64 { return [8]uint64{0: item / 2, 7: item - item/2} },
		func(wide [8]uint64) uint64 { return wide[0] + wide[7] })
}

func pointerItems() pair {
	return carrying(func(item uint64) *uint64 { return &item }, func(p *uint64) uint64 { return *p })
}

// working makes both sides compute for the given time on each item.
func working(each time.Duration) pair {
	steps := stepsIn(each)
	work := func(item uint64) uint64 { return churn(item, steps) }
	return carrying(work, work)
}

func stepsIn(work time.Duration) int { return int(float64(work) / stepTime()) }

// after returns item after these steps of work, which may be none.
func after(item uint64, steps int) uint64 {
	if steps == 0 {
		return item
	}
	return churn(item, steps)
}

// churn returns item after a chain of dependent arithmetic, which the compiler cannot leave out.
//
//go:noinline
func churn(item uint64, steps int) uint64 {
	x := item | 1
	for range steps {
		x = (x ^ x>>29) * 0xbf58476d1ce4e5b9 // never 0
	}
	return item * min(x, 1)
}

// stepTime returns the nanoseconds of one step of churn, from the least disturbed of many tries.
var stepTime = sync.OnceValue(func() float64 {
	const steps = 50_000
	least := time.Hour
	for range 50 {
		start := time.Now()
		runtime.KeepAlive(churn(1, steps))
		least = min(least, time.Since(start))
	}
	return float64(least) / steps
})

// cancellable uses one context for all goroutines, which is not cancelled while items flow.
var cancellable = pair{func(capacity int) loops {
	ctx, cancel := context.WithCancel(background)
	q := must(pure.NewSeq[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(ctx, s.next())
		}
	}, func() (t tally) {
		defer cancel()
		for item, err := q.Dequeue(ctx); err == nil; item, err = q.Dequeue(ctx) {
			t.add(item)
		}
		return t
	}, q.Close}
}, func(capacity int) loops {
	ctx, cancel := context.WithCancel(background)
	c, done := make(chan uint64, capacity), ctx.Done()
	return loops{func(s *source) {
		for s.more() {
			select {
			case c <- s.next():
			case <-done:
			}
		}
	}, func() (t tally) {
		defer cancel()
		for {
			select {
			case item, open := <-c:
				if !open {
					return t
				}
				t.add(item)
			case <-done:
				return t
			}
		}
	}, func() { close(c) }}
}}
