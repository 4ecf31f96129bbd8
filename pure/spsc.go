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

import (
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// spscSide lies where the other side's looks at the counter do not take it away.
type spscSide struct {
	fence
	end  uint64 // of its slots, by its copy of the other side's counter
	mark uint64 // its counter + prepared, so that any move cancels a prepare
	_    prim.Pad
}

const prepared = 1

type spscRing[T any] struct {
	public SPSC[T]
	slots  []T
	clears bool // items hold pointers; otherwise the consumer need not write to the slots
	header
	producer, consumer spscSide
	front              core.Front[T]
}

func newSPSCAt[T any](capacity int, start uint64) (*SPSC[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[T]()); err != nil {
		return nil, err
	}
	q := &spscRing[T]{slots: make([]T, capacity), clears: cells.HasPointers(reflect.TypeFor[T]())}
	start = q.init(capacity, sizeOf[T](), start)
	q.producer.end, q.consumer.end = start+q.oneLap(), start
	q.producer.init()
	q.consumer.init()
	q.public = SPSC[T]{queue[T]{q.front.Init(q, q, &kinds.SPSC, capacity)}, q}
	return &q.public, nil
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
		return head, q.producer.emptyOrClosed(&q.header, head)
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

func (q *spscRing[T]) EnqueueBatch(items []T, _ core.BackOff) core.Result {
	tail, n := q.room(len(items))
	if n < 0 {
		return n
	}
	first, second, end := q.spans(tail, int(n))
	copy(second, items[copy(first, items):])
	if !q.producer.move(&q.tail, tail, end) {
		clear(first)
		clear(second)
		return core.Closed
	}
	return n
}

func (q *spscRing[T]) DequeueBatch(into []T, _ core.BackOff) core.Result {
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
	q.consumer.move(&q.head, head, end)
	return n
}

func (q *spscRing[T]) Enqueue(item *T, _ core.BackOff) core.Result {
	tail := q.tail.Load()
	if tail == q.producer.end || tail&closedBit != 0 {
		if _, n := q.room(1); n < 0 {
			return n
		}
	}
	place := &q.slots[q.index(tail)]
	*place = *item
	if f, next := &q.producer, q.next(tail); !f.isUnfenced() {
		if f.swap(&q.tail, tail, next) {
			return 1
		}
	} else if f.store(&q.tail, tail, next, uintptr(unsafe.Pointer(place))+q.ahead) || f.resume(&q.tail, tail, next) {
		return 1
	}
	cells.Clear(place)
	return core.Closed
}

func (q *spscRing[T]) Dequeue(into *T, _ core.BackOff) core.Result {
	head := q.head.Load()
	if head == q.consumer.end {
		if q.consumer.end = q.tail.Load() &^ closedBit; head == q.consumer.end {
			return q.producer.emptyOrClosed(&q.header, head)
		}
	}
	place := &q.slots[q.index(head)]
	if *into = *place; q.clears {
		cells.Clear(place)
	}
	if f, next := &q.consumer, q.next(head); !f.isUnfenced() {
		f.swap(&q.head, head, next)
	} else if !f.store(&q.head, head, next, uintptr(unsafe.Pointer(into))) {
		f.resume(&q.head, head, next)
	}
	return 1
}

func (q *spscRing[T]) prepare(side *spscSide, pos uint64, n core.Result) (*T, core.Result) {
	if n < 0 {
		return nil, n
	}
	side.mark = pos + prepared
	return &q.slots[q.index(pos)], n
}

// takeMark reports whether pos is prepared.
func (s *spscSide) takeMark(pos uint64) bool {
	mark := s.mark
	s.mark = 0
	return mark == pos+prepared
}

func (q *spscRing[T]) EnqueuePrepare() (*T, core.Result) {
	tail, n := q.room(1)
	return q.prepare(&q.producer, tail, n)
}

func (q *spscRing[T]) EnqueueCommit() core.Result {
	tail := q.tail.Load() &^ closedBit
	switch {
	case !q.producer.takeMark(tail):
		return core.Unprepared
	case !q.producer.move(&q.tail, tail, q.next(tail)):
		return core.Closed
	}
	return 1
}

func (q *spscRing[T]) DequeuePrepare() (*T, core.Result) {
	head, n := q.ready(1)
	return q.prepare(&q.consumer, head, n)
}

func (q *spscRing[T]) DequeueCommit() {
	if head := q.head.Load(); q.consumer.takeMark(head) {
		q.consumer.move(&q.head, head, q.next(head))
	}
}

// CanEnqueue goes by closing, as a plain store may have wiped out the closed bit.
func (q *spscRing[T]) CanEnqueue() bool {
	return q.closing.Load() != 0 || q.consumer.shows(func() bool { return q.tail.Load() != q.head.Load()+q.oneLap() })
}

func (q *spscRing[T]) CanDequeue() bool {
	return q.producer.shows(func() bool { return q.hasClaims(q.head.Load()) })
}

func (q *spscRing[T]) Close()        { q.producer.close(&q.header) }
func (q *spscRing[T]) Length() int64 { return q.span() }
