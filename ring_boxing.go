//go:build cgo && (amd64 || arm64)

package ringq

import (
	"sync"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
)

// cellIndex is what a boxingRing's C ring carries.
type cellIndex = uint32

// boxingRing keeps its items in Go memory, where the collector sees their pointers.
type boxingRing[T any] struct {
	block
	items      *cells.Pool[T]
	mostAtOnce int // of a batch; more could not move, and would only grow the pool
	overwrites bool

	// Overwrite's cells between prepare and commit.
	filling  cellIndex // outlasts a cancelled prepare, for the next one
	prepared bool
	reading  cellIndex
}

// stackIndexes is the longest batch whose indexes lie on the stack.
const stackIndexes = 128

var longIndexes = sync.Pool{New: func() any { return new([]cellIndex) }}

// borrowIndexes lends room for n indexes. The short room is the caller's, on its stack.
func borrowIndexes(short []cellIndex, n int) (indexes []cellIndex, long *[]cellIndex) {
	if n <= len(short) {
		return short[:n], nil
	}
	long, _ = longIndexes.Get().(*[]cellIndex)
	if len(*long) < n {
		*long = make([]cellIndex, n)
	}
	return (*long)[:n], long
}

func returnIndexes(long *[]cellIndex) {
	if long != nil {
		longIndexes.Put(long)
	}
}

func newBoxingRing[T any](b block, h header) *boxingRing[T] {
	q := &boxingRing[T]{block: b, items: cells.New[T](h.capacity), mostAtOnce: h.capacity}
	if h.kind == KindOverwrite {
		q.overwrites = true
		q.mostAtOnce = max(h.capacity, stackIndexes)
	}
	return q
}

// offer enqueues boxed items, and frees the cells of those refused or dropped.
func (q *boxingRing[T]) offer(indexes []cellIndex) (r core.Result) {
	dropped := 0
	if q.overwrites {
		q.prepared = false
		r, dropped = q.exchange(first(indexes), len(indexes))
	} else {
		r = q.enqueueBatch(first(indexes), len(indexes))
	}
	for _, index := range indexes[:dropped] {
		q.items.Unbox(index)
	}
	for _, index := range indexes[max(r, 0):] {
		q.items.Unbox(index)
	}
	return r
}

func (q *boxingRing[T]) Enqueue(item T) core.Result {
	return q.offer([]cellIndex{q.items.Box(item)})
}

func (q *boxingRing[T]) Dequeue() (item T, r core.Result) {
	var index cellIndex
	if r = q.dequeue(unsafe.Pointer(&index)); r > 0 {
		item = q.items.Unbox(index)
	}
	return item, r
}

func (q *boxingRing[T]) EnqueueBatch(items []T) core.Result {
	var short [stackIndexes]cellIndex
	indexes, long := borrowIndexes(short[:], min(len(items), q.mostAtOnce))
	defer returnIndexes(long)
	for moved := 0; ; {
		indexes = indexes[:min(len(indexes), len(items)-moved)]
		for i := range indexes {
			indexes[i] = q.items.Box(items[moved+i])
		}
		r := q.offer(indexes)
		if r < 0 {
			return r.After(moved)
		}
		if moved += int(r); moved == len(items) || !q.overwrites {
			return core.Result(moved)
		}
	}
}

func (q *boxingRing[T]) DequeueBatch(into []T) core.Result {
	var short [stackIndexes]cellIndex
	indexes, long := borrowIndexes(short[:], min(len(into), q.mostAtOnce))
	defer returnIndexes(long)
	r := q.dequeueBatch(first(indexes), len(indexes))
	for i, index := range indexes[:max(r, 0)] {
		into[i] = q.items.Unbox(index)
	}
	return r
}

func (q *boxingRing[T]) EnqueuePrepare() *T {
	if q.filling == cells.None {
		q.filling = q.items.Take()
	}
	q.prepared = true
	return q.items.Item(q.filling)
}

func (q *boxingRing[T]) EnqueueCommit() core.Result {
	if !q.prepared {
		return core.Unprepared
	}
	q.prepared = false
	// A dropped item's cell lands in index, and is the next to be filled.
	index := q.filling
	r, dropped := q.exchange(unsafe.Pointer(&index), 1)
	if r > 0 && dropped == 0 {
		index = cells.None
	}
	q.filling = index
	return r
}

func (q *boxingRing[T]) DequeuePrepare() (*T, core.Result) {
	if q.reading == cells.None {
		var index cellIndex
		if r := q.dequeue(unsafe.Pointer(&index)); r < 0 {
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
