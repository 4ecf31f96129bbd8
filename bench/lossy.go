package main

import (
	"fmt"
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
