//go:build cgo && (amd64 || arm64)

package ringq

import (
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// lendingRing keeps its items in Go memory, where the collector sees their pointers. C claims
// a slot of a ring that holds no items, and lends it. Go moves the item at the same index,
// and ends the call with the store that C has named. C never waits on such a ring.
type lendingRing[T any] struct {
	counters
	items []T
	ahead uintptr
	front core.Front[T]
}

// mostLent is how much of a batch goes in one cgo call.
const mostLent = 128

func newLendingRing[T any](b block, h header, slots int) *lendingRing[T] {
	q := &lendingRing[T]{items: make([]T, slots)}
	q.ahead = prim.Ahead(slots, unsafe.Sizeof(q.items[0]))
	q.init(b, h)
	q.front.Init(q, shapes[h.kind], h.capacity)
	return q
}

// handOn makes a loan's release store, and prefetches what lies ahead of its item.
func (b block) handOn(l *loan, place unsafe.Pointer, ahead uintptr) {
	word := unsafe.Add(unsafe.Pointer(b.p), l.word)
	prim.HandOn((*prim.Uint64)(word), l.value, uintptr(place)-uintptr(word)+ahead)
}

func (b block) repay(l *loan, place unsafe.Pointer, ahead uintptr) {
	prim.RaceRelease(place)
	if l.isClaim != 0 {
		b.word(l.word).Store(l.value)
		prim.Prefetch(place, ahead)
	} else {
		b.handOn(l, place, ahead)
	}
}

func (q *lendingRing[T]) fill(l *loan, item *T) {
	place := &q.items[l.index]
	prim.RaceAcquire(unsafe.Pointer(place))
	*place = *item
	q.block.repay(l, unsafe.Pointer(place), q.ahead)
}

func (q *lendingRing[T]) empty(l *loan, into *T) {
	place := &q.items[l.index]
	prim.RaceAcquire(unsafe.Pointer(place))
	cells.Move(into, place)
	q.block.repay(l, unsafe.Pointer(place), q.ahead)
}

func (q *lendingRing[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	var l loan
	r := q.block.lend(producers, &l, 1, backOff)
	if r > 0 {
		q.fill(&l, item)
	}
	return r
}

func (q *lendingRing[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	if q.isIdle() {
		return core.Empty
	}
	var l loan
	r := q.block.lend(consumers, &l, 1, backOff)
	if r > 0 {
		q.empty(&l, into)
	}
	return r
}

// batch goes on until a claim fails, as one may take fewer slots than are ready.
func (q *lendingRing[T]) batch(s side, items []T, backOff core.BackOff) core.Result {
	var loans [mostLent]loan
	moved := 0
	for moved < len(items) {
		r := q.block.lend(s, &loans[0], min(len(items)-moved, mostLent), backOff)
		if r < 0 {
			return r.After(moved)
		}
		for i := range loans[:r] {
			if s == producers {
				q.fill(&loans[i], &items[moved])
			} else {
				q.empty(&loans[i], &items[moved])
			}
			moved++
		}
	}
	return core.Result(moved)
}

func (q *lendingRing[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return q.batch(producers, items, backOff)
}

func (q *lendingRing[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return q.batch(consumers, into, backOff)
}
