package pure

// SPSC: two counters, and no state in the slots. One producer, one consumer.
//
// Leslie Lamport's ring, in which each side keeps a copy of the other's counter, as in
// MCRingBuffer. See docs/algorithms/spsc.md. The C twin is spsc.c.
//
//	head <= itemsEnd <= tail <= roomEnd <= head + one lap
//
// Invariants:
//   - The slots from the head to the tail are the consumer's, and all others the producer's.
//   - A call copies first, and then takes effect in one step, by moving its counter.
//
// Progress: both sides are wait-free. A stalled call holds nothing that the other side needs.
//
// Unlike the C, a side always moves its counter by a locked instruction. In Go a plain store takes a
// call into assembly, which costs as much.

import (
	"context"
	"reflect"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// spscSide lies where the other side's looks at the counter do not take it away.
type spscSide struct {
	end  uint64 // of its slots, by its copy of the other side's counter
	mark uint64 // its counter + prepared, so that any move cancels a prepare
	_    prim.Pad
}

const prepared = 1

type spscRing[T any] struct {
	producer, consumer spscSide
	header
	slots  []T
	clears bool // items hold pointers; otherwise the consumer need not write to the slots
	public SPSC[T]
	queue  core.Queue[T]
}

func newSPSCAt[T any](capacity int, start uint64) (*SPSC[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[T]()); err != nil {
		return nil, err
	}
	q := &spscRing[T]{slots: make([]T, capacity), clears: cells.HasPointers(reflect.TypeFor[T]())}
	start = q.init(capacity, start)
	q.producer.end, q.consumer.end = start+q.oneLap(), start
	q.public = SPSC[T]{wrap(q.queue.Init(q, &kinds.SPSC, capacity), &q.public), q}
	return &q.public, nil
}

// enqueue is Lamport's producer: test for room, write the item, move the tail.
func (q *spscRing[T]) enqueue(ctx context.Context, item *T) error {
	if !q.queue.MayEnqueue() {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	tail := q.tail.Load() &^ closedBit // a move from there fails if the queue is closed
	if tail == q.producer.end {
		if q.producer.end = q.head.Load() + q.oneLap(); tail == q.producer.end {
			return q.queue.Enqueue(ctx, item, core.NotReady)
		}
	}
	place, next := at(q.slots, q.offset(tail)), q.next(tail)
	if *place = *item; !q.tail.CompareAndSwap(tail, next) {
		cells.Clear(place)
		return core.ErrClosed
	}
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// dequeue is his consumer: test for an item, read it, move the head.
func (q *spscRing[T]) dequeue(ctx context.Context, into *T) error {
	if !q.queue.MayDequeue() {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	head := q.head.Load()
	if head == q.consumer.end {
		if q.consumer.end = q.tail.Load() &^ closedBit; head == q.consumer.end {
			return q.queue.Dequeue(ctx, into, core.NotReady)
		}
	}
	place, next := at(q.slots, q.offset(head)), q.next(head)
	if *into = *place; q.clears {
		cells.Clear(place)
	}
	q.head.Store(next)
	if q.queue.HasWaiters(core.Producers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// room gives the tail, and how many of want items fit or, if none, why.
func (q *spscRing[T]) room(want int) (tail uint64, _ core.Result) {
	if tail = q.tail.Load(); tail&closedBit != 0 {
		return tail, core.Closed
	}
	if q.distance(q.producer.end, tail) < int64(want) {
		q.producer.end = q.head.Load() + q.oneLap()
	}
	if tail == q.producer.end {
		return tail, core.Full
	}
	return tail, core.Result(min(q.distance(q.producer.end, tail), int64(want)))
}

// ready gives the head, and how many of want items there are or, if none, why.
func (q *spscRing[T]) ready(want int) (head uint64, _ core.Result) {
	if head = q.head.Load(); q.distance(q.consumer.end, head) < int64(want) {
		q.consumer.end = q.tail.Load() &^ closedBit
	}
	if head == q.consumer.end {
		return head, q.emptyOrClosed(head)
	}
	return head, core.Result(min(q.distance(q.consumer.end, head), int64(want)))
}

// spans is the n slots from pos on, and the position after them.
func (q *spscRing[T]) spans(pos uint64, n int) (first, second []T, end uint64) {
	if first = q.slots[q.index(pos):]; n < len(first) {
		return first[:n], nil, pos + uint64(n)*step
	}
	second = q.slots[:n-len(first)]
	return first, second, q.lap(pos) + q.oneLap() + uint64(len(second))*step
}

func (q *spscRing[T]) Enqueue(items []T, _ core.BackOff) core.Result {
	tail, n := q.room(len(items))
	if n < 0 {
		return n
	}
	first, second, end := q.spans(tail, int(n))
	copy(second, items[copy(first, items):])
	if !q.tail.CompareAndSwap(tail, end) {
		clear(first)
		clear(second)
		return core.Closed
	}
	return n
}

func (q *spscRing[T]) Dequeue(into []T, _ core.BackOff) core.Result {
	head, n := q.ready(len(into))
	if n < 0 {
		return n
	}
	first, second, end := q.spans(head, int(n))
	copy(into[copy(into, first):], second)
	if q.clears {
		clear(first)
		clear(second)
	}
	q.head.Store(end)
	return n
}

// Prepare marks the position that it gives the place of.
func (q *spscRing[T]) Prepare(s core.Side) (*T, core.Result) {
	find := q.room
	if s == core.Consumers {
		find = q.ready
	}
	pos, n := find(1)
	if n < 0 {
		return nil, n
	}
	side, _ := q.sideOf(s)
	side.mark = pos + prepared
	return &q.slots[q.index(pos)], n
}

func (q *spscRing[T]) Commit(s core.Side) core.Result {
	side, counter := q.sideOf(s)
	pos := counter.Load() &^ closedBit
	if side.mark != pos+prepared {
		return core.Unprepared
	}
	side.mark = 0
	if !counter.CompareAndSwap(pos, q.next(pos)) {
		return core.Closed
	}
	return 1
}

func (q *spscRing[T]) sideOf(s core.Side) (*spscSide, *prim.Uint64) {
	if s == core.Producers {
		return &q.producer, &q.tail
	}
	return &q.consumer, &q.head
}

func (q *spscRing[T]) CanEnqueue([]T) bool { return q.tail.Load() != q.head.Load()+q.oneLap() }
func (q *spscRing[T]) CanDequeue() bool    { return q.hasClaims(q.head.Load()) }
func (q *spscRing[T]) Length() int64       { return q.span() }
