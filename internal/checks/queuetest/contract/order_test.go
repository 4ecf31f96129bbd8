package contract

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// inBubble runs a test on each subject, with a clock that moves only when all goroutines wait.
func inBubble(t *testing.T, subjects qt.Subjects, test func(*testing.T, qt.Subject)) {
	subjects.Run(t, func(t *testing.T, s qt.Subject) {
		synctest.Test(t, func(t *testing.T) { test(t, s) })
	})
}

func TestConsumersAreServedInTheOrderOfTheirArrival(t *testing.T) {
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 64)
		for _, send := range qt.SendCalls(s.Kind) {
			var consumers []<-chan result
			for _, call := range slices.Repeat(qt.WaitingReceiveCalls(s.Kind), 2) {
				consumers = append(consumers, startReceive(forever, q, call))
				awaitSleepers(len(consumers))
			}
			items := numbers(1, len(consumers))
			for sent := 0; sent < len(items); {
				n, err := q.Send(forever, send, items[sent:])
				require.NoError(t, err)
				sent += n
			}
			for i, consumer := range consumers {
				requireMoved(t, consumer, items[i])
			}
		}
	})
}

func TestProducersAreServedInTheOrderOfTheirArrival(t *testing.T) {
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 64)
		var producers []<-chan result
		for i, call := range slices.Repeat(waitingSendCalls, 3) {
			producers = append(producers, startSend(forever, q, call, uint64(65+i)))
			awaitSleepers(len(producers))
		}
		require.Equal(t, numbers(1, 70), drain(q))
		gather(t, producers)
	})
}

// The later call is running while the sleeper has yet to get a processor.
func TestALaterCallPassesNoSleeper(t *testing.T) {
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		sleeper := startReceive(forever, q, qt.Dequeue)
		awaitSleepers(1)
		put(t, q, 7)
		_, err := q.Dequeue(qt.Cancelled())
		require.Equal(t, context.Canceled, err)
		requireMoved(t, sleeper, 7)
	})
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 1)
		sleeper := startSend(forever, q, qt.Enqueue, 7)
		awaitSleepers(1)
		_, err := q.TryDequeue()
		require.NoError(t, err)
		require.Equal(t, context.Canceled, q.Enqueue(qt.Cancelled(), 8))
		requireMoved(t, sleeper, 7)
	})
}

func TestACancelledWaiterLeavesTheOthersInOrder(t *testing.T) {
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 4)
		for leaver := range 3 {
			ctx, cancel := context.WithCancel(forever)
			contexts := []context.Context{forever, forever, forever}
			contexts[leaver] = ctx
			var consumers []<-chan result
			for _, ctx := range contexts {
				consumers = append(consumers, startReceive(ctx, q, qt.Dequeue))
				awaitSleepers(len(consumers))
			}
			cancel()
			requireFailed(t, qt.Dequeue, consumers[leaver], context.Canceled)
			put(t, q, 0, 1)
			for i, consumer := range slices.Delete(consumers, leaver, leaver+1) {
				requireMoved(t, consumer, uint64(i))
			}
		}
	})
}

func TestAPoolGivesEqualTurns(t *testing.T) {
	inBubble(t, manyConsumers.Where(func(k qt.Kind) bool { return !k.OneProducer }), func(t *testing.T, s qt.Subject) {
		pool, end := full(t, s, 2), time.Now().Add(100*time.Millisecond)
		turns := make([]int, 8)
		var users sync.WaitGroup
		for id := range turns {
			users.Go(func() {
				for ; time.Now().Before(end); turns[id]++ {
					ctx, cancel := context.WithTimeout(forever, 10*time.Millisecond)
					item, err := pool.Dequeue(ctx)
					cancel()
					if !assert.NoError(t, err) {
						return
					}
					time.Sleep(time.Millisecond)
					assert.NoError(t, pool.Enqueue(forever, item))
				}
			})
		}
		users.Wait()
		require.LessOrEqual(t, slices.Max(turns)-slices.Min(turns), 2, "turns: %v", turns)
	})
}

func TestNoProducerIsPassedOverBehindASlowConsumer(t *testing.T) {
	const producers, capacity = 16, 64
	inBubble(t, manyProducers, func(t *testing.T, s qt.Subject) {
		q := full(t, s, capacity)
		var group sync.WaitGroup
		for id := range uint64(producers) {
			group.Go(func() {
				for q.Enqueue(forever, id) == nil { //nolint:revive // the call is the work
				}
			})
		}
		var served []uint64
		for range capacity + 20*producers {
			time.Sleep(6 * time.Microsecond)
			item, err := q.Dequeue(forever)
			require.NoError(t, err)
			served = append(served, item)
		}
		q.Close()
		group.Wait()
		for round := range slices.Chunk(served[capacity:], producers) {
			require.ElementsMatch(t, numbers(0, producers), round)
		}
	})
}
