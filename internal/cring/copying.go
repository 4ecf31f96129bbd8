package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/relay"
)

// copying is a C ring that holds the items themselves.
type copying[T any] struct {
	ring     Counters
	isMortal bool // imported from memory where a peer can die
	front    core.Front[T]
	sharing  Sharing
}

// NewCopying makes a ring for items without Go pointers. A mortal one was imported from memory
// where a peer can die.
func NewCopying[T any](s Spec, isMortal bool) (*core.Front[T], Direct[T], *Sharing) {
	q := &copying[T]{isMortal: isMortal}
	q.front.Init(q, q.ring.init(s), s.Kind, s.Capacity)
	q.sharing.init(&q.ring, &q.front.Producers, &q.front.Consumers, s.Allocated)
	return &q.front, Direct[T]{Ring: &q.ring}, &q.sharing
}

func (q *copying[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.ring.calls.Enqueue(unsafe.Pointer(item), 1, backOff)
}

func (q *copying[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	if !q.isMortal && q.ring.IsIdle() { // or else a failed try may have to wake a dead peer's sleeper
		return core.Empty
	}
	return q.ring.calls.Dequeue(unsafe.Pointer(into), 1, backOff)
}

func (q *copying[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return q.ring.calls.Enqueue(unsafe.Pointer(unsafe.SliceData(items)), len(items), backOff)
}

func (q *copying[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return q.ring.calls.Dequeue(unsafe.Pointer(unsafe.SliceData(into)), len(into), backOff)
}

func (q *copying[T]) prepare(s relay.Side) (*T, core.Result) {
	place, r := q.ring.calls.Prepare(s)
	if r < 0 {
		return nil, r
	}
	return (*T)(place), r
}

func (q *copying[T]) EnqueuePrepare() (*T, core.Result) { return q.prepare(relay.Producers) }
func (q *copying[T]) DequeuePrepare() (*T, core.Result) { return q.prepare(relay.Consumers) }
func (q *copying[T]) EnqueueCommit() core.Result        { return q.ring.calls.Commit(relay.Producers) }
func (q *copying[T]) DequeueCommit()                    { q.ring.calls.Commit(relay.Consumers) }
