package main

import (
	"context"
	"runtime"
	"time"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

// The loops for 8-byte items. They repeat themselves so that every call is direct.

const batchSize = 64

var background = context.Background()

func channel(capacity int) loops {
	c := make(chan uint64, capacity)
	return loops{func(s *source) {
		for s.more() {
			c <- s.next()
		}
	}, func() (t tally) {
		for item := range c {
			t.add(item)
		}
		return t
	}, func() { close(c) }}
}

func xsyncMPMC(afterFailedTry func()) func(int) loops {
	return func(capacity int) loops {
		q := xsync.NewMPMCQueue[uint64](capacity)
		closed := new(lineFlag)
		return loops{func(s *source) {
			for s.more() {
				for item := s.next(); !q.TryEnqueue(item); {
					afterFailedTry()
				}
			}
		}, func() (t tally) {
			for isLast := false; ; {
				if item, ok := q.TryDequeue(); ok {
					t.add(item)
				} else if isLast {
					return t
				} else {
					afterFailedTry()
					isLast = closed.Load()
				}
			}
		}, func() { closed.Store(true) }}
	}
}

// pause keeps a polling peer off the other side's cache lines for 2 µs, much as our lingering does.
func pause() {
	for start := time.Now(); time.Since(start) < 2*time.Microsecond; { //nolint:revive // it spins
	}
}

// pauseAndYield is pause for more goroutines than processors.
func pauseAndYield() {
	pause()
	runtime.Gosched()
}

func pureSeq(capacity int) loops {
	q := must(pure.NewSeq[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func pureLFQ(capacity int) loops {
	q := must(pure.NewLFQ[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func pureMPSC(capacity int) loops {
	q := must(pure.NewMPSC[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func pureFFQ(capacity int) loops {
	q := must(pure.NewFFQ[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func pureFFQM(capacity int) loops {
	q := must(pure.NewFFQM[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func ringqSeq(capacity int) loops {
	q := must(ringq.NewSeq[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func pureSPSC(capacity int) loops {
	q := must(pure.NewSPSC[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

func ringqSPSC(capacity int) loops {
	q := must(ringq.NewSPSC[uint64](capacity))
	return loops{func(s *source) {
		for s.more() {
			_ = q.Enqueue(background, s.next())
		}
	}, func() (t tally) {
		for item, err := q.Dequeue(background); err == nil; item, err = q.Dequeue(background) {
			t.add(item)
		}
		return t
	}, q.Close}
}

// batches calls through the interface, which costs next to nothing once in batchSize items.
func batches[Q pure.Queue[uint64]](newQueue func(int) (Q, error)) func(int) loops {
	return func(capacity int) loops {
		q := must(newQueue(capacity))
		return loops{func(s *source) {
			for items := make([]uint64, batchSize); s.more(); {
				_, _ = q.EnqueueBatch(background, s.fill(items))
			}
		}, func() (t tally) {
			for items := make([]uint64, batchSize); ; {
				n, err := q.DequeueBatch(background, items)
				if err != nil {
					return t
				}
				t.addAll(items[:n])
			}
		}, q.Close}
	}
}

// In ping-pong the producer waits for each item to come back, and it tallies what does.

func pureSeqPingPong(capacity int) loops {
	ping, pong := must(pure.NewSeq[uint64](capacity)), must(pure.NewSeq[uint64](capacity))
	var returned tally
	return loops{func(s *source) {
		var t tally
		for s.more() {
			_ = ping.Enqueue(background, s.next())
			item, _ := pong.Dequeue(background)
			t.add(item)
		}
		returned = t
	}, func() tally {
		for item, err := ping.Dequeue(background); err == nil; item, err = ping.Dequeue(background) {
			_ = pong.Enqueue(background, item)
		}
		return returned
	}, ping.Close}
}

func channelPingPong(capacity int) loops {
	ping, pong := make(chan uint64, capacity), make(chan uint64, capacity)
	var returned tally
	return loops{func(s *source) {
		var t tally
		for s.more() {
			ping <- s.next()
			t.add(<-pong)
		}
		returned = t
	}, func() tally {
		for item := range ping {
			pong <- item
		}
		return returned
	}, func() { close(ping) }}
}
