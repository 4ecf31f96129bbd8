package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// cellIndex is what a boxing ring's C ring carries.
type cellIndex = uint32

// boxing is a lending ring for LFQ and Overwrite, which have no slot to lend. An item goes
// in a cell first, and C carries the cell's index.
type boxing[T any] struct {
	ring       Counters
	front      core.Front[T]
	items      *cells.Pool[T]
	overwrites bool

	// Overwrite's cells between prepare and commit.
	filling  cellIndex // outlasts a cancelled prepare, for the next one
	prepared bool
	reading  cellIndex
}

// mostBoxed is how much of a batch goes in one cgo call. It bounds the work that
// is wasted on a full queue, and the cells that a call holds.
const mostBoxed = 256

// NewBoxing makes a ring for a kind that is [kinds.Boxed].
func NewBoxing[T any](s Spec) (*core.Front[T], Direct[T]) {
	q := &boxing[T]{items: cells.New[T](s.Capacity), overwrites: s.Kind.Overwrites}
	return q.front.Init(q, q.ring.init(s), s.Kind, s.Capacity), Direct[T]{}
}

// offer enqueues boxed items, and frees the cells of those refused or dropped.
func (q *boxing[T]) offer(indexes []cellIndex, backOff core.BackOff) (r core.Result) {
	dropped := 0
	if q.overwrites {
		q.prepared = false
		r, dropped = q.ring.calls.Exchange(unsafe.Pointer(prim.Lend(&indexes[0])), len(indexes))
	} else {
		r = q.ring.calls.Enqueue(unsafe.Pointer(prim.Lend(&indexes[0])), len(indexes), backOff)
	}
	for _, index := range indexes[:dropped] {
		q.items.Discard(index)
	}
	for _, index := range indexes[max(r, 0):] {
		q.items.Discard(index)
	}
	return r
}

func (q *boxing[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.offer([]cellIndex{q.items.Box(item)}, backOff)
}

func (q *boxing[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	var index cellIndex
	r := q.ring.calls.Dequeue(unsafe.Pointer(prim.Lend(&index)), 1, backOff)
	if r > 0 {
		q.items.Unbox(index, into)
	}
	return r
}

func (q *boxing[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	var indexes [mostBoxed]cellIndex
	return inParts(len(items), mostBoxed, func(from, to int) core.Result {
		part := items[from:to]
		for i := range part {
			indexes[i] = q.items.Box(&part[i])
		}
		return q.offer(indexes[:len(part)], backOff)
	})
}

func (q *boxing[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	var indexes [mostBoxed]cellIndex
	return inParts(len(into), mostBoxed, func(from, to int) core.Result {
		part := into[from:to]
		r := q.ring.calls.Dequeue(unsafe.Pointer(prim.Lend(&indexes[0])), len(part), backOff)
		for i, index := range indexes[:max(r, 0)] {
			q.items.Unbox(index, &part[i])
		}
		return r
	})
}

func (q *boxing[T]) EnqueuePrepare() (*T, core.Result) {
	if q.filling == cells.None {
		q.filling = q.items.Take()
	}
	q.prepared = true
	return q.items.Item(q.filling), 1
}

func (q *boxing[T]) EnqueueCommit() core.Result {
	if !q.prepared {
		return core.Unprepared
	}
	q.prepared = false
	// A dropped item's cell lands in index, and is the next to be filled.
	index := q.filling
	r, dropped := q.ring.calls.Exchange(unsafe.Pointer(prim.Lend(&index)), 1)
	if r > 0 && dropped == 0 {
		index = cells.None
	}
	q.filling = index
	return r
}

func (q *boxing[T]) DequeuePrepare() (*T, core.Result) {
	if q.reading == cells.None {
		var index cellIndex
		if r := q.ring.calls.Dequeue(unsafe.Pointer(prim.Lend(&index)), 1, core.Brief); r < 0 {
			return nil, r
		}
		q.reading = index
	}
	return q.items.Item(q.reading), 1
}

func (q *boxing[T]) DequeueCommit() {
	if q.reading != cells.None {
		q.items.Give(q.reading)
		q.reading = cells.None
	}
}
