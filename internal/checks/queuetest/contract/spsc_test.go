package contract

import (
	"context"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

type spsc[T any] interface {
	ringq.Queue[T]
	EnqueuePrepare(ctx context.Context) (*T, error)
	EnqueueCommit() error
	DequeuePrepare(ctx context.Context) (*T, error)
	DequeueCommit()
}

func eachSPSC[T any](t *testing.T, capacity int, test func(*testing.T, spsc[T])) {
	for name, newQueue := range map[string]func() (any, error){
		"pure":  func() (any, error) { return pure.NewSPSC[T](capacity) },
		"ringq": func() (any, error) { return ringq.NewSPSC[T](capacity) },
	} {
		t.Run(name, func(t *testing.T) {
			defer qt.Watchdog(t.Name()).Stop()
			q, err := newQueue()
			require.NoError(t, err)
			test(t, q.(spsc[T]))
		})
	}
}

func TestSPSCWorksInPlace(t *testing.T) {
	t.Run("numbers", func(t *testing.T) { checkInPlace(t, func(n int) uint64 { return uint64(n) }) })
	t.Run("strings", func(t *testing.T) { checkInPlace(t, strconv.Itoa) })
}

func checkInPlace[T any](t *testing.T, item func(int) T) {
	fill := func(q spsc[T], n int) error {
		place, err := q.EnqueuePrepare(forever)
		if err == nil {
			*place = item(n)
		}
		return err
	}
	peek := func(t *testing.T, q spsc[T]) T {
		place, err := q.DequeuePrepare(forever)
		require.NoError(t, err)
		return *place
	}
	take := func(t *testing.T, q spsc[T]) T {
		got, err := q.Dequeue(forever)
		require.NoError(t, err)
		return got
	}
	run := func(name string, capacity int, test func(*testing.T, spsc[T])) {
		t.Run(name, func(t *testing.T) { eachSPSC(t, capacity, test) })
	}

	run("a peeked item stays until its commit", 1, func(t *testing.T, q spsc[T]) {
		require.NoError(t, fill(q, 1))
		_, err := q.DequeuePrepare(qt.Cancelled())
		require.Equal(t, context.Canceled, err)
		require.NoError(t, q.EnqueueCommit())
		require.Equal(t, item(1), peek(t, q))
		require.Equal(t, item(1), peek(t, q))
		_, err = q.EnqueuePrepare(qt.Cancelled())
		require.Equal(t, context.Canceled, err)
		q.DequeueCommit()
		require.Zero(t, q.Len())
	})
	run("a copying call cancels a prepare", 3, func(t *testing.T, q spsc[T]) {
		require.NoError(t, fill(q, 9))
		_, err := q.TryEnqueueBatch([]T{item(1), item(2)})
		require.NoError(t, err)
		require.ErrorContains(t, q.EnqueueCommit(), "without EnqueuePrepare")
		require.Equal(t, item(1), peek(t, q))
		require.Equal(t, item(1), take(t, q))
		q.DequeueCommit()
		require.Equal(t, item(2), take(t, q))
	})
	run("so does one that finds the consumer asleep", 3, func(t *testing.T, q spsc[T]) {
		consumer := start(func() result {
			_, err := q.Dequeue(forever)
			return result{err: err}
		})
		awaitSleepers(1)
		require.NoError(t, fill(q, 9))
		require.NoError(t, q.TryEnqueue(item(1)))
		requireMoved(t, consumer)
		require.Error(t, q.EnqueueCommit())
	})
	run("a copying enqueue wakes a peek", 3, func(t *testing.T, q spsc[T]) {
		consumer := start(func() result {
			_, err := q.DequeuePrepare(forever)
			return result{err: err}
		})
		awaitSleepers(1)
		require.NoError(t, q.TryEnqueue(item(1)))
		requireMoved(t, consumer)
		require.Equal(t, item(1), peek(t, q))
	})
	run("a close refuses both halves", 2, func(t *testing.T, q spsc[T]) {
		require.NoError(t, fill(q, 1))
		q.Close()
		require.Same(t, ringq.ErrClosed, q.EnqueueCommit())
		require.Same(t, ringq.ErrClosed, fill(q, 2))
		_, err := q.DequeuePrepare(forever)
		require.Same(t, ringq.ErrClosed, err)
	})
	for _, capacity := range []int{1, 100} {
		run("both sides wait, and mix their calls", capacity, func(t *testing.T, q spsc[T]) {
			const items = 10_000 // enough to drop the fences
			go func() {
				for n := range items {
					if n%3 == 0 {
						assert.NoError(t, q.Enqueue(forever, item(n)))
					} else if assert.NoError(t, fill(q, n)) {
						assert.NoError(t, q.EnqueueCommit())
					}
				}
			}()
			for n := range items {
				if n%4 == 0 {
					require.Equal(t, item(n), take(t, q))
				} else {
					require.Equal(t, item(n), peek(t, q))
					q.DequeueCommit()
				}
			}
		})
	}
}

// In C these kinds drop their fences after some thousands of items, which the other races do not reach.
func TestAnUnfencedEnqueueThatRacesCloseIsRefusedOrDelivered(t *testing.T) {
	const toDropTheFence = 2048
	all.Where(func(k qt.Kind) bool { return k.OneProducer && !k.Overwrites }).Run(t, func(t *testing.T, s qt.Subject) {
		for range 20 {
			q := s.Make(t, 4*toDropTheFence)
			producer := start(func() (accepted result) {
				for q.Enqueue(forever, uint64(len(accepted.items))) == nil {
					accepted.items = append(accepted.items, uint64(len(accepted.items)))
				}
				return accepted
			})
			var delivered []uint64
			for item := range q.All(forever) {
				if delivered = append(delivered, item); item == toDropTheFence {
					q.Close()
				}
			}
			requireMoved(t, producer, delivered...)
		}
	})
}
