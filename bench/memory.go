package main

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/ringq/ringq/pure"
)

// A maker makes a queue of 8-byte items. fill fills it, and returns how many items it then holds.
type maker func(capacity int) (fill func() int)

func queueMaker[Q pure.Queue[uint64]](newQueue func(int) (Q, error)) maker {
	return func(capacity int) func() int {
		q := must(newQueue(capacity))
		return func() int {
			items := make([]uint64, standardCapacity)
			for left := capacity; left > 0; left -= len(items) {
				_, _ = q.TryEnqueueBatch(items[:min(left, len(items))])
			}
			return q.Len()
		}
	}
}

func channelMaker(capacity int) func() int {
	c := make(chan uint64, capacity)
	return func() int {
		for range capacity {
			c <- 0
		}
		return len(c)
	}
}

func xsyncMaker(capacity int) func() int {
	q := xsync.NewMPMCQueue[uint64](capacity)
	return func() (held int) {
		for held < capacity && q.TryEnqueue(0) {
			held++
		}
		return held
	}
}

// footprint measures the time to make a queue in fresh pages, and the heap that it holds when full.
func footprint(makeQueue maker, capacity int) runner {
	return func(time.Duration) (figures, error) {
		debug.FreeOSMemory()
		before := liveHeap()
		start := time.Now()
		fill := makeQueue(capacity)
		elapsed := time.Since(start)
		if held := fill(); held != capacity {
			return nil, fmt.Errorf("holds %d items, not %d", held, capacity)
		}
		bytes := (liveHeap() - before) / float64(capacity)
		runtime.KeepAlive(fill)
		if bytes < 4 {
			return nil, errors.New("its items are not in the Go heap, so its memory was not measured")
		}
		return figures{bytesPerItem: bytes, creationTime: float64(elapsed) / float64(capacity)}, nil
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
