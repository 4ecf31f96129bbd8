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
	"context"
	"math"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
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

// lfqHeader has the steps that need no item type.
type lfqHeader struct{ header }

type lfqRing[T any] struct {
	lfqHeader
	slots  []lfqSlot[T]
	pool   prim.Pointer[cells.Pool[T]] // made when first needed
	public LFQ[T]
	queue  core.Queue[T]
}

func (q *lfqRing[T]) slotAt(pos uint64) *lfqSlot[T] { return at(q.slots, q.offset(pos)) }

// pair is what pos's slot holds in this state.
func (h *lfqHeader) pair(pos uint64, state, value uint32) uint64 {
	return uint64(2*h.lapNumber(pos)+state)<<versionShift | uint64(value)
}

func newLFQAt[T any](capacity int, start uint64) (*LFQ[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[lfqSlot[T]]()); err != nil {
		return nil, err
	}
	q := &lfqRing[T]{slots: make([]lfqSlot[T], capacity)}
	start = q.init(capacity, start)
	for i := range q.slots {
		prim.Preset(&q.slots[i].pair, q.pair(start, free, cells.None))
	}
	q.public = LFQ[T]{wrap(q.queue.Init(q, &kinds.LFQ, capacity), &q.public), q}
	return &q.public, nil
}

// enqueue and dequeue are the usual case of push and pop: no counter lags, and the item has the slot's
// own cell. All else is left to the queue, which goes on with those two.
func (q *lfqRing[T]) enqueue(ctx context.Context, item *T) error {
	tail := q.tail.Load()
	slot, empty := q.slotAt(tail), q.pair(tail, free, cells.None)
	if !q.queue.MayEnqueue() || tail&closedBit != 0 || q.versionLead(slot.pair.Load(), tail, free) < 0 {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	if !slot.taken.CompareAndSwap(0, 1) {
		return q.queue.Enqueue(ctx, item, core.LostRace)
	}
	slot.item = *item
	if q.tail.Load() != tail || !slot.pair.CompareAndSwap(empty, q.pair(tail, filled, ownCell)) {
		q.unbox(slot, ownCell, nil)
		return q.queue.Enqueue(ctx, item, core.LostRace)
	}
	if !q.tail.CompareAndSwap(tail, q.next(tail)) {
		q.advance(&q.tail, tail)
	}
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

func (q *lfqRing[T]) dequeue(ctx context.Context, into *T) error {
	head := q.head.Load()
	slot := q.slotAt(head)
	seen := slot.pair.Load()
	if !q.queue.MayDequeue() || seen != q.pair(head, filled, ownCell) {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	if !slot.pair.CompareAndSwap(seen, q.pair(head+q.oneLap(), free, cells.None)) {
		return q.queue.Dequeue(ctx, into, core.LostRace)
	}
	q.head.CompareAndSwap(head, q.next(head)) // which fails only if someone has helped
	cells.Move(into, &slot.item)
	prim.StoreRelease32(&slot.taken, 0)
	if q.queue.HasWaiters(core.Producers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// versionLead is zero if pos's slot, which held seen, was in this state,
// negative if not yet, positive if no longer.
func (h *lfqHeader) versionLead(seen, pos uint64, state uint32) int32 {
	return int32((seen - h.pair(pos, state, 0)) >> versionShift)
}

// advance moves a counter over pos, unless someone has. It keeps a closed bit.
func (h *lfqHeader) advance(counter *prim.Uint64, pos uint64) {
	for seen := pos; seen&^closedBit == pos; seen = counter.Load() {
		if counter.CompareAndSwap(seen, h.next(pos)|seen&closedBit) {
			return
		}
	}
}

func (q *lfqRing[T]) spare() *cells.Pool[T] {
	if q.pool.Load() == nil {
		q.pool.CompareAndSwap(nil, cells.New[T](0))
	}
	return q.pool.Load()
}

// box puts an item in the slot's own cell or, if a call in flight has that, in one
// from the pool. It returns the value that stands for the cell.
func (q *lfqRing[T]) box(slot *lfqSlot[T], item *T) uint32 {
	if !slot.taken.CompareAndSwap(0, 1) {
		return q.spare().Box(item)
	}
	slot.item = *item
	return ownCell
}

// unbox moves the item out of a cell, or lets go of it if into is nil, and frees the cell.
func (q *lfqRing[T]) unbox(slot *lfqSlot[T], value uint32, into *T) {
	place := &slot.item
	if value != ownCell {
		place = q.spare().Item(value)
	}
	if into != nil {
		*into = *place
	}
	cells.Clear(place)
	if value != ownCell {
		q.spare().Give(value)
	} else {
		prim.StoreRelease32(&slot.taken, 0)
	}
}

func (q *lfqRing[T]) push(item *T, backOff core.BackOff) core.Result {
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
			q.unbox(slot, cell, nil)
		}
		backOff.Pause(losses)
	}
}

func (q *lfqRing[T]) pop(into *T, backOff core.BackOff) core.Result {
	for losses := uint(0); ; losses++ {
		head := q.head.Load()
		slot := q.slotAt(head)
		seen := slot.pair.Load()
		switch ahead := q.versionLead(seen, head, filled); {
		case ahead < 0:
			if _, closed := q.closedTail(); !closed {
				return core.Empty
			}
			if slot.pair.CompareAndSwap(seen, q.pair(head, free, sealed)) {
				return core.Closed
			}
		case ahead > 0:
			q.advance(&q.head, head)
		case slot.pair.CompareAndSwap(seen, q.pair(head+q.oneLap(), free, cells.None)):
			q.advance(&q.head, head)
			q.unbox(slot, uint32(seen), into)
			return 1
		}
		backOff.Pause(losses)
	}
}

// A batch goes item by item: a run that one goroutine had claimed would stop the others.
func (q *lfqRing[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	return each(items, backOff, q.push)
}

func (q *lfqRing[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	return each(into, backOff, q.pop)
}

func (q *lfqRing[T]) leadAt(pos uint64, state uint32) int32 {
	return q.versionLead(q.slotAt(pos).pair.Load(), pos, state)
}

func (q *lfqRing[T]) CanEnqueue([]T) bool {
	tail := q.tail.Load()
	return tail&closedBit != 0 || q.leadAt(tail, free) >= 0
}

func (q *lfqRing[T]) CanDequeue() bool {
	return q.leadAt(q.head.Load(), filled) >= 0 || q.tail.Load()&closedBit != 0
}

// Length need not allow for a lagging counter, as a goroutine cannot die in mid-call.
func (q *lfqRing[T]) Length() int64 { return q.span() }
