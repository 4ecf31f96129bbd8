package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// Index is what the C ring of a [Boxing] carries: the index of a cell. C copies this size fastest.
type Index = uint64

// Boxing is a C ring whose items stay in Go memory. An item goes in a cell first, and C enqueues
// the cell's index.
type Boxing[T any] struct {
	Block Block
	Cells *cells.Pool[T]
	Queue core.Queue[T]

	overwrites bool
	isPrepared bool      // Overwrite's producer: C cannot tell, as an exchange ends with a prepare
	inPlace    [2]uint32 // by side: the cell of the last prepare. The producer's outlasts a cancelled one
}

// NewBoxing makes a ring for items that C cannot hold.
func NewBoxing[T any](s Spec) *Boxing[T] {
	q := &Boxing[T]{Cells: cells.New[T](s.Capacity), overwrites: s.Kind.Overwrites}
	q.Block.init(s)
	if q.Queue.Init((*boxing[T])(q), s.Kind, s.Capacity); q.overwrites {
		q.Queue.DisableFastPath() // which would not free the cells of dropped items
	}
	return q
}

// boxing has the methods of a [core.Ring], and those that only some kinds use.
type boxing[T any] Boxing[T]

// mostBoxed is how much of a batch goes in one cgo call.
const mostBoxed = 128

func pointerTo[I Index](indexes []I) unsafe.Pointer {
	return unsafe.Pointer(prim.NoEscape(&indexes[0]))
}

func (q *boxing[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	if len(items) == 1 {
		return q.enqueuePart(items, make([]Index, 1), backOff)
	}
	var indexes [mostBoxed]Index
	for moved := 0; ; {
		part := items[moved:][:min(len(items)-moved, mostBoxed)]
		if !q.overwrites { // what is refused has been boxed for nothing
			part = part[:min(len(part), max(q.Queue.Cap()-int(q.Length()), 1))]
		}
		r := q.enqueuePart(part, indexes[:len(part)], backOff)
		if moved += int(max(r, 0)); int(r) < len(part) || moved == len(items) {
			return r.After(moved)
		}
	}
}

// enqueuePart makes one cgo call, and frees the cells of the items that it refuses or drops.
func (q *boxing[T]) enqueuePart(items []T, indexes []Index, backOff core.BackOff) (r core.Result) {
	q.Cells.BoxAll(items, indexes)
	dropped := 0
	if q.overwrites {
		q.isPrepared = false
		r, dropped = q.Block.calls.Exchange(pointerTo(indexes), len(indexes))
	} else {
		r = q.Block.calls.Enqueue(pointerTo(indexes), len(indexes), backOff)
	}
	for _, index := range indexes[:dropped] {
		q.Cells.Discard(uint32(index))
	}
	for i := len(indexes) - 1; i >= int(max(r, 0)); i-- {
		q.Cells.TakeBack(uint32(indexes[i]))
	}
	return r
}

func (q *boxing[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	if len(into) == 1 {
		return q.dequeuePart(into, make([]Index, 1), backOff)
	}
	var indexes [mostBoxed]Index
	for moved := 0; ; {
		part := into[moved:][:min(len(into)-moved, mostBoxed)]
		r := q.dequeuePart(part, indexes[:len(part)], backOff)
		if moved += int(max(r, 0)); int(r) < len(part) || moved == len(into) {
			return r.After(moved)
		}
	}
}

func (q *boxing[T]) dequeuePart(into []T, indexes []Index, backOff core.BackOff) core.Result {
	r := q.Block.dequeue(pointerTo(indexes), len(indexes), backOff)
	for i := range int(r) {
		q.Cells.Unbox(uint32(indexes[i]), &into[i])
	}
	return r
}

func (q *boxing[T]) ForceEnqueue(item, evicted *T) (bool, core.Result) {
	indexes := []Index{Index(q.Cells.Box(item)), cells.None}
	hasEvicted, r := q.Block.calls.ForceEnqueue(pointerTo(indexes), pointerTo(indexes[1:]))
	if hasEvicted {
		q.Cells.Unbox(uint32(indexes[1]), evicted)
	}
	if r < 0 {
		q.Cells.TakeBack(uint32(indexes[0]))
	}
	return hasEvicted, r
}

func (q *boxing[T]) Prepare(s core.Side) (*T, core.Result) {
	place, r := q.Block.calls.Prepare(s)
	if r < 0 {
		return nil, r
	}
	if s == core.Consumers {
		q.inPlace[s] = uint32(*(*Index)(place))
	} else {
		if q.inPlace[s] == cells.None {
			q.inPlace[s] = q.Cells.Take()
		}
		*(*Index)(place), q.isPrepared = Index(q.inPlace[s]), true
	}
	return q.Cells.Item(q.inPlace[s]), r
}

func (q *boxing[T]) Commit(s core.Side) core.Result {
	if s == core.Producers && q.overwrites {
		return q.commitOverwriting()
	}
	r := q.Block.calls.Commit(s)
	if r > 0 {
		if s == core.Consumers {
			q.Cells.Give(q.inPlace[s])
		}
		q.inPlace[s] = cells.None
	}
	return r
}

// commitOverwriting makes the cell of an item that it drops the next to be filled.
func (q *boxing[T]) commitOverwriting() core.Result {
	if !q.isPrepared {
		return core.Unprepared
	}
	q.isPrepared = false
	index := []Index{Index(q.inPlace[core.Producers])}
	r, dropped := q.Block.calls.Exchange(pointerTo(index), 1)
	if r > 0 && dropped == 0 {
		index[0] = cells.None
	}
	q.inPlace[core.Producers] = uint32(index[0])
	return r
}

func (q *boxing[T]) CanEnqueue([]T) bool        { return q.Block.canEnqueue() }
func (q *boxing[T]) IsStalled(s core.Side) bool { return q.Block.calls.IsStalled(s) }
func (q *boxing[T]) CanDequeue() bool           { return q.Block.canDequeue() }
func (q *boxing[T]) Length() int64              { return q.Block.calls.Length() }
func (q *boxing[T]) Dropped() uint64            { return q.Block.calls.Dropped() }
func (q *boxing[T]) Close()                     { q.Block.calls.Close() }
