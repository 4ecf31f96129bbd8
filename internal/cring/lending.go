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
	Items  []T
	Stride uintptr // from one slot's state word in the C ring to the next
	Ahead  uintptr // from an item to the line that is prefetched with it
}

// mostLent is how much of a batch one cgo call claims, and so keeps from the other side.
const mostLent = 128

// NewLending makes a ring for a kind that is [kinds.Lent].
func NewLending[T any](s Spec) (*core.Front[T], Direct[T]) {
	q := &lending[T]{slots: Slots[T]{Items: make([]T, s.Slots), Stride: s.Stride}}
	q.slots.Ahead = prim.Ahead(s.Slots, unsafe.Sizeof(q.slots.Items[0]))
	return q.front.Init(q, q.ring.init(s), s.Kind, s.Capacity), Direct[T]{&q.ring, &q.slots}
}

// Publish hands on a run's first slot, and prefetches what lies ahead of its item.
func (b *Block) Publish(run *Run, stride uintptr, place unsafe.Pointer, ahead uintptr) {
	word := unsafe.Add(unsafe.Pointer(b.Start), StatesOffset+uintptr(run.Index)*stride)
	prim.HandOn((*prim.Uint64)(word), run.Value, uintptr(place)-uintptr(word)+ahead)
}

// MoveHead takes the place of Publish for the last slot of a run that moves the head.
func (b *Block) MoveHead(run *Run, place unsafe.Pointer, ahead uintptr) {
	b.word(HeadOffset).Store(run.Value)
	prim.Prefetch(place, ahead)
}

// handOn ends the use of the slot at a run's index.
func (q *lending[T]) handOn(run *Run, place *T, isLast bool) {
	prim.RaceRelease(unsafe.Pointer(place))
	if run.MovesHead == 0 {
		q.ring.Block.Publish(run, q.slots.Stride, unsafe.Pointer(place), q.slots.Ahead)
	} else if isLast {
		q.ring.Block.MoveHead(run, unsafe.Pointer(place), q.slots.Ahead)
	}
}

func (q *lending[T]) place(run *Run) *T {
	place := &q.slots.Items[run.Index]
	prim.RaceAcquire(unsafe.Pointer(place))
	return place
}

func (q *lending[T]) Enqueue(item *T, backOff core.BackOff) core.Result {
	var run Run
	r := q.ring.calls.ClaimRun(relay.Producers, prim.Lend(&run), 1, backOff)
	if r > 0 {
		place := q.place(&run)
		*place = *item
		q.handOn(&run, place, true)
	}
	return r
}

func (q *lending[T]) Dequeue(into *T, backOff core.BackOff) core.Result {
	if q.ring.IsIdle() {
		return core.Empty
	}
	var run Run
	r := q.ring.calls.ClaimRun(relay.Consumers, prim.Lend(&run), 1, backOff)
	if r > 0 {
		place := q.place(&run)
		cells.Move(into, place)
		q.handOn(&run, place, true)
	}
	return r
}

// move moves the items of a run between their slots and the caller's, as rq_move_run does.
func (q *lending[T]) move(s relay.Side, run *Run, items []T) {
	for i := range items {
		place := q.place(run)
		if s == relay.Producers {
			*place = items[i]
		} else {
			cells.Move(&items[i], place)
		}
		q.handOn(run, place, i == len(items)-1)
		run.Value += uint64(run.Step)
		if run.Index++; run.Index == run.Slots {
			run.Index, run.Value = 0, run.Value+uint64(run.WrapStep)
		}
	}
}

// batch goes on until a claim fails, as one may take fewer slots than are ready.
func (q *lending[T]) batch(s relay.Side, items []T, backOff core.BackOff) core.Result {
	moved := 0
	for moved < len(items) {
		var run Run
		if r := q.ring.calls.ClaimRun(s, prim.Lend(&run), min(len(items)-moved, mostLent), backOff); r < 0 {
			return r.After(moved)
		}
		q.move(s, &run, items[moved:][:run.Count])
		moved += int(run.Count)
	}
	return core.Result(moved)
}

func (q *lending[T]) EnqueueBatch(items []T, backOff core.BackOff) core.Result {
	return q.batch(relay.Producers, items, backOff)
}

func (q *lending[T]) DequeueBatch(into []T, backOff core.BackOff) core.Result {
	return q.batch(relay.Consumers, into, backOff)
}
