//go:build cgo && (amd64 || arm64)

package ringq

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
)

// cellIndex is what a boxingRing's C ring carries.
type cellIndex = uint32

// boxingRing is a lendingRing for LFQ and Overwrite, which have no slot to lend. An item goes
// in a cell first, and C carries the cell's index.
type boxingRing[T any] struct {
	counters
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

func newBoxingRing[T any](b block, h header) *boxingRing[T] {
	q := &boxingRing[T]{items: cells.New[T](h.capacity), overwrites: h.kind == KindOverwrite}
	q.init(b, h)
	q.front.Init(q, shapes[h.kind], h.capacity)
	return q
}

// offer enqueues boxed items, and frees the cells of those refused or dropped.
func (q *boxingRing[T]) offer(indexes []cellIndex, backOff core.BackOff) (r core.Result) {
	dropped := 0
	if q.overwrites {
		q.prepared = false
		r, dropped = q.block.exchange(first(indexes), len(indexes))
	} else {
		r = q.block.enqueue(first(indexes), len(indexes), backOff)
	}
	for _, index := range indexes[:dropped] {
		q.items.Discard(index)
	}
	for _, index := range indexes[max(r, 0):] {
		q.items.Discard(index)
	}
	return r
}

func (q *boxingRing[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	return q.offer([]cellIndex{q.items.Box(item)}, backOff)
}

func (q *boxingRing[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	var index cellIndex
	r := q.block.dequeue(unsafe.Pointer(&index), 1, backOff)
	if r > 0 {
		q.items.Unbox(index, into)
	}
	return r
}

// inParts moves the items so many at a time, for as long as all of a part move.
func inParts[T any](items []T, size int, move func(part []T) core.Result) core.Result {
	for moved := 0; ; {
		r := move(items[moved:min(moved+size, len(items))])
		if r < 0 {
			return r.After(moved)
		}
		if moved += int(r); int(r) < size || moved == len(items) {
			return core.Result(moved)
		}
	}
}

func (q *boxingRing[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	var indexes [mostBoxed]cellIndex
	return inParts(items, mostBoxed, func(part []T) core.Result {
		for i := range part {
			indexes[i] = q.items.Box(&part[i])
		}
		return q.offer(indexes[:len(part)], backOff)
	})
}

func (q *boxingRing[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	var indexes [mostBoxed]cellIndex
	return inParts(into, mostBoxed, func(part []T) core.Result {
		r := q.block.dequeue(first(indexes[:]), len(part), backOff)
		for i, index := range indexes[:max(r, 0)] {
			q.items.Unbox(index, &part[i])
		}
		return r
	})
}

func (q *boxingRing[T]) EnqueuePrepare() (*T, core.Result) {
	if q.filling == cells.None {
		q.filling = q.items.Take()
	}
	q.prepared = true
	return q.items.Item(q.filling), 1
}

func (q *boxingRing[T]) EnqueueCommit() core.Result {
	if !q.prepared {
		return core.Unprepared
	}
	q.prepared = false
	// A dropped item's cell lands in index, and is the next to be filled.
	index := q.filling
	r, dropped := q.block.exchange(unsafe.Pointer(&index), 1)
	if r > 0 && dropped == 0 {
		index = cells.None
	}
	q.filling = index
	return r
}

func (q *boxingRing[T]) DequeuePrepare() (*T, core.Result) {
	if q.reading == cells.None {
		var index cellIndex
		if r := q.block.dequeue(unsafe.Pointer(&index), 1, core.Brief); r < 0 {
			return nil, r
		}
		q.reading = index
	}
	return q.items.Item(q.reading), 1
}

func (q *boxingRing[T]) DequeueCommit() {
	if q.reading != cells.None {
		q.items.Give(q.reading)
		q.reading = cells.None
	}
}
