package main

import (
	"fmt"
	"sync"
	"time"

	"code.cloudfoundry.org/go-diodes"

	"github.com/ringq/ringq/pure"
)

// lossy measures a queue that drops its oldest items, by the items that it is offered. Each must
// be received or reported as dropped; dropped is called once the loops have ended.
func lossy(newLoops func(capacity int) (l loops, dropped func() uint64), capacity int) runner {
	return func(length time.Duration) (figures, error) {
		l, dropped := newLoops(capacity)
		sent, received, elapsed := oneToOne.flow(l, length)
		if received.count+dropped() != sent.count {
			return nil, fmt.Errorf("offered %d items, but received %d and dropped %d",
				sent.count, received.count, dropped())
		}
		return figures{offered: millionsPerSecond(sent.count, elapsed),
			delivered: millionsPerSecond(received.count, elapsed)}, nil
	}
}

// droppingOldest has four producers that never wait, and one consumer. An item counts once it is offered.
var droppingOldest = shape{4, 1}.program(standardCapacity, func(with subject, capacity int) loops {
	l := newLink[uint64](with, capacity)
	var mu sync.Mutex
	var dropped tally
	return loops{func(s *source) {
		mine := offerAll(s, l)
		mu.Lock()
		defer mu.Unlock()
		dropped.merge(mine)
	}, func() tally {
		t := receiveAll(l)
		mu.Lock()
		defer mu.Unlock()
		t.merge(dropped)
		return t
	}, l.Close}
})

// offerAll returns the items that it has dropped.
func offerAll(s *source, l link[uint64]) (dropped tally) {
	if c, isChannel := l.(channelLink[uint64]); isChannel {
		for s.more() {
			for item := s.next(); c.TryEnqueue(item) != nil; {
				if oldest, err := c.TryDequeue(); err == nil {
					dropped.add(oldest)
				}
			}
		}
		return dropped
	}
	q := l.(interface {
		ForceEnqueue(uint64) (uint64, bool, error)
	})
	for s.more() {
		if oldest, ok, _ := q.ForceEnqueue(s.next()); ok {
			dropped.add(oldest)
		}
	}
	return dropped
}

func pureOverwrite(capacity int) (loops, func() uint64) {
	q := must(pure.NewOverwrite[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}, q.Dropped
}

// A diode carries pointers, so each item is a new variable, as in its README.
func diode(afterFailedTry func()) func(int) (loops, func() uint64) {
	return func(capacity int) (loops, func() uint64) {
		var dropped uint64
		d := diodes.NewOneToOne(capacity, diodes.AlertFunc(func(n int) { dropped += uint64(n) }))
		closed := new(lineFlag)
		return loops{func(s *source) {
			for s.more() {
				item := s.next()
				d.Set(diodes.GenericDataType(&item))
			}
		}, func() (t tally) {
			for last := false; ; {
				if item, ok := d.TryNext(); ok {
					t.add(*(*uint64)(item))
				} else if last {
					return t
				} else {
					afterFailedTry()
					last = closed.Load()
				}
			}
		}, func() { closed.Store(true) }}, func() uint64 { return dropped }
	}
}
