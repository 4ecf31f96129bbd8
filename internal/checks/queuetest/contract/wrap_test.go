package contract

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// This takes every queue across each power of two from 2^30 to 2^64, which covers the end of
// every counter and packed field.
func TestCountersWrapHarmlessly(t *testing.T) {
	const twoLaps = 16 // of capacity 3 or 4, at two counts a position
	defer core.Start.Store(0)
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for bits := 30; bits <= 64; bits++ {
			if qt.Race && bits > 32 && bits < 63 {
				continue // the plain run takes these
			}
			core.Start.Store(uint64(1)<<bits - twoLaps)
			for _, capacity := range []int{3, 4} {
				for _, steps := range crossings(capacity) {
					require.NoError(t, qt.Compare(capacity, steps, s), "across 2^%d", bits)
				}
				traffic := qt.Traffic{Producers: 3, Consumers: 3, Items: 16, Seed: uint64(bits)}
				_, err := traffic.Run(s.Make(t, capacity))
				require.NoError(t, err, "across 2^%d", bits)
			}
		}
	})
}

// crossings returns runs that meet the wrap with the queue empty, full, overfull or closed, and
// in the middle of a batch.
func crossings(capacity int) [][]qt.Step {
	var serial uint64
	step := func(call qt.Call, n int) qt.Step {
		items := make([]uint64, n)
		for i := range items {
			serial++
			items[i] = serial
		}
		return qt.Step{Call: call, Items: items}
	}
	nearEmpty := []qt.Step{}
	nearFull := []qt.Step{step(qt.TryEnqueueBatch, capacity-1)}
	batches := []qt.Step{step(qt.TryEnqueue, 1), step(qt.TryDequeue, 1)}
	for range 4 {
		for range capacity {
			nearEmpty = append(nearEmpty, step(qt.TryEnqueue, 1), step(qt.TryDequeue, 1), step(qt.TryDequeue, 1))
			nearFull = append(nearFull, step(qt.TryEnqueue, 1), step(qt.TryEnqueue, 1), step(qt.TryDequeue, 1))
		}
		batches = append(batches, step(qt.TryEnqueueBatch, capacity+1), step(qt.TryDequeueBatch, capacity+1))
	}
	ending := []qt.Step{{Call: qt.Close}, step(qt.TryEnqueue, 1), step(qt.TryDequeueBatch, capacity), step(qt.TryDequeue, 1)}
	closedAcross := []qt.Step{
		step(qt.TryEnqueueBatch, capacity), step(qt.TryDequeueBatch, capacity),
		step(qt.TryEnqueue, 1), step(qt.TryDequeue, 1), step(qt.TryEnqueueBatch, capacity),
	}
	runs := [][]qt.Step{nearEmpty, nearFull, batches, closedAcross}
	for i := range runs {
		runs[i] = append(runs[i], ending...)
	}
	return runs
}

// The test above would pass as well if the counters began at 0. Package pure checks its own.
func TestCountersInCBeginAtTheGivenStart(t *testing.T) {
	if ringq.Backend != "c" {
		t.Skip("needs the C backend")
	}
	const start = 1 << 20
	defer core.Start.Store(0)
	core.Start.Store(start)
	q, err := ringq.NewSeq[uint64](4)
	require.NoError(t, err)
	block, release, err := q.Export()
	require.NoError(t, err)
	defer release()
	require.EqualValues(t, start, (*qfile.Header)(block).Tail.Load())
}
