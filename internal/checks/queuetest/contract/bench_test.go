package contract

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

const benchCapacity = 1024

// pipe is a queue or a channel under measurement.
type pipe struct {
	send    func(n int)
	receive func() (n int) // until it is closed
	close   func()
}

// BenchmarkThroughput gives the time for each item, from producers to as many consumers.
func BenchmarkThroughput(b *testing.B) {
	for _, side := range []int{1, 4} {
		run := func(name string, open func(*testing.B) pipe) {
			b.Run(fmt.Sprintf("%dx%d/%s", side, side, name), func(b *testing.B) { measure(b, open(b), side) })
		}
		run("channel", channelPipe)
		run("pure.Seq", queuePipe(pure.NewSeq[uint64], singly))
		run("ringq.Seq", queuePipe(ringq.NewSeq[uint64], singly))
		run("pure.Seq,batch=64", queuePipe(pure.NewSeq[uint64], inBatches))
		run("ringq.Seq,batch=64", queuePipe(ringq.NewSeq[uint64], inBatches))
	}
}

func measure(b *testing.B, p pipe, side int) {
	var producers sync.WaitGroup
	counts := make(chan int)
	b.ResetTimer()
	for i := range side {
		producers.Go(func() { p.send((b.N + i) / side) })
		go func() { counts <- p.receive() }()
	}
	producers.Wait()
	p.close()
	received := 0
	for range side {
		received += <-counts
	}
	if received != b.N {
		b.Fatalf("%d items were sent, and %d received", b.N, received)
	}
}

func channelPipe(*testing.B) pipe {
	c := make(chan uint64, benchCapacity)
	return pipe{
		send: func(n int) {
			for item := range uint64(n) {
				c <- item
			}
		},
		receive: func() (n int) {
			for range c {
				n++
			}
			return n
		},
		close: func() { close(c) },
	}
}

func queuePipe[Q ringq.Queue[uint64]](newQueue func(int) (Q, error), use func(ringq.Queue[uint64]) pipe) func(*testing.B) pipe {
	return func(b *testing.B) pipe {
		q, err := newQueue(benchCapacity)
		if err != nil {
			b.Fatal(err)
		}
		return use(q)
	}
}

// A failed call shows as a wrong count in measure.
func singly(q ringq.Queue[uint64]) pipe {
	ctx := context.Background()
	return pipe{
		send: func(n int) {
			for item := range uint64(n) {
				_ = q.Enqueue(ctx, item)
			}
		},
		receive: func() (n int) {
			for ; ; n++ {
				if _, err := q.Dequeue(ctx); err != nil {
					return n
				}
			}
		},
		close: q.Close,
	}
}

func inBatches(q ringq.Queue[uint64]) pipe {
	const size = 64
	ctx := context.Background()
	return pipe{
		send: func(n int) {
			for batch := make([]uint64, size); n > 0; n -= size {
				_, _ = q.EnqueueBatch(ctx, batch[:min(n, size)])
			}
		},
		receive: func() (n int) {
			for batch := make([]uint64, size); ; {
				moved, err := q.DequeueBatch(ctx, batch)
				if n += moved; err != nil {
					return n
				}
			}
		},
		close: q.Close,
	}
}

// BenchmarkCall times a try on one goroutine. The gap between the two packages is the cgo call.
func BenchmarkCall(b *testing.B) {
	tries := func(q ringq.Queue[uint64], err error) func(*testing.B) {
		return func(b *testing.B) {
			require.NoError(b, err)
			for i := 0; i < b.N; i += 2 {
				err := q.TryEnqueue(1)
				if item, _ := q.TryDequeue(); err != nil || item != 1 {
					b.Fatal("the item did not pass")
				}
			}
		}
	}
	b.Run("pure.Seq", tries(pure.NewSeq[uint64](benchCapacity)))
	b.Run("ringq.Seq", tries(ringq.NewSeq[uint64](benchCapacity)))
}
