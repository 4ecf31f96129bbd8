package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// lending keeps its items in Go memory, where the collector sees their pointers. C claims
// a slot of a ring that holds no items, and lends it. Go moves the item at the same index,
// and ends the call with the store that C has named. C never waits on such a ring.
type lending[T any] struct {
	ring  Counters
	slots Slots[T]
	front core.Front[T]
}

// Slots holds the items of a lending ring.
type Slots[T any] struct {
	Items []T
	Ahead uintptr // from an item to the line that is prefetched with it
}

// mostLent is how much of a batch goes in one cgo call.
const mostLent = 128

// NewLending makes a ring for a kind that is [kinds.Lent].
func NewLending[T any](s Spec) (*core.Front[T], Direct[T]) {
	q := &lending[T]{slots: Slots[T]{Items: make([]T, s.Slots)}}
	q.slots.Ahead = prim.Ahead(s.Slots, unsafe.Sizeof(q.slots.Items[0]))
	return q.front.Init(q, q.ring.init(s), s.Kind, s.Capacity), Direct[T]{&q.ring, &q.slots}
}

// HandOn makes a loan's release store, and prefetches what lies ahead of its item.
func (b *Block) HandOn(l *Loan, place unsafe.Pointer, ahead uintptr) {
	word := unsafe.Add(unsafe.Pointer(b.Start), l.Word)
	prim.HandOn((*prim.Uint64)(word), l.Value, uintptr(place)-uintptr(word)+ahead)
}

// Repay ends a loan of either sort.
func (b *Block) Repay(l *Loan, place unsafe.Pointer, ahead uintptr) {
	prim.RaceRelease(place)
	if l.IsClaim != 0 {
		b.word(l.Word).Store(l.Value)
		prim.Prefetch(place, ahead)
	} else {
		b.HandOn(l, place, ahead)
	}
}

func (q *lending[T]) fill(l *Loan, item *T) {
	place := &q.slots.Items[l.Index]
	prim.RaceAcquire(unsafe.Pointer(place))
	*place = *item
	q.ring.Block.Repay(l, unsafe.Pointer(place), q.slots.Ahead)
}

func (q *lending[T]) empty(l *Loan, into *T) {
	place := &q.slots.Items[l.Index]
	prim.RaceAcquire(unsafe.Pointer(place))
	cells.Move(into, place)
	q.ring.Block.Repay(l, unsafe.Pointer(place), q.slots.Ahead)
}

func (q *lending[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	var l Loan
	r := q.ring.calls.Lend(relay.Producers, prim.Lend(&l), 1, backOff)
	if r > 0 {
		q.fill(&l, item)
	}
	return r
}

func (q *lending[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	if q.ring.IsIdle() {
		return core.Empty
	}
	var l Loan
	r := q.ring.calls.Lend(relay.Consumers, prim.Lend(&l), 1, backOff)
	if r > 0 {
		q.empty(&l, into)
	}
	return r
}

// batch goes on until a claim fails, as one may take fewer slots than are ready.
func (q *lending[T]) batch(s relay.Side, items []T, backOff core.BackOff) core.Result {
	var loans [mostLent]Loan
	moved := 0
	for moved < len(items) {
		r := q.ring.calls.Lend(s, prim.Lend(&loans[0]), min(len(items)-moved, mostLent), backOff)
		if r < 0 {
			return r.After(moved)
		}
		for i := range loans[:r] {
			if s == relay.Producers {
				q.fill(&loans[i], &items[moved])
			} else {
				q.empty(&loans[i], &items[moved])
			}
			moved++
		}
	}
	return core.Result(moved)
}

func (q *lending[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return q.batch(relay.Producers, items, backOff)
}

func (q *lending[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return q.batch(relay.Consumers, into, backOff)
}
