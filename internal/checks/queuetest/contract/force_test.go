package contract

import (
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestForceEnqueueWakesAWaitingConsumer(t *testing.T) {
	evicting.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		consumer := startReceive(forever, q, qt.Dequeue)
		awaitSleepers(1)
		_, ok, err := q.ForceEnqueue(7)
		require.NoError(t, err)
		require.False(t, ok)
		requireMoved(t, consumer, 7)
	})
}

func TestForceEnqueuePassesAWaitingProducerAndLeavesItWaiting(t *testing.T) {
	evicting.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 1)
		producer := startSend(forever, q, qt.Enqueue, 3)
		awaitSleepers(1)
		evicted, ok, err := q.ForceEnqueue(2)
		require.NoError(t, err)
		require.Equal(t, [2]any{uint64(1), true}, [2]any{evicted, ok})
		require.Equal(t, numbers(2, 2), drain(q))
		requireMoved(t, producer, 3)
	})
}

func TestEachForcedItemIsDeliveredOrHandedBackOnceWhenACloseRacesIt(t *testing.T) {
	const producers = 3
	evicting.Run(t, func(t *testing.T, s qt.Subject) {
		for round := range qt.Scale(300) {
			q := s.Make(t, 1+round%3)
			var accepted, left [producers + 1][]uint64
			var last atomic.Uint64
			qt.Together(producers+1, func(id int) {
				if id == producers {
					left[id] = slices.Collect(q.All(forever))
					return
				}
				for {
					item := last.Add(1)
					if item == 200 {
						q.Close()
					}
					evicted, ok, err := q.ForceEnqueue(item)
					if err != nil {
						assert.Same(t, ringq.ErrClosed, err)
						assert.False(t, ok, "it evicted an item, and refused its own")
						return
					}
					if accepted[id] = append(accepted[id], item); ok {
						left[id] = append(left[id], evicted)
					}
				}
			})
			sorted := func(parts [][]uint64) []uint64 { return slices.Sorted(slices.Values(slices.Concat(parts...))) }
			require.Equal(t, sorted(accepted[:]), sorted(left[:]))
		}
	})
}

// Each producer takes one item only after a "full", so they can empty no more places than their number.
func TestTheLoopThatDropsTheOldestKeepsTheQueueNearlyFull(t *testing.T) {
	const producers, capacity = 4, 64
	exact.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, capacity)
		qt.Together(producers, func(int) {
			for range qt.Scale(20_000) {
				for errors.Is(q.TryEnqueue(1), ringq.ErrFull) {
					if _, err := q.TryDequeue(); !assert.NoError(t, err) {
						return
					}
				}
			}
		})
		require.GreaterOrEqual(t, q.Len(), capacity-producers)
	})
}

func TestAnEvictedItemIsCollected(t *testing.T) {
	eachOf(t, ofPointers, func(t *testing.T, kind qt.Kind, newQueue func(int) ringq.Queue[*qt.Record]) {
		if !kind.Evicts {
			return
		}
		q := newQueue(1)
		object := offer(q, false)
		_, ok, err := q.(qt.Evicter[*qt.Record]).ForceEnqueue(nil)
		require.NoError(t, err)
		require.True(t, ok)
		runtime.GC()
		require.Nil(t, object.Value())
		runtime.KeepAlive(q)
	})
}
