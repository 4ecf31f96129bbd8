//go:build cgo && (amd64 || arm64)

package ringq

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

// copyingRing is a C ring that holds the items themselves.
type copyingRing[T any] struct {
	counters
	isMortal bool // imported from memory where a peer can die
	front    core.Front[T]
	sharing  sharing
}

func newCopyingRing[T any](b block, h header) *copyingRing[T] {
	q := new(copyingRing[T])
	q.init(b, h)
	q.front.Init(q, shapes[h.kind], h.capacity)
	q.sharing.init(b, &q.front.Producers, &q.front.Consumers, h.allocated)
	return q
}

func first[T any](items []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(items)) }

func (q *copyingRing[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.block.enqueue(unsafe.Pointer(item), 1, backOff)
}

func (q *copyingRing[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	if !q.isMortal && q.isIdle() { // or else a failed try may have to wake a dead peer's sleeper
		return core.Empty
	}
	return q.block.dequeue(unsafe.Pointer(into), 1, backOff)
}

func (q *copyingRing[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return q.block.enqueue(first(items), len(items), backOff)
}

func (q *copyingRing[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return q.block.dequeue(first(into), len(into), backOff)
}

func (q *copyingRing[T]) prepare(s side) (*T, core.Result) {
	place, r := q.block.prepare(s)
	if r < 0 {
		return nil, r
	}
	return (*T)(place), r
}

func (q *copyingRing[T]) EnqueuePrepare() (*T, core.Result) { return q.prepare(producers) }
func (q *copyingRing[T]) DequeuePrepare() (*T, core.Result) { return q.prepare(consumers) }
func (q *copyingRing[T]) EnqueueCommit() core.Result        { return q.block.commit(producers) }
func (q *copyingRing[T]) DequeueCommit()                    { q.block.commit(consumers) }
