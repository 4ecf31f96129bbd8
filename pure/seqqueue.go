package pure

// Seq: a sequence number in each slot. Many producers, many consumers.
//
// After the "seqqueue" article (2016); the same idea as Dmitry Vyukov's bounded
// MPMC queue. See docs/algorithms/seq.md. The C twin is seqqueue.c.
//
// A slot's stamp says which position it serves and whose turn it is:
//
//	pos + free  --enqueue-->  pos + filled  --dequeue-->  pos + one lap + free
//
// Invariants:
//   - head <= tail <= head + one lap.
//   - Whoever moves a counter over a position owns its slot until it restamps it.
//   - A counter moves over a position only once the stamp has called that side.
//
// Progress: a try never waits, but the queue is not lock-free. A goroutine that
// stalls between claim and stamp makes its slot look empty, or full, until it
// goes on.

import (
	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// The states of a slot in Seq, LFQ and MPSC.
const (
	free   = 0
	filled = 1
)

type seqSlot[T any] struct {
	item  T
	stamp prim.Uint64
}

type seqRing[T any] struct {
	slots []seqSlot[T]
	header
}

func (q *seqRing[T]) slotAt(pos uint64) *seqSlot[T] { return &q.slots[q.index(pos)] }

func newSeqAt[T any](capacity int, start uint64) (*Seq[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[seqSlot[T]]()); err != nil {
		return nil, err
	}
	q := &seqRing[T]{slots: make([]seqSlot[T], capacity)}
	start = q.init(capacity, start)
	for pos := start; pos != start+q.oneLap(); pos = q.next(pos) {
		q.slotAt(pos).stamp.Store(pos + free)
	}
	return &Seq[T]{queue[T]{core.NewFront(q, core.Seq, capacity)}}, nil
}

// stampLead is zero if pos's slot is in this state, negative if not yet,
// positive if no longer.
func (q *seqRing[T]) stampLead(pos, state uint64) int64 {
	return lead(q.slotAt(pos).stamp.Load(), pos+state)
}

// claim moves a counter over up to want slots in this state, from first on. It
// returns how many, which is 0 if the first is not ready, or Closed.
func (q *seqRing[T]) claim(counter *prim.Uint64, state uint64, want int) (first uint64, n core.Result) {
	for losses := uint(0); ; losses++ {
		first = counter.Load()
		if first&closedBit != 0 {
			return first, core.Closed
		}
		ahead := q.stampLead(first, state)
		if ahead < 0 {
			return first, 0
		}
		if ahead == 0 {
			end := q.next(first)
			for n = 1; int(n) < want && q.stampLead(end, state) == 0; n++ {
				end = q.next(end)
			}
			if counter.CompareAndSwap(first, end) {
				return first, n
			}
		}
		backOff(losses)
	}
}

// restamp hands on n slots from pos on. It comes after all their items are
// moved: each atomic store waits for its cache line, while plain stores ask for
// many lines at once.
func (q *seqRing[T]) restamp(pos uint64, n core.Result, offset uint64) {
	for ; n > 0; n, pos = n-1, q.next(pos) {
		q.slotAt(pos).stamp.Store(pos + offset)
	}
}

func (q *seqRing[T]) EnqueueBatch(items []T) core.Result {
	first, n := q.claim(&q.tail, free, len(items))
	if n == 0 {
		return core.Full
	}
	for i, pos := 0, first; i < int(n); i, pos = i+1, q.next(pos) {
		q.slotAt(pos).item = items[i]
	}
	q.restamp(first, n, filled)
	return n
}

func (q *seqRing[T]) DequeueBatch(into []T) core.Result {
	first, n := q.claim(&q.head, filled, len(into))
	if n == 0 {
		return q.emptyOrClosed(first)
	}
	for i, pos := 0, first; i < int(n); i, pos = i+1, q.next(pos) {
		into[i] = cells.MoveOut(&q.slotAt(pos).item)
	}
	q.restamp(first, n, q.oneLap()+free)
	return n
}

func (q *seqRing[T]) Enqueue(item T) core.Result {
	pos, n := q.claim(&q.tail, free, 1)
	if n == 0 {
		return core.Full
	}
	if n > 0 {
		slot := q.slotAt(pos)
		slot.item = item
		slot.stamp.Store(pos + filled)
	}
	return n
}

func (q *seqRing[T]) Dequeue() (item T, n core.Result) {
	pos, n := q.claim(&q.head, filled, 1)
	if n == 0 {
		return item, q.emptyOrClosed(pos)
	}
	slot := q.slotAt(pos)
	item = cells.MoveOut(&slot.item)
	slot.stamp.Store(pos + q.oneLap() + free)
	return item, n
}

// In both, a closed bit makes the two sides differ.
func (q *seqRing[T]) CanEnqueue() bool { return q.tail.Load() != q.head.Load()+q.oneLap() }
func (q *seqRing[T]) CanDequeue() bool { return q.tail.Load() != q.head.Load() }

func (q *seqRing[T]) Length() int64 { return q.span() }
