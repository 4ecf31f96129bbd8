package contract

import (
	"math"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestExactlyCapacityItemsFitInOrder(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, size := range append(numbers(1, 17), 124, 1000) {
			capacity := int(size)
			q := s.Make(t, capacity)
			require.Equal(t, capacity, q.Cap())
			for lap := range 3 {
				items := numbers(lap*capacity, capacity+1)
				put(t, q, items[:capacity]...)
				require.Equal(t, capacity, q.Len())
				if s.Overwrites {
					put(t, q, items[capacity])
					require.Equal(t, uint64(lap+1), q.Dropped())
					require.Equal(t, items[1:], drain(q))
				} else {
					require.Equal(t, ringq.ErrFull, q.TryEnqueue(items[capacity]))
					require.Equal(t, items[:capacity], drain(q))
				}
				require.Zero(t, q.Len())
			}
		}
	})
}

func TestCapacityOneKeepsOneItemLapAfterLap(t *testing.T) {
	const a, b = 'A', 'B'
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		for lap := range uint64(10) {
			put(t, q, a)
			if s.Overwrites {
				put(t, q, b)
				require.Equal(t, []uint64{b}, drain(q))
				require.Equal(t, lap+1, q.Dropped())
			} else {
				require.Equal(t, ringq.ErrFull, q.TryEnqueue(b))
				require.Equal(t, []uint64{a}, drain(q))
			}
		}
	})
}

func TestOneBatchFillsOrDrainsALargeQueue(t *testing.T) {
	capacity := qt.Scale(100_000) + 1
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q, items, got := s.Make(t, capacity), numbers(1, capacity), make([]uint64, capacity+1)
		moved, err := q.TryEnqueueBatch(items)
		require.NoError(t, err)
		require.Equal(t, capacity, moved)
		moved, err = q.TryDequeueBatch(got)
		require.NoError(t, err)
		require.True(t, slices.Equal(items, got[:moved]), "%d items came out", moved)
	})
}

func TestCapacityOutOfRangeIsRefusedWithTheLimit(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, capacity := range []int{0, -1, math.MinInt, 1<<30 + 1, math.MaxInt} {
			assert.Regexp(t, `2\^30|1073741824`, refusal(t, s, capacity))
		}
	})
}

func TestTooMuchStorageIsRefusedWithTheLimit(t *testing.T) {
	limit := map[int]int{32: 1, 64: 16}[strconv.IntSize] // GiB
	wide := slices.Concat(qt.Records.InPure(), qt.Records.InC())
	wide.Run(t, func(t *testing.T, s qt.Subject) {
		// The first is just too large. With the others, a 32-bit size would overflow to zero.
		for _, capacity := range []int{limit<<24 + 1, 1 << 29, 1 << 30} {
			assert.Contains(t, refusal(t, s, capacity), " "+strconv.Itoa(limit)+" GiB")
		}
	})
}

// refusal returns the message of a creation that must fail before it allocates.
func refusal(t *testing.T, s qt.Subject, capacity int) string {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := s.New(capacity)
	runtime.ReadMemStats(&after)
	require.ErrorIs(t, err, ringq.ErrCapacity, "capacity %d", capacity)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20), "capacity %d", capacity)
	return err.Error()
}
