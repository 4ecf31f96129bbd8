package contract

import (
	"context"
	"errors"
	"runtime"
	"runtime/pprof"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestEveryEnqueueWakesEveryWaitingDequeue(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		for _, receive := range qt.WaitingReceiveCalls(s.Kind) {
			for _, send := range qt.SendCalls(s.Kind) {
				consumer := startReceive(forever, q, receive)
				awaitSleepers(1)
				requireMoved(t, startSend(forever, q, send, 7), 7)
				requireMoved(t, consumer, 7)
			}
		}
	})
}

func TestEveryDequeueWakesEveryWaitingEnqueue(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 1)
		for _, send := range waitingSendCalls {
			for _, receive := range qt.ReceiveCalls(s.Kind) {
				producer := startSend(forever, q, send, 1)
				awaitSleepers(1)
				requireMoved(t, startReceive(forever, q, receive), 1)
				requireMoved(t, producer, 1)
			}
		}
	})
}

func TestOneBatchWakesAsManyConsumersAsItServes(t *testing.T) {
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 3)
		var consumers []<-chan result
		for _, call := range qt.WaitingReceiveCalls(s.Kind) {
			consumers = append(consumers, startReceive(forever, q, call))
		}
		awaitSleepers(3)
		require.Equal(t, moved(3, nil), moved(q.TryEnqueueBatch(numbers(1, 3))))
		require.ElementsMatch(t, numbers(1, 3), gather(t, consumers))
	})
}

func TestOneBatchWakesAsManyProducersAsItMakesRoomFor(t *testing.T) {
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 3)
		var producers []<-chan result
		for _, item := range numbers(4, 3) {
			producers = append(producers, startSend(forever, q, qt.Enqueue, item))
		}
		awaitSleepers(3)
		require.Equal(t, moved(3, nil), moved(q.TryDequeueBatch(make([]uint64, 3))))
		require.ElementsMatch(t, gather(t, producers), drain(q))
	})
}

// gather waits for calls that must succeed, and returns all that they moved.
func gather(t *testing.T, calls []<-chan result) (items []uint64) {
	for _, call := range calls {
		got := <-call
		require.NoError(t, got.err)
		items = append(items, got.items...)
	}
	return items
}

func TestEnqueueBatchWaitsUntilAllAreIn(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q, items := s.Make(t, 3), numbers(1, 10)
		producer := startSend(forever, q, qt.EnqueueBatch, items...)
		awaitSleepers(1)
		require.Equal(t, 3, q.Len())
		got := make([]uint64, len(items))
		require.Equal(t, moved(len(items), nil), moved(q.Receive(forever, qt.Range, got)))
		require.Equal(t, items, got)
		requireMoved(t, producer, items...)
	})
}

func TestDequeueBatchWaitsForJustOneItem(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 4)
		consumer := start(func() result {
			into := make([]uint64, 4)
			n, err := q.DequeueBatch(forever, into)
			return result{into[:n], err}
		})
		awaitSleepers(1)
		put(t, q, 7)
		requireMoved(t, consumer, 7)
	})
}

func TestContextIsIgnoredByACallThatNeedNotWait(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q, done := s.Make(t, 1), qt.Cancelled()
		for _, send := range waitingSendCalls {
			for _, receive := range qt.WaitingReceiveCalls(s.Kind) {
				if receive != qt.Range {
					requireMoved(t, startSend(done, q, send, 7), 7)
					requireMoved(t, startReceive(done, q, receive), 7)
				}
			}
		}
		q.Close()
		require.Equal(t, ringq.ErrClosed, q.Enqueue(done, 7))
		requireFailed(t, qt.Dequeue, startReceive(done, q, qt.Dequeue), ringq.ErrClosed)
	})
}

func TestCancelledDequeueTakesNothing(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		for _, call := range qt.WaitingReceiveCalls(s.Kind) {
			ctx, cancel := context.WithCancelCause(forever)
			consumer := startReceive(ctx, q, call)
			awaitSleepers(1)
			cancel(errors.New("a cause, which is not ctx.Err()"))
			requireFailed(t, call, consumer, context.Canceled)
			put(t, q, 7)
			require.Equal(t, []uint64{7}, drain(q))
		}
	})
}

func TestCancelledEnqueueHasMovedJustTheCountItReturns(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		ctx, cancel := context.WithCancel(forever)
		producer := startSend(ctx, q, qt.EnqueueBatch, 1, 2, 3)
		awaitSleepers(1)
		cancel()
		require.Equal(t, result{[]uint64{1, 2}, context.Canceled}, <-producer)
		require.Equal(t, context.Canceled, q.Enqueue(ctx, 4))
		require.Equal(t, []uint64{1, 2}, drain(q))
	})
}

func TestWaitEndsAtItsDeadline(t *testing.T) {
	soon := func(t *testing.T) context.Context {
		ctx, cancel := context.WithTimeout(forever, time.Millisecond)
		t.Cleanup(cancel)
		return ctx
	}
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.WaitingReceiveCalls(s.Kind) {
			requireFailed(t, call, startReceive(soon(t), s.Make(t, 1), call), context.DeadlineExceeded)
		}
	})
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range waitingSendCalls {
			requireFailed(t, call, startSend(soon(t), full(t, s, 1), call, 7), context.DeadlineExceeded)
		}
	})
}

func TestAllLooksAtItsContextBeforeEachItem(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 3)
		require.Empty(t, slices.Collect(q.All(qt.Cancelled())))
		ctx, cancel := context.WithCancel(forever)
		defer cancel()
		for item := range q.All(ctx) {
			require.Equal(t, uint64(1), item)
			cancel()
		}
		require.Equal(t, []uint64{2, 3}, drain(q))
	})
}

func TestAllTakesOnlyTheItemsThatItYields(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 4)
		items := q.All(forever)
		require.Equal(t, 4, q.Len())
		for item := range items {
			require.Equal(t, uint64(1), item)
			break
		}
		require.Equal(t, 3, q.Len())
		q.Close()
		require.Equal(t, []uint64{2, 3, 4}, slices.Collect(items))
	})
}

func TestLoopBodyOfAllMayUseTheQueue(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 3)
		for range q.All(forever) {
			require.Equal(t, []uint64{2, 3}, drain(q))
			q.Close()
		}
	})
}

// startWaiters puts a goroutine to sleep in each waiting call of each subject, each on a queue of
// its own. wake ends the waits by moving an item.
func startWaiters(t *testing.T) (count int, wake func()) {
	var calls []<-chan result
	var fullQueues, emptyQueues []qt.Queue
	for _, s := range all {
		for _, call := range qt.WaitingReceiveCalls(s.Kind) {
			q := s.Make(t, 1)
			emptyQueues, calls = append(emptyQueues, q), append(calls, startReceive(forever, q, call))
		}
	}
	for _, s := range refusing {
		for _, call := range waitingSendCalls {
			q := full(t, s, 1)
			fullQueues, calls = append(fullQueues, q), append(calls, startSend(forever, q, call, 7))
		}
	}
	awaitSleepers(len(calls))
	return len(calls), func() {
		for _, q := range emptyQueues {
			put(t, q, 7)
		}
		for _, q := range fullQueues {
			require.NotEmpty(t, drain(q))
		}
		require.Len(t, gather(t, calls), len(calls))
	}
}

func TestWaitingGoroutinesHoldNoThreads(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	threads := pprof.Lookup("threadcreate")
	before := threads.Count()
	waiters, wake := startWaiters(t)
	defer wake()
	require.Less(t, threads.Count()-before, waiters/2)
}

func TestProducersTakeTurnsBehindASlowConsumer(t *testing.T) {
	const producers = 3
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		var ends []<-chan result
		for id := range uint64(producers) {
			ends = append(ends, start(func() result {
				for {
					if err := q.Enqueue(forever, id); err != nil {
						return result{err: err}
					}
				}
			}))
		}
		turns := map[uint64]int{}
		for range 10 * producers {
			awaitSleepers(producers)
			id, err := q.Dequeue(forever)
			require.NoError(t, err)
			turns[id]++
		}
		q.Close()
		for _, end := range ends {
			require.ErrorIs(t, (<-end).err, ringq.ErrClosed)
		}
		for id := range uint64(producers) {
			require.Greater(t, turns[id], 2, "turns by producer: %v", turns)
		}
	})
}
