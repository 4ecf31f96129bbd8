package core

import (
	"context"
	"iter"
	"unsafe"

	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// Queue adds waiting, waking and errors to a [Ring]. Package pure's Queue documents the calls, and the
// comment at the top of wait.go says how waiting works. Read that first.
//
// The packages make the usual one-item call by themselves, in a fast path. That asks [Flags.MayEnqueue]
// or [Flags.MayDequeue], moves the item, and calls [Queue.ServeWaiters] if the other side has waiters.
// In any other case it passes the call to [Queue.Enqueue] or [Queue.Dequeue].
type Queue[T any] struct {
	Flags
	missed prim.Uint32 // 1 if a call has found the lock taken, and left its waking to the holder

	// mu guards this group, and every waiter that is in a wait queue.
	mu      prim.Mutex
	waiters [2]waitQueue[T]         // by Side
	spares  waitQueue[T]            // for later waits, so that waiting allocates nothing (benchmark: ping-pong)
	signals [2]prim.Pointer[signal] // by Side: what Writable and Readable have handed out; anyone may load it

	ring         Ring[T]
	listener     prim.Pointer[listener] // nil unless the ring is shared with C or other processes
	guards       [2]guard
	capacity     int32
	noHandOff    bool
	waitsForSlot bool        // see isExact
	isInBubble   bool        // it was made under testing/synctest
	lastToWait   uint8       // a Side, under the lock: see linger.go
	crowded      prim.Uint32 // a bit for each side on which two calls have waited at a time
	lingering    [2]lingering
	stalls       [2]prim.Uint32 // by Side: see select.go

	owner any // see Handle
}

// Init sets the queue's ring, of this kind and capacity. The two may be one allocation.
func (q *Queue[T]) Init(ring Ring[T], kind *kinds.Kind, capacity int) *Queue[T] {
	q.ring, q.capacity, q.isInBubble = ring, int32(capacity), prim.InBubble()
	q.waitsForSlot, q.lastToWait = kind.WaitsForSlot, uint8(Consumers)
	q.lingering[Producers].init()
	q.lingering[Consumers].init()
	if guarding && (kind.OneProducer || kind.OneConsumer) {
		q.guards[Producers].init(kind.OneProducer, kind.Name, "producer")
		q.guards[Consumers].init(kind.OneConsumer, kind.Name, "consumer")
		q.DisableFastPath()
	}
	return q
}

// Ring returns the ring.
func (q *Queue[T]) Ring() Ring[T] { return q.ring }

// DisableHandOff makes every item go through the ring. Only the maker of a queue may call it, or its
// single producer.
func (q *Queue[T]) DisableHandOff() {
	if !q.noHandOff { // no store otherwise, as consumers read this cache line
		q.noHandOff = true
	}
}

// NoWait is the nil context, which makes a call a try.
var NoWait context.Context

// BackOffFor is how a call with this context backs off.
func BackOffFor(ctx context.Context) BackOff {
	if ctx == nil {
		return Brief
	}
	return Patient
}

// operation is what a call wants of the ring.
type operation uint8

const (
	enqueue operation = iota
	prepareEnqueue
	dequeue
	dequeueAll // which goes on waiting until its slice is full
	prepareDequeue
)

func (op operation) side() Side {
	if op < dequeue {
		return Producers
	}
	return Consumers
}

// Outcome is why a fast path has passed a one-item call on.
type Outcome uint8

// The outcomes.
const (
	Untried  Outcome = iota // it did not get as far as the slot, or met something unusual there
	NotReady                // it found no room, or no item; the queue may also be closed
	Refused                 // it made a whole try, which said full or empty
	LostRace                // another goroutine on the same side came first
)

// Enqueue adds one item. It goes by pointer, so that it is copied once.
func (q *Queue[T]) Enqueue(ctx context.Context, item *T, fast Outcome) error {
	if guarding {
		defer q.guards[Producers].enter().leave()
	}
	if fast == Refused && ctx == nil {
		return q.confirm(enqueue, sliceOf(item)).Err()
	}
	if q.onlyConsumersWait() && q.handOff(item) {
		return nil
	}
	return q.moveOne(ctx, enqueue, item, fast)
}

// Dequeue takes one item.
func (q *Queue[T]) Dequeue(ctx context.Context, into *T, fast Outcome) error {
	if guarding {
		defer q.guards[Consumers].enter().leave()
	}
	if fast == Refused && ctx == nil {
		return q.confirm(dequeue, sliceOf(into)).Err()
	}
	return q.moveOne(ctx, dequeue, into, fast)
}

func (q *Queue[T]) moveOne(ctx context.Context, op operation, item *T, fast Outcome) error {
	if fast == LostRace {
		BackOffFor(ctx).Pause(0)
	}
	// A call that is sure to wait is spared a second try.
	isBlocked := fast == NotReady || fast == Refused
	if waitsAtOnce := isBlocked && ctx != nil && !q.lingering[op.side()].isDue() && ctx.Err() == nil; !waitsAtOnce {
		if r, mustWait := q.tryBeforeWaiting(ctx, op, sliceOf(item)); !mustWait {
			return errorOf(ctx, r)
		}
	}

	// The item is copied to or from the waiter, as no other goroutine may use a pointer into this one's stack.
	w := q.lockAndGetWaiter(op)
	if op == enqueue {
		w.item[0] = *item
	}
	r := q.wait(ctx, w) // which unlocks
	if op == dequeue {
		*item = w.item[0]
	}
	w.recycle()
	if r > 0 {
		return nil
	}
	return errorOf(ctx, r)
}

// sliceOf lets an item stay on its owner's stack while the ring uses it.
func sliceOf[T any](item *T) []T { return unsafe.Slice(prim.NoEscape(item), 1) }

// move is any other call. It returns as soon as some of the items have moved.
func (q *Queue[T]) move(ctx context.Context, op operation, items []T) (int, error) {
	if guarding {
		defer q.guards[op.side()].enter().leave()
	}
	r, mustWait := q.tryBeforeWaiting(ctx, op, items)
	if mustWait {
		w := q.lockAndGetWaiter(op)
		w.items = items
		r = q.wait(ctx, w)
		w.items = w.item[:]
		w.recycle()
	}
	return int(max(r, 0)), errorOf(ctx, r)
}

// tryBeforeWaiting tries the ring, and once more if the call should linger first.
func (q *Queue[T]) tryBeforeWaiting(ctx context.Context, op operation, items []T) (r Result, mustWait bool) {
	s := op.side()
	for hasLingered := false; ; hasLingered = true {
		if ctx != nil && q.HasWaiters(s) {
			return 0, true // only a try may pass those who wait already
		}
		r = q.try(op, items, BackOffFor(ctx))
		switch {
		case r > 0:
			q.ServeIfWaiting(s.Other())
			return r, false
		case !r.blocks():
			return r, false
		case ctx == nil:
			return q.confirm(op, items), false
		case ctx.Err() != nil:
			if r = q.confirm(op, items); r.blocks() {
				r = Cancelled
			}
			return r, false
		case hasLingered || !q.lingering[s].isDue() || !q.linger(s):
			return r, true
		}
	}
}

// try makes one attempt on the ring.
func (q *Queue[T]) try(op operation, items []T, backOff BackOff) Result {
	switch op {
	case enqueue:
		return q.ring.Enqueue(items, backOff)
	case dequeue, dequeueAll:
		return q.ring.Dequeue(items, backOff)
	default:
		_, r := q.ring.(InPlaceRing[T]).Prepare(op.side())
		return r
	}
}

func errorOf(ctx context.Context, r Result) error {
	if r == Cancelled {
		return ctx.Err()
	}
	return r.Err()
}

// TryEnqueueBatch adds as many items as fit.
func (q *Queue[T]) TryEnqueueBatch(items []T) (int, error) { return q.tryBatch(enqueue, items) }

// TryDequeueBatch takes as many items as there are, up to len(into).
func (q *Queue[T]) TryDequeueBatch(into []T) (int, error) { return q.tryBatch(dequeue, into) }

// EnqueueBatch waits until all the items are in. It waits anew for each part, behind other
// producers, so that a long batch holds no one up.
func (q *Queue[T]) EnqueueBatch(ctx context.Context, items []T) (moved int, err error) {
	for n := 0; moved < len(items) && err == nil; moved += n {
		n, err = q.move(ctx, enqueue, items[moved:])
	}
	return moved, err
}

// DequeueBatch takes from one to len(into) items.
func (q *Queue[T]) DequeueBatch(ctx context.Context, into []T) (int, error) {
	if len(into) == 0 {
		return 0, nil
	}
	return q.move(ctx, dequeue, into)
}

// All calls dequeue until the queue is closed and drained, or ctx is done.
func All[T any](ctx context.Context, dequeue func(context.Context, *T) error) iter.Seq[T] {
	return func(yield func(T) bool) {
		var item [1]T
		for ctx.Err() == nil && dequeue(ctx, &item[0]) == nil && yield(item[0]) {
			item = [1]T{}
		}
	}
}

// Close refuses further enqueues and wakes every waiter.
func (q *Queue[T]) Close() {
	q.ring.Close()
	if q.listener.Load() == nil {
		if !q.IsQuiet() {
			q.ServeWaiters()
		}
		return
	}
	// C may free the ring once this and the other calls have returned, so the selectors must be woken by then.
	q.lockAndServe()
	q.updateListener(Producers)
	q.updateListener(Consumers)
}

// Len is the number of items.
func (q *Queue[T]) Len() int { return int(min(max(q.ring.Length(), 0), int64(q.capacity))) }

// Cap is the capacity.
func (q *Queue[T]) Cap() int { return int(q.capacity) }
