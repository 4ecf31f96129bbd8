package queuetest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
)

// CheckWrap takes every kind across each power of two from 2^30 to 2^64, which covers the end of
// every counter and packed field. newAt makes a queue whose counters start at the given position.
func CheckWrap[T any](t *testing.T, codec Codec[T], newAt func(kind Kind, capacity int, start uint64) (ringq.Queue[T], error)) {
	const twoLaps = 16 // of capacity 3 or 4, at two counts a position
	var start uint64
	codec.Subjects("wrap", func(kind Kind, capacity int) (ringq.Queue[T], error) {
		return newAt(kind, capacity, start)
	}).Run(t, func(t *testing.T, s Subject) {
		for bits := 30; bits <= 64; bits++ {
			start = uint64(1)<<bits - twoLaps
			for _, capacity := range []int{3, 4} {
				for _, steps := range crossings(capacity) {
					require.NoError(t, Compare(capacity, steps, s), "across 2^%d", bits)
				}
				traffic := Traffic{Producers: 3, Consumers: 3, Items: 16, Seed: uint64(bits)}
				_, err := traffic.Run(s.Make(t, capacity))
				require.NoError(t, err, "across 2^%d", bits)
			}
		}
	})
}

// crossings returns runs that meet the wrap with the queue empty, full, overfull or closed, and
// in the middle of a batch.
func crossings(capacity int) [][]Step {
	var serial uint64
	step := func(call Call, n int) Step {
		items := make([]uint64, n)
		for i := range items {
			serial++
			items[i] = serial
		}
		return Step{call, items}
	}
	nearEmpty := []Step{}
	nearFull := []Step{step(TryEnqueueBatch, capacity-1)}
	batches := []Step{step(TryEnqueue, 1), step(TryDequeue, 1)}
	for range 4 {
		for range capacity {
			nearEmpty = append(nearEmpty, step(TryEnqueue, 1), step(TryDequeue, 1), step(TryDequeue, 1))
			nearFull = append(nearFull, step(TryEnqueue, 1), step(TryEnqueue, 1), step(TryDequeue, 1))
		}
		batches = append(batches, step(TryEnqueueBatch, capacity+1), step(TryDequeueBatch, capacity+1))
	}
	ending := []Step{{Call: Close}, step(TryEnqueue, 1), step(TryDequeueBatch, capacity), step(TryDequeue, 1)}
	closedAcross := []Step{
		step(TryEnqueueBatch, capacity), step(TryDequeueBatch, capacity),
		step(TryEnqueue, 1), step(TryDequeue, 1), step(TryEnqueueBatch, capacity),
	}
	runs := [][]Step{nearEmpty, nearFull, batches, closedAcross}
	for i := range runs {
		runs[i] = append(runs[i], ending...)
	}
	return runs
}
