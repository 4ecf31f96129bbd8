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
//   - A counter moves over a position only once the stamp has called that side. An eviction
//     is a dequeue and an enqueue in one, and keeps the slot from the first to the second.
//
// Progress: the queue is not lock-free. A goroutine that stalls between claim and stamp
// makes its slot look empty, or full, to the calls in this file. The counters tell
// better, so package core waits for that goroutine, even in a try.

import (
	"context"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// The states of a slot in Seq, LFQ and MPSC.
const (
	free   = 0
	filled = 1
)

type seqSlot[T any] struct {
	stamp prim.Uint64
	item  T
}

type seqRing[T any] struct {
	header
	slots  []seqSlot[T]
	public Seq[T] // here, so that a call finds all of a queue in one place
	queue  core.Queue[T]
}

func (q *seqRing[T]) slotAt(pos uint64) *seqSlot[T] { return at(q.slots, q.offset(pos)) }

func newSeqAt[T any](capacity int, start uint64) (*Seq[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[seqSlot[T]]()); err != nil {
		return nil, err
	}
	q := &seqRing[T]{slots: make([]seqSlot[T], capacity)}
	start = q.init(capacity, start)
	for i := range q.slots {
		prim.Preset(&q.slots[i].stamp, start+uint64(i)*step+free)
	}
	q.public = Seq[T]{wrap(q.queue.Init(q, &kinds.Seq, capacity), &q.public), q}
	return &q.public, nil
}

// enqueue is the fast path: the usual case of queue_op in the seqqueue article. It passes any other
// case to the queue. That may wait, and makes its own tries by the batch call Enqueue below.
//
// As nosplit it could not be preempted, but would then fail to link in a debugger's build.
func (q *seqRing[T]) enqueue(ctx context.Context, item *T) error {
	if !q.queue.MayEnqueue() {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	tail := q.tail.Load()
	slot, next := at(q.slots, q.offset(tail)), q.next(tail)
	if stamp := slot.stamp.Load(); stamp != tail+free {
		return q.queue.Enqueue(ctx, item, outcomeAt(stamp, tail+free))
	}
	if !q.tail.CompareAndSwap(tail, next) {
		return q.queue.Enqueue(ctx, item, core.LostRace)
	}
	slot.item = *item
	slot.stamp.Store(tail + filled)
	lookAhead(slot)
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

func (q *seqRing[T]) dequeue(ctx context.Context, into *T) error {
	if !q.queue.MayDequeue() {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	head := q.head.Load()
	slot, next := at(q.slots, q.offset(head)), q.next(head)
	if stamp := slot.stamp.Load(); stamp != head+filled {
		return q.queue.Dequeue(ctx, into, outcomeAt(stamp, head+filled))
	}
	if !q.head.CompareAndSwap(head, next) {
		return q.queue.Dequeue(ctx, into, core.LostRace)
	}
	cells.Move(into, &slot.item)
	slot.stamp.Store(head + q.oneLap() + free)
	lookAhead(slot)
	if q.queue.HasWaiters(core.Producers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// outcomeAt says why a slot has another stamp than the one wanted. A tail with the closed bit matches none,
// and counts as full here: an exact queue checks each refusal anyway.
func outcomeAt(stamp, wanted uint64) core.Outcome {
	if lead(stamp, wanted) < 0 {
		return core.Refused
	}
	return core.LostRace
}

// emptyOrClosed is the answer for a consumer that found no item at head. While the slot is not free,
// an eviction may yet fill it, even after a close.
func (q *seqRing[T]) emptyOrClosed(head uint64) core.Result {
	if q.slotAt(head).stamp.Load() != head+free {
		return core.Empty
	}
	return q.header.emptyOrClosed(head)
}

// ForceEnqueue is ours, not the article's. A full queue's oldest item is in the slot at the tail.
func (q *seqRing[T]) ForceEnqueue(item, evicted *T) (hasEvicted bool, _ core.Result) {
	tail := q.tail.Load()
	slot, next, oldest := at(q.slots, q.offset(tail)), q.next(tail), tail-q.oneLap()
	switch stamp := slot.stamp.Load(); {
	case tail&closedBit != 0:
		return false, core.Closed
	case stamp == tail+free && q.tail.CompareAndSwap(tail, next):
	case stamp == oldest+filled && q.head.CompareAndSwap(oldest, next-q.oneLap()):
		// C's replace_oldest. No one else can now move the tail, but it may have been closed. The
		// item then goes in all the same, as if before the close.
		*evicted, hasEvicted = slot.item, true
		q.tail.Add(next - tail)
	default:
		return false, core.Full
	}
	slot.item = *item
	slot.stamp.Store(tail + filled)
	lookAhead(slot)
	return hasEvicted, 1
}

// Batches take the same steps, but move a counter over a run of slots.

// runAt is up to n slots from pos on, as far as its lap goes, and the position after them.
func (q *seqRing[T]) runAt(pos uint64, n int) ([]seqSlot[T], uint64) {
	run := q.slots[q.index(pos):]
	if n < len(run) {
		return run[:n], pos + uint64(n)*step
	}
	return run, q.lap(pos) + q.oneLap()
}

// ready counts the slots in this state from pos on, up to want, and gives the position after them.
func (q *seqRing[T]) ready(pos, state uint64, want int) (n int, end uint64) {
	for n < want {
		run, after := q.runAt(pos, want-n)
		for i := range run {
			if run[i].stamp.Load() != pos+state {
				return n + i, pos
			}
			pos += step
		}
		n, pos = n+len(run), after
	}
	return n, pos
}

// claim moves a counter over up to want slots in this state, from first on. It
// returns how many, which is 0 if the first is not ready, or Closed.
func (q *seqRing[T]) claim(counter *prim.Uint64, state uint64, want int, backOff core.BackOff) (first uint64, _ core.Result) {
	for losses := uint(0); ; losses++ {
		first = counter.Load()
		if first&closedBit != 0 {
			return first, core.Closed
		}
		if lead(q.slotAt(first).stamp.Load(), first+state) < 0 {
			return first, 0
		}
		if n, end := q.ready(first, state, want); n > 0 && counter.CompareAndSwap(first, end) {
			return first, core.Result(n)
		}
		backOff.Pause(losses)
	}
}

// restamp hands on a run of slots.
func (q *seqRing[T]) restamp(run []seqSlot[T], stamp uint64) {
	prim.PublishRun(&run[0].stamp, sizeOf[seqSlot[T]](), len(run), stamp, step)
}

func (q *seqRing[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	pos, n := q.claim(&q.tail, free, len(items), backOff)
	if n == 0 {
		return core.Full
	}
	for items = items[:max(n, 0)]; len(items) > 0; {
		run, after := q.runAt(pos, len(items))
		for i := range run {
			run[i].item = items[i]
		}
		q.restamp(run, pos+filled)
		items, pos = items[len(run):], after
	}
	return n
}

func (q *seqRing[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	pos, n := q.claim(&q.head, filled, len(into), backOff)
	if n == 0 {
		return q.emptyOrClosed(pos)
	}
	for into = into[:n]; len(into) > 0; {
		run, after := q.runAt(pos, len(into))
		for i := range run {
			cells.Move(&into[i], &run[i].item)
		}
		q.restamp(run, pos+q.oneLap()+free)
		into, pos = into[len(run):], after
	}
	return n
}

// CanEnqueue looks at its own side's slot first, to keep off the other side's counter.
func (q *seqRing[T]) CanEnqueue([]T) bool {
	tail := q.tail.Load()
	return q.slotAt(tail).stamp.Load() == tail+free || tail != q.head.Load()+q.oneLap()
}

// CanDequeue counts a slot that is not yet free too, as an eviction may have it.
func (q *seqRing[T]) CanDequeue() bool {
	head := q.head.Load()
	return q.slotAt(head).stamp.Load() != head+free || q.hasClaims(head)
}

func (q *seqRing[T]) Length() int64 { return q.span() }
