package contract

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

func TestOverwriteDropsTheOldestAndNeverWaits(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.SendCalls(s.Kind) {
			q := s.Make(t, 4)
			for item := range uint64(7) {
				require.True(t, qt.IsReady(q.Writable()))
				requireMoved(t, startSend(forever, q, call, item), item)
			}
			require.Equal(t, []uint64{3, 4, 5, 6}, drain(q))
			requireFailed(t, qt.TryDequeue, startReceive(forever, q, qt.TryDequeue), ringq.ErrEmpty)
			require.Equal(t, uint64(3), q.Dropped())
			put(t, q, 7)
			require.Equal(t, []uint64{7}, drain(q))
		}
	})
}

func TestOverwriteKeepsTheEndOfALongBatch(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q, items := s.Make(t, 3), numbers(0, 1000)
		require.Equal(t, moved(1000, nil), moved(q.TryEnqueueBatch(items)))
		require.Equal(t, numbers(0, 1000), items, "the batch belongs to the caller")
		require.Equal(t, items[997:], drain(q))
		require.Equal(t, uint64(997), q.Dropped())
	})
}

// Decoding a record panics if it is torn.
func TestOverwriteNeverTearsARecord(t *testing.T) {
	records := slices.Concat(qt.Records.InPure(), qt.Records.InC())
	records.Where(func(k qt.Kind) bool { return k.Overwrites }).Run(t, func(t *testing.T, s qt.Subject) {
		requireSound(t, s.Make(t, 2), qt.Traffic{Items: qt.Scale(1_000_000)})
	})
}

func TestPreparedItemCountsOnlyOnceCommitted(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 2)
		write := mustPrepare(t, q)
		write(3)
		require.Zero(t, q.Dropped())
		require.Equal(t, []uint64{1, 2}, drain(q))
		require.NoError(t, q.EnqueueCommit())
		require.Equal(t, []uint64{3}, drain(q))
	})
}

func TestEnqueueCommitNeedsAPrepare(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 4)
		require.ErrorContains(t, q.EnqueueCommit(), "EnqueuePrepare")
		requireMoved(t, startSend(forever, q, qt.EnqueuePrepare, 1), 1)
		require.Error(t, q.EnqueueCommit(), "a second commit")
		require.Equal(t, []uint64{1}, drain(q))
	})
}

func TestCopyingEnqueueCancelsAPrepare(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 4)
		for _, call := range []qt.Call{qt.TryEnqueue, qt.TryEnqueueBatch, qt.Enqueue, qt.EnqueueBatch} {
			mustPrepare(t, q)(1)
			requireMoved(t, startSend(forever, q, call, 2), 2)
			require.Error(t, q.EnqueueCommit(), call)
			require.Equal(t, []uint64{2}, drain(q))
		}
	})
}

func TestHeldItemStaysTheSameUntilItsCommit(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 2)
		read, err := q.DequeuePrepare(forever)
		require.NoError(t, err)
		for range 3 {
			put(t, q, numbers(10, 20)...)
			require.Equal(t, []uint64{28, 29}, drain(q), "copying dequeues go on, at the full capacity")
			require.Equal(t, uint64(1), read())
		}
		q.Close()
		again, err := q.DequeuePrepare(forever)
		require.NoError(t, err)
		require.Equal(t, uint64(1), again())
		q.DequeueCommit()
		_, err = q.DequeuePrepare(forever)
		require.Equal(t, ringq.ErrClosed, err)
	})
}

func TestDequeueCommitWithoutAPrepareDoesNothing(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 3)
		q.DequeueCommit()
		requireMoved(t, startReceive(forever, q, qt.DequeuePrepare), 1)
		q.DequeueCommit()
		require.Equal(t, []uint64{2, 3}, drain(q))
		put(t, q, numbers(10, 20)...)
		require.Equal(t, []uint64{27, 28, 29}, drain(q))
	})
}

// The consumer takes the first half in place, and the second half is dropped.
func TestEnqueuePrepareHandsOldBuffersBack(t *testing.T) {
	for _, maker := range []bykind.Maker[*qt.Record]{ofPointers.Pure, ofPointers.C} {
		made, err := maker(kinds.Overwrite, 2)
		require.NoError(t, err)
		q, buffers := made.(qt.Overwriter[*qt.Record]), 0
		for i := range 1000 {
			if place := q.EnqueuePrepare(); *place == nil {
				*place = new(qt.Record)
				buffers++
			}
			require.NoError(t, q.EnqueueCommit())
			if i < 500 {
				_, err = q.DequeuePrepare(forever)
				require.NoError(t, err)
				q.DequeueCommit()
			}
		}
		require.Less(t, buffers, 20, "%T", q)
	}
}

func TestAnEnqueueThatWakesTheConsumerCancelsAPrepareToo(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		consumer := startReceive(forever, q, qt.Dequeue)
		awaitSleepers(1)
		mustPrepare(t, q)(1)
		put(t, q, 2)
		requireMoved(t, consumer, 2)
		require.Error(t, q.EnqueueCommit())
	})
}

func mustPrepare(t *testing.T, q qt.Queue) (write func(uint64)) {
	write, err := q.EnqueuePrepare(forever)
	require.NoError(t, err)
	return write
}
