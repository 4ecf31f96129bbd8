package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestClosedQueueRefusesEveryEnqueue(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, q := range []qt.Queue{s.Make(t, 2), full(t, s, 2)} {
			length := q.Len()
			q.Close()
			for _, call := range qt.SendCalls(s.Kind) {
				requireFailed(t, call, startSend(forever, q, call, 7), ringq.ErrClosed)
			}
			require.Equal(t, length, q.Len())
			require.Zero(t, q.Dropped())
		}
	})
}

func TestClosedQueueGivesUpItsItemsBeforeErrClosed(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.ReceiveCalls(s.Kind) {
			q := full(t, s, 2)
			for item := range uint64(2) {
				q.Close()
				requireMoved(t, startReceive(forever, q, call), item+1)
			}
			for range 2 {
				requireFailed(t, call, startReceive(forever, q, call), ringq.ErrClosed)
			}
		}
	})
}

func TestCloseWakesEveryWaitingConsumer(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.WaitingReceiveCalls(s.Kind) {
			q := s.Make(t, 1)
			closeOn(t, q, call, s.Consumers(3), func() <-chan result { return startReceive(forever, q, call) })
		}
	})
}

func TestCloseWakesEveryWaitingProducer(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range waitingSendCalls {
			q := full(t, s, 1)
			closeOn(t, q, call, s.Producers(3), func() <-chan result { return startSend(forever, q, call, 7) })
			require.Equal(t, []uint64{1}, drain(q))
		}
	})
}

// closeOn closes the queue, from two goroutines at once, while n calls sleep.
func closeOn(t *testing.T, q qt.Queue, call qt.Call, n int, startCall func() <-chan result) {
	waiters := make([]<-chan result, n)
	for i := range waiters {
		waiters[i] = startCall()
	}
	awaitSleepers(n)
	qt.Together(2, func(int) { q.Close() })
	for _, waiter := range waiters {
		requireFailed(t, call, waiter, ringq.ErrClosed)
	}
}

func TestCloseEndsAWaitingBatchWithItsCount(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		producer := startSend(forever, q, qt.EnqueueBatch, 1, 2, 3)
		awaitSleepers(1)
		q.Close()
		require.Equal(t, result{[]uint64{1, 2}, ringq.ErrClosed}, <-producer)
		require.Equal(t, []uint64{1, 2}, drain(q))
	})
}

func TestCloseMakesReadableAndWritableReady(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, q := range []qt.Queue{s.Make(t, 1), full(t, s, 1)} {
			readable, writable := q.Readable(), q.Writable()
			q.Close()
			<-readable
			<-writable
			require.True(t, qt.IsReady(q.Readable()))
			require.True(t, qt.IsReady(q.Writable()))
		}
	})
}

func TestCloseRacingTheStartOfAWaitEndsIt(t *testing.T) {
	race := func(t *testing.T, q qt.Queue, wait func(qt.Queue) error) {
		qt.Together(2, func(id int) {
			if id == 0 {
				q.Close()
			} else {
				assert.Equal(t, ringq.ErrClosed, wait(q))
			}
		})
	}
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for range qt.Scale(400) {
			for _, w := range waitings {
				race(t, s.Make(t, 1), w.dequeue)
				if !s.Overwrites {
					race(t, full(t, s, 1), w.enqueue)
				}
			}
		}
	})
}

func TestEnqueueRacingCloseIsRefusedOrDelivered(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for round := range qt.Scale(200) {
			traffic := qt.Traffic{Producers: 4, Consumers: 2, Items: 500, CloseAfter: 1 + round%20, Seed: uint64(round)}
			_, err := traffic.Run(s.Make(t, 1+round%50))
			require.NoError(t, err)
		}
	})
}
