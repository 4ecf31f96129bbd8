package pure

// LFQ: a <value, version> pair in each slot, swapped by one CAS. Many
// producers, many consumers.
//
// After "Fixed size lockfree queue" (2010), which follows Shann, Huang and
// Cheng. See docs/algorithms/lfq.md. The C twin is lfq.c.
//
// Go has no 128-bit CAS, so the pair is | version: 32 bits | value: 32 bits |,
// and the value names a cell that holds the item: as a rule the slot's own, but one
// from a pool if a stalled call has that. The version moves on with
// each of a slot's two updates a lap:
//
//	<0, 2*lap + free>  --enqueue-->  <cell, 2*lap + filled>  --dequeue-->  <0, 2*(lap+1) + free>
//	       `--closed and drained-->  <sealed, 2*lap + free>
//
// Invariants:
//   - A call takes effect at its CAS on the slot. No one ever owns a slot.
//   - A counter follows that CAS and lags by at most one. Whoever sees it lag helps.
//   - A producer that saw the queue open can still fill the slot at the tail. So
//     a consumer seals that slot before it reports the queue closed.
//
// Progress: lock-free. A stalled goroutine stops no one's tries, and every answer
// of a one-item call, full and empty too, is linearizable. A goroutine is misled
// only if it stalls inside a call for 2^30 laps.

import (
	"math"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

const (
	versionShift = 32
	sealed       = 1
	ownCell      = math.MaxUint32
)

type lfqSlot[T any] struct {
	item  T           // the slot's own cell
	taken prim.Uint32 // 1 while that cell is in use
	pair  prim.Uint64
}

type lfqRing[T any] struct {
	slots []lfqSlot[T]
	spare *cells.Pool[T]
	header
}

func (q *lfqRing[T]) slotAt(pos uint64) *lfqSlot[T] { return &q.slots[q.index(pos)] }

// pair is what pos's slot holds in this state.
func (h *header) pair(pos uint64, state, value uint32) uint64 {
	return uint64(2*h.lapNumber(pos)+state)<<versionShift | uint64(value)
}

func newLFQAt[T any](capacity int, start uint64) (*LFQ[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[lfqSlot[T]]()); err != nil {
		return nil, err
	}
	q := &lfqRing[T]{slots: make([]lfqSlot[T], capacity), spare: cells.New[T](0)}
	start = q.init(capacity, start)
	for i := range q.slots {
		q.slots[i].pair.Store(q.pair(start, free, cells.None))
	}
	return &LFQ[T]{queue[T]{core.NewFront(q, core.LFQ, capacity)}}, nil
}

// versionLead is zero if pos's slot, which held seen, was in this state,
// negative if not yet, positive if no longer.
func (h *header) versionLead(seen, pos uint64, state uint32) int32 {
	return int32((seen - h.pair(pos, state, 0)) >> versionShift)
}

// advance moves a counter over pos, unless someone has. It keeps a closed bit.
func (h *header) advance(counter *prim.Uint64, pos uint64) {
	for seen := pos; seen&^closedBit == pos; seen = counter.Load() {
		if counter.CompareAndSwap(seen, h.next(pos)|seen&closedBit) {
			return
		}
	}
}

// box puts an item in the slot's own cell or, if a call in flight has that, in one
// from the pool. It returns the value that stands for the cell.
func (q *lfqRing[T]) box(slot *lfqSlot[T], item T) uint32 {
	if !slot.taken.CompareAndSwap(0, 1) {
		return q.spare.Box(item)
	}
	slot.item = item
	return ownCell
}

// unbox takes the item out of a cell, and frees the cell.
func (q *lfqRing[T]) unbox(slot *lfqSlot[T], value uint32) T {
	if value != ownCell {
		return q.spare.Unbox(value)
	}
	item := cells.MoveOut(&slot.item)
	slot.taken.Store(0)
	return item
}

func (q *lfqRing[T]) Enqueue(item T) core.Result {
	for losses := uint(0); ; losses++ {
		tail := q.tail.Load()
		if tail&closedBit != 0 {
			return core.Closed
		}
		slot := q.slotAt(tail)
		switch ahead := q.versionLead(slot.pair.Load(), tail, free); {
		case ahead < 0:
			return core.Full
		case ahead > 0:
			q.advance(&q.tail, tail)
		default:
			cell := q.box(slot, item)
			// The second look shows that the queue was open while the slot was free.
			if q.tail.Load() == tail && slot.pair.CompareAndSwap(q.pair(tail, free, cells.None), q.pair(tail, filled, cell)) {
				q.advance(&q.tail, tail)
				return 1
			}
			q.unbox(slot, cell)
		}
		backOff(losses)
	}
}

func (q *lfqRing[T]) Dequeue() (item T, n core.Result) {
	for losses := uint(0); ; losses++ {
		head := q.head.Load()
		slot := q.slotAt(head)
		seen := slot.pair.Load()
		switch ahead := q.versionLead(seen, head, filled); {
		case ahead < 0:
			if _, closed := q.closedTail(); !closed {
				return item, core.Empty
			}
			if slot.pair.CompareAndSwap(seen, q.pair(head, free, sealed)) {
				return item, core.Closed
			}
		case ahead > 0:
			q.advance(&q.head, head)
		case slot.pair.CompareAndSwap(seen, q.pair(head+q.oneLap(), free, cells.None)):
			q.advance(&q.head, head)
			return q.unbox(slot, uint32(seen)), 1
		}
		backOff(losses)
	}
}

// EnqueueBatch goes item by item: a run that one goroutine had claimed would
// stop the others.
func (q *lfqRing[T]) EnqueueBatch(items []T) core.Result {
	for n := range items {
		if r := q.Enqueue(items[n]); r < 0 {
			return r.After(n)
		}
	}
	return core.Result(len(items))
}

func (q *lfqRing[T]) DequeueBatch(into []T) core.Result { return dequeueEach(q, into) }

func (q *lfqRing[T]) leadAt(pos uint64, state uint32) int32 {
	return q.versionLead(q.slotAt(pos).pair.Load(), pos, state)
}

func (q *lfqRing[T]) CanEnqueue() bool {
	tail := q.tail.Load()
	return tail&closedBit != 0 || q.leadAt(tail, free) >= 0
}

func (q *lfqRing[T]) CanDequeue() bool {
	return q.tail.Load()&closedBit != 0 || q.leadAt(q.head.Load(), filled) >= 0
}

// Length need not allow for a lagging counter, as a goroutine cannot die in mid-call.
func (q *lfqRing[T]) Length() int64 { return q.span() }
