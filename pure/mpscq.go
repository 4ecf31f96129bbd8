package pure

// MPSC: reserve a place in a count, take a slot by fetch-and-add, and let the
// one consumer clear it. Many producers, one consumer.
//
// After Daniel Bittman's MPSCQ. See docs/algorithms/mpsc.md. The C twin is mpscq.c.
//
//	free  --a producer with its ticket-->  filled  --the consumer-->  free
//
// The count is kept as tail - head, so that each side writes only its own cache
// line. It alone enforces the capacity. The slots number a power of two, so the
// counters simply add and every index is in use.
//
// Go has no relaxed store to clear a slot with. So filled is written as the
// slot's position + filled, which the head's passing turns into free.
//
// A producer that has lost one race for the tail adds to it without asking, as published,
// and takes back what did not fit. So only the ticket counts accepted items exactly.
//
// Invariants:
//   - head <= ticket <= tail, and ticket <= head + capacity.
//   - So a ticket's slot has been cleared, and its holder owns it until it is filled.
//
// Progress: both sides are wait-free. A producer that stalls with a ticket makes the
// queue look empty at that slot until it goes on, and one that has yet to take back
// what it added makes it look fuller.

import (
	"context"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

type mpscSlot[T any] struct {
	state prim.Uint64
	item  T
}

type mpscRing[T any] struct {
	headSeen prim.Uint64 // an earlier value of head
	ticket   prim.Uint64 // the next slot to hand out
	_        prim.Pad
	header
	slots  []mpscSlot[T]
	public MPSC[T]
	queue  core.Queue[T]
}

func (q *mpscRing[T]) slotAt(pos uint64) *mpscSlot[T] { return at(q.slots, q.offset(pos)) }

func newMPSCAt[T any](capacity int, start uint64) (*MPSC[T], error) {
	if err := core.CheckStorage(capacity, indexes(capacity), sizeOf[mpscSlot[T]]()); err != nil {
		return nil, err
	}
	q := &mpscRing[T]{slots: make([]mpscSlot[T], indexes(capacity))}
	start = q.init(capacity, start)
	prim.Preset(&q.headSeen, start)
	prim.Preset(&q.ticket, start)
	q.public = MPSC[T]{wrap(q.queue.Init(q, &kinds.MPSC, capacity), &q.public), q}
	return &q.public, nil
}

func count(tail, head uint64) int64 { return lead(tail&^closedBit, head) / step }

// enqueue is the usual case: there is room, and no rival for the tail. It passes any other case to the
// queue, which makes its own tries by the batch calls.
func (q *mpscRing[T]) enqueue(ctx context.Context, item *T) error {
	tail := q.tail.Load()
	if !q.queue.MayEnqueue() || tail&closedBit != 0 ||
		count(tail, q.headSeen.Load()) >= int64(q.capacity) && q.roomAfter(tail, 1) <= 0 {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	if !q.tail.CompareAndSwap(tail, tail+step) {
		return q.queue.Enqueue(ctx, item, core.LostRace)
	}
	ticket := q.ticket.Add(step) - step
	slot := q.slotAt(ticket)
	slot.item = *item
	slot.state.Store(ticket + filled)
	lookAhead(slot)
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

func (q *mpscRing[T]) dequeue(ctx context.Context, into *T) error {
	head := q.head.Load()
	slot := q.slotAt(head)
	if !q.queue.MayDequeue() {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	if slot.state.Load() != head+filled {
		return q.queue.Dequeue(ctx, into, core.NotReady)
	}
	cells.Move(into, &slot.item)
	q.head.Store(head + step) // not a mere release: it is this side's claim
	if q.queue.HasWaiters(core.Producers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// roomAfter is the places left after tail. It reads the consumer's line only if
// the last head that a producer saw leaves fewer than want.
func (q *mpscRing[T]) roomAfter(tail uint64, want int) int64 {
	seen := q.headSeen.Load()
	if room := int64(q.capacity) - count(tail, seen); room >= int64(want) {
		return room
	}
	head := q.head.Load()
	if head != seen {
		prim.StoreRelease(&q.headSeen, head)
	}
	return int64(q.capacity) - count(tail, head)
}

// fitting is how many of want items fit after tail or, if none, why.
func (q *mpscRing[T]) fitting(tail uint64, want int) core.Result {
	if tail&closedBit != 0 {
		return core.Closed
	}
	room := q.roomAfter(tail, want)
	if room <= 0 {
		return core.Full
	}
	return core.Result(min(room, int64(want)))
}

// addAndTakeBack is the publication's reservation, which no rival can fail.
func (q *mpscRing[T]) addAndTakeBack(n core.Result) core.Result {
	run := uint64(n) * step
	kept := q.fitting(q.tail.Add(run)-run, int(n))
	if excess := n - max(kept, 0); excess > 0 {
		q.tail.Add(-uint64(excess) * step)
	}
	return kept
}

// reserve adds up to want to the count. It returns how many, and their first ticket.
func (q *mpscRing[T]) reserve(want int, backOff core.BackOff) (first uint64, n core.Result) {
	tail := q.tail.Load()
	if n = q.fitting(tail, want); n > 0 && !q.tail.CompareAndSwap(tail, tail+uint64(n)*step) {
		backOff.Pause(0)
		if n = q.fitting(q.tail.Load(), want); n > 0 {
			n = q.addAndTakeBack(min(n, core.Result(q.capacity)))
		}
	}
	if n < 0 {
		return 0, n
	}
	run := uint64(n) * step
	return q.ticket.Add(run) - run, n
}

func (q *mpscRing[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	first, n := q.reserve(len(items), backOff)
	for i := range int(n) {
		ticket := first + uint64(i)*step
		slot := q.slotAt(ticket)
		slot.item = items[i]
		prim.Publish(&slot.state, ticket+filled)
	}
	return n
}

func (q *mpscRing[T]) Dequeue(into []T, _ core.BackOff) core.Result {
	head := q.head.Load()
	n := 0
	for ; n < len(into) && q.slotAt(head).state.Load() == head+filled; n, head = n+1, head+step {
		cells.Move(&into[n], &q.slotAt(head).item)
	}
	if n == 0 {
		return q.emptyOrClosed(head)
	}
	q.head.Store(head)
	return core.Result(n)
}

// CanEnqueue goes by the ticket, as taking back wakes no one.
func (q *mpscRing[T]) CanEnqueue([]T) bool {
	return q.tail.Load()&closedBit != 0 || q.Length() < int64(q.capacity)
}

func (q *mpscRing[T]) CanDequeue() bool {
	head := q.head.Load()
	return q.slotAt(head).state.Load() == head+filled || q.hasClaims(head)
}

// IsStalled knows no stall of the producers, as the consumer frees a slot before it moves the head.
func (q *mpscRing[T]) IsStalled(s core.Side) bool {
	head := q.head.Load()
	return s == core.Consumers && q.closing.Load() == 0 && q.slotAt(head).state.Load() != head+filled
}

func (q *mpscRing[T]) Length() int64 {
	head := q.head.Load()
	return count(q.ticket.Load(), head)
}
