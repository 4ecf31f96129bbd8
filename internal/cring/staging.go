package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// staging is a lending ring for SPSC, whose calls end in no store that C could leave to Go.
// C runs a ring that holds no items. The producer puts its items in place before it calls C, and
// the consumer takes them afterwards, so there are places to spare for a part of a batch on each side.
type staging[T any] struct {
	ring  Counters
	items []T
	part  int
	_     prim.Pad
	tail  int // the next item's index
	_     prim.Pad
	head  int
	_     prim.Pad
	front core.Front[T]
}

// stagedPart is how much of a batch goes in one cgo call.
func stagedPart(capacity int, itemSize uintptr) int {
	const most, mostBytes = 128, 16 << 10
	return max(min(most, capacity/2, int(mostBytes/itemSize)), 1)
}

// NewStaging makes a ring for a kind that is [kinds.Staged].
func NewStaging[T any](s Spec) (*core.Front[T], Direct[T]) {
	q := &staging[T]{items: make([]T, s.Slots), part: (s.Slots - s.Capacity) / 2}
	return q.front.Init(q, q.ring.init(s), s.Kind, s.Capacity), Direct[T]{}
}

func (q *staging[T]) after(index int) int {
	if index++; index == len(q.items) {
		return 0
	}
	return index
}

// The race detector does not see C order the uses of a place.
func (q *staging[T]) enter(index int) *T {
	prim.RaceAcquire(unsafe.Pointer(&q.items[index]))
	return &q.items[index]
}

func (q *staging[T]) leave(index int) (next int) {
	prim.RaceRelease(unsafe.Pointer(&q.items[index]))
	return q.after(index)
}

// stage and unstage move up to a part.
func (q *staging[T]) stage(items []T, backOff core.BackOff) core.Result {
	index := q.tail
	for i := range items {
		*q.enter(index) = items[i]
		index = q.leave(index)
	}
	r := q.ring.calls.Enqueue(unsafe.Pointer(q.ring.Block.Start), len(items), backOff)
	if int(r) == len(items) {
		q.tail = index
		return r
	}
	q.tail = (q.tail + int(max(r, 0))) % len(q.items)
	for refused := q.tail; refused != index; refused = q.after(refused) {
		cells.Clear(&q.items[refused])
	}
	return r
}

func (q *staging[T]) unstage(into []T, backOff core.BackOff) core.Result {
	r := q.ring.calls.Dequeue(unsafe.Pointer(q.ring.Block.Start), len(into), backOff)
	for i := range int(r) {
		cells.Move(&into[i], q.enter(q.head))
		q.head = q.leave(q.head)
	}
	return r
}

func (q *staging[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.stage(unsafe.Slice(item, 1), backOff)
}

func (q *staging[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	return q.unstage(unsafe.Slice(into, 1), backOff)
}

func (q *staging[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return inParts(len(items), q.part, func(from, to int) core.Result { return q.stage(items[from:to], backOff) })
}

func (q *staging[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return inParts(len(into), q.part, func(from, to int) core.Result { return q.unstage(into[from:to], backOff) })
}

func (q *staging[T]) prepare(s relay.Side, index int) (*T, core.Result) {
	if _, r := q.ring.calls.Prepare(s); r < 0 {
		return nil, r
	}
	return q.enter(index), 1
}

func (q *staging[T]) commit(s relay.Side, index *int) core.Result {
	next := q.leave(*index)
	r := q.ring.calls.Commit(s)
	if r > 0 {
		*index = next
	}
	return r
}

func (q *staging[T]) EnqueuePrepare() (*T, core.Result) { return q.prepare(relay.Producers, q.tail) }
func (q *staging[T]) DequeuePrepare() (*T, core.Result) { return q.prepare(relay.Consumers, q.head) }
func (q *staging[T]) EnqueueCommit() core.Result        { return q.commit(relay.Producers, &q.tail) }
func (q *staging[T]) DequeueCommit()                    { q.commit(relay.Consumers, &q.head) }
