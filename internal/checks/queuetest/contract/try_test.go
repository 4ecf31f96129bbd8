package contract

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestNoNumberIsSpecial(t *testing.T) {
	items := []uint64{0, math.MaxUint64, 1 << 63, 0, 1, math.MaxUint32, 1 << 32}
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, len(items))
		put(t, q, items...)
		require.Equal(t, items, drain(q))
	})
}

func TestNilIsAnItem(t *testing.T) {
	eachOf(t, ofPointers, func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[*qt.Record]) {
		q, items := newQueue(3), []*qt.Record{nil, {1}, nil}
		for _, item := range items {
			require.NoError(t, q.TryEnqueue(item))
		}
		for _, want := range items {
			got, err := q.TryDequeue()
			require.NoError(t, err)
			require.Same(t, want, got)
		}
		require.Zero(t, q.Len())
	})
}

func TestTryBatchMovesAllThatFitsAndFailsOnlyIfNothingDoes(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q, into := s.Make(t, 3), []uint64{9, 9, 9, 9}
		put(t, q, 1)
		require.Equal(t, moved(2, nil), moved(q.TryEnqueueBatch([]uint64{2, 3, 4})))
		require.Equal(t, moved(0, ringq.ErrFull), moved(q.TryEnqueueBatch([]uint64{4})))
		require.Equal(t, moved(3, nil), moved(q.TryDequeueBatch(into)))
		require.Equal(t, moved(0, ringq.ErrEmpty), moved(q.TryDequeueBatch(into)))
		require.Equal(t, []uint64{1, 2, 3, 9}, into)
	})
}

func moved(n int, err error) [2]any {
	return [2]any{n, err}
}

func TestEmptySliceMovesNothingAndIsNoError(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		closed := s.Make(t, 1)
		closed.Close()
		for _, q := range []qt.Queue{s.Make(t, 1), full(t, s, 1), closed} {
			length := q.Len()
			for _, none := range [][]uint64{nil, {}} {
				require.Equal(t, moved(0, nil), moved(q.TryEnqueueBatch(none)))
				require.Equal(t, moved(0, nil), moved(q.TryDequeueBatch(none)))
				require.Equal(t, moved(0, nil), moved(q.EnqueueBatch(forever, none)))
				require.Equal(t, moved(0, nil), moved(q.DequeueBatch(forever, none)))
			}
			require.Equal(t, length, q.Len())
		}
	})
}

// The workers ask for just as many places, and then items, as there are.
func TestTryDoesNotFailForLosingARace(t *testing.T) {
	const workers = 4
	each := qt.Scale(100_000)
	race := func(t *testing.T, n int, try func() error) {
		qt.Together(n, func(int) {
			for range each * workers / n {
				if err := try(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, workers*each)
		race(t, s.Producers(workers), func() error { return q.TryEnqueue(1) })
		require.Equal(t, q.Cap(), q.Len())
		race(t, s.Consumers(workers), func() error { _, err := q.TryDequeue(); return err })
		require.Zero(t, q.Len())
	})
}

// Each worker enqueues and then dequeues, so its enqueue has room and its dequeue has an item.
func TestSeqAndLFQNeverSayFullOrEmptyEarly(t *testing.T) {
	const workers = 3
	exact.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, workers)
		qt.Together(workers, func(int) {
			for range qt.Scale(100_000) {
				err := q.TryEnqueue(1)
				if err == nil {
					_, err = q.TryDequeue()
				}
				if !assert.NoError(t, err) {
					return
				}
			}
		})
	})
}
