package contract

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

const frameSize = 1 << 20

type frame struct {
	_ [frameSize]byte
	_ *int
}

// framesAllocated is how many frames' worth a call allocates.
func framesAllocated(call func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	call()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc-before.TotalAlloc) / frameSize
}

func TestATinyQueueOfLargeItemsHasFewToSpare(t *testing.T) {
	eachOf(t, bykind.Of[frame](), func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[frame]) {
		require.Less(t, framesAllocated(func() { newQueue(1) }), 8)
	})
}

// idle does nothing with an item, so its calls allocate what the language forces on a queue that
// has its methods from an embedded one.
type idle[T any] struct{ idleMethods[T] }

type idleMethods[T any] struct{ ringq.Queue[T] }

//go:noinline
func use[T any](*T) error { return nil }

func (*idleMethods[T]) TryEnqueue(item T) error { return use(&item) }

func (*idleMethods[T]) TryDequeue() (item T, err error) {
	err = use(&item)
	return
}

func TestLargeItemsAreAllocatedOnlyWhereTheLanguageForcesIt(t *testing.T) {
	batch := make([]frame, 1)
	single := func(q ringq.Queue[frame]) (in, out int) {
		return framesAllocated(func() { _ = q.TryEnqueue(batch[0]) }), framesAllocated(func() { _, _ = q.TryDequeue() })
	}
	mostIn, mostOut := single(&idle[frame]{})
	eachOf(t, bykind.Of[frame](), func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[frame]) {
		q := newQueue(1)
		in, out := single(q)
		assert.LessOrEqual(t, in, mostIn)
		assert.LessOrEqual(t, out, mostOut)
		assert.LessOrEqual(t, framesAllocated(func() { _, _ = q.TryDequeue() }), mostOut, "an empty try")
		assert.Zero(t, framesAllocated(func() {
			_, _ = q.EnqueueBatch(forever, batch)
			_, _ = q.DequeueBatch(forever, batch)
		}))
	})
}
