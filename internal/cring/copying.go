package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

// Copying is a C ring that holds the items themselves.
type Copying[T any] struct {
	Block   Block
	Queue   core.Queue[T]
	Sharing Sharing
}

// NewCopying makes a ring for items without Go pointers.
func NewCopying[T any](s Spec) *Copying[T] {
	q := new(Copying[T])
	q.Block.init(s)
	q.Sharing.block, q.Sharing.queue = &q.Block, q.Queue.Init((*copying[T])(q), s.Kind, s.Capacity)
	return q
}

// copying has the methods of a [core.Ring], and those that only some kinds use.
type copying[T any] Copying[T]

func (q *copying[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	return q.Block.calls.Enqueue(unsafe.Pointer(unsafe.SliceData(items)), len(items), backOff)
}

func (q *copying[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	return q.Block.dequeue(unsafe.Pointer(unsafe.SliceData(into)), len(into), backOff)
}

func (q *copying[T]) ForceEnqueue(item, evicted *T) (bool, core.Result) {
	return q.Block.calls.ForceEnqueue(unsafe.Pointer(item), unsafe.Pointer(evicted))
}

func (q *copying[T]) Prepare(s core.Side) (*T, core.Result) {
	place, r := q.Block.calls.Prepare(s)
	if r < 0 {
		return nil, r
	}
	return (*T)(place), r
}

func (q *copying[T]) Commit(s core.Side) core.Result { return q.Block.calls.Commit(s) }
func (q *copying[T]) CanEnqueue([]T) bool            { return q.Block.canEnqueue() }
func (q *copying[T]) IsStalled(s core.Side) bool     { return q.Block.calls.IsStalled(s) }
func (q *copying[T]) CanDequeue() bool               { return q.Block.canDequeue() }
func (q *copying[T]) Length() int64                  { return q.Block.calls.Length() }
func (q *copying[T]) Dropped() uint64                { return q.Block.calls.Dropped() }
func (q *copying[T]) Close()                         { q.Block.calls.Close() }
