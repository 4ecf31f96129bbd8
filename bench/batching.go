package main

import (
	"errors"
	"time"

	"github.com/ringq/ringq/pure"
)

// Producers send single items, and a writer takes them in batches.
const (
	writerBatch    = 512
	writerWait     = 10 * time.Millisecond
	writerCapacity = 2048
)

func writer(with subject, capacity int) loops {
	l := newLink[uint64](with, capacity)
	return loops{func(s *source) { sendAll(s, l) }, func() tally { return takeBatches(l) }, l.Close}
}

func takeBatches(l link[uint64]) (t tally) {
	if c, ok := l.(channelLink[uint64]); ok {
		return batchByTimer(c)
	}
	for batch := range pure.Batches(background, l.(pure.Queue[uint64]), writerBatch, writerWait) {
		t.addAll(batch)
	}
	return t
}

// batchByTimer is the loop that Batches replaces.
func batchByTimer(c <-chan uint64) (t tally) {
	batch, timer := make([]uint64, 0, writerBatch), time.NewTimer(writerWait)
	defer timer.Stop()
	for first := range c {
		batch = append(batch[:0], first)
		timer.Reset(writerWait)
		for more := true; more && len(batch) < writerBatch; {
			var item uint64
			select {
			case item, more = <-c:
			case <-timer.C:
				more = false
			}
			if more {
				batch = append(batch, item)
			}
		}
		t.addAll(batch)
	}
	return t
}

// pacedWriter measures the CPU for an item at a steady rate.
func pacedWriter(perSecond int) program {
	return func(with subject) runner {
		return func(length time.Duration) (figures, error) {
			gap := time.Second / time.Duration(perSecond)
			l, done := newLink[uint64](with, writerCapacity), make(chan tally)
			go func() { done <- takeBatches(l) }()
			var sent tally
			cpu, err := busyPacer(int(latencyStretch*length/gap)+1, gap, func() {
				_ = l.Enqueue(background, sent.count)
				sent.add(sent.count)
			})
			l.Close()
			return figures{cpuPerItem: microseconds(cpu) / float64(sent.count)}, errors.Join(err, checkDelivery(sent, <-done))
		}
	}
}
