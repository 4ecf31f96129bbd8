//go:build cgo && (amd64 || arm64)

package ringq

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// stagingRing is a lendingRing for SPSC, whose calls end in no store that C could leave to Go.
// C runs a ring that holds no items. The producer puts its items in place before it calls C, and
// the consumer takes them afterwards, so there are places to spare for a part of a batch on each side.
type stagingRing[T any] struct {
	counters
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

func newStagingRing[T any](b block, h header, slots int) *stagingRing[T] {
	q := &stagingRing[T]{items: make([]T, slots), part: (slots - h.capacity) / 2}
	q.init(b, h)
	q.front.Init(q, shapes[h.kind], h.capacity)
	return q
}

func (q *stagingRing[T]) after(index int) int {
	if index++; index == len(q.items) {
		return 0
	}
	return index
}

// The race detector does not see C order the uses of a place.
func (q *stagingRing[T]) enter(index int) *T {
	prim.RaceAcquire(unsafe.Pointer(&q.items[index]))
	return &q.items[index]
}

func (q *stagingRing[T]) leave(index int) (next int) {
	prim.RaceRelease(unsafe.Pointer(&q.items[index]))
	return q.after(index)
}

// stage and unstage move up to a part.
func (q *stagingRing[T]) stage(items []T, backOff core.BackOff) core.Result {
	index := q.tail
	for i := range items {
		*q.enter(index) = items[i]
		index = q.leave(index)
	}
	r := q.block.enqueue(q.block.pointer(), len(items), backOff)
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

func (q *stagingRing[T]) unstage(into []T, backOff core.BackOff) core.Result {
	r := q.block.dequeue(q.block.pointer(), len(into), backOff)
	for i := range int(r) {
		cells.Move(&into[i], q.enter(q.head))
		q.head = q.leave(q.head)
	}
	return r
}

func (q *stagingRing[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.stage(unsafe.Slice(item, 1), backOff)
}

func (q *stagingRing[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	return q.unstage(unsafe.Slice(into, 1), backOff)
}

func (q *stagingRing[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return inParts(items, q.part, func(part []T) core.Result { return q.stage(part, backOff) })
}

func (q *stagingRing[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return inParts(into, q.part, func(part []T) core.Result { return q.unstage(part, backOff) })
}

func (q *stagingRing[T]) prepare(s side, index int) (*T, core.Result) {
	if _, r := q.block.prepare(s); r < 0 {
		return nil, r
	}
	return q.enter(index), 1
}

func (q *stagingRing[T]) commit(s side, index *int) core.Result {
	next := q.leave(*index)
	r := q.block.commit(s)
	if r > 0 {
		*index = next
	}
	return r
}

func (q *stagingRing[T]) EnqueuePrepare() (*T, core.Result) { return q.prepare(producers, q.tail) }
func (q *stagingRing[T]) DequeuePrepare() (*T, core.Result) { return q.prepare(consumers, q.head) }
func (q *stagingRing[T]) EnqueueCommit() core.Result        { return q.commit(producers, &q.tail) }
func (q *stagingRing[T]) DequeueCommit()                    { q.commit(consumers, &q.head) }
