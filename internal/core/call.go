package core

import (
	"context"
	"unsafe"

	"github.com/ringq/ringq/internal/prim"
)

type operation uint8

const (
	enqueuing operation = iota
	dequeuing
	reserving // the first half of an enqueue in place
	peeking   // and of a dequeue
)

// request is what a waiting call wants.
type request[T any] struct {
	operation operation
	items     []T // nil for a one-item call
	least     int // how many must move before it is woken
}

// try goes on after the items that have moved.
func (want *request[T]) try(ring Ring[T], moved int, backOff BackOff) Result {
	switch want.operation {
	case enqueuing:
		return ring.EnqueueBatch(want.items[moved:], backOff)
	case dequeuing:
		return ring.DequeueBatch(want.items[moved:], backOff)
	case reserving:
		_, r := ring.(InPlaceRing[T]).EnqueuePrepare()
		return r
	}
	_, r := ring.(InPlaceRing[T]).DequeuePrepare()
	return r
}

// call is a waiter with its items.
type call[T any] struct {
	waiter // first, for callOf
	one    [1]T
	want   request[T]
	ring   Ring[T]
}

// callOf is a cast, as a type assertion would slow every wait. A front's lines hold no
// other waiters than its calls.
func callOf[T any](w *waiter) *call[T] { return (*call[T])(unsafe.Pointer(w)) }

func (c *call[T]) try() Result {
	switch {
	case c.want.items != nil || c.want.operation >= reserving:
		return c.want.try(c.ring, c.moved, Brief)
	case c.want.operation == enqueuing:
		return c.ring.Enqueue(&c.one[0], Brief)
	}
	return c.ring.Dequeue(&c.one[0], Brief)
}

// move is a waiting call: it tries unless others are waiting, lingers, and joins the line.
func (f *Front[T]) move(ctx context.Context, l *Line, want request[T]) (int, error) {
	for lingered := false; !l.hasSleepers(); lingered = true {
		if r := want.try(f.ring, 0, Patient); !r.blocks() {
			return l.other().tell(r)
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if lingered || !l.linger() {
			break
		}
	}
	done := ctx.Done()
	c, ticket := f.join(l, want, nil)
	n, err := l.settle(ctx, &c.waiter, c.news(prim.Sleep(c.tokens, done)))
	c.want, c.least = request[T]{operation: want.operation % reserving}, 1 // as Enqueue and Dequeue expect
	l.keep(&c.waiter, ticket)
	return n, err
}

// join puts a call on a line's list. An enqueue of one item gives that item.
func (f *Front[T]) join(l *Line, want request[T], item *T) (c *call[T], ticket uint64) {
	w, ticket, hasLock := l.takeWaiter()
	if c = callOf[T](w); c == nil {
		c = &call[T]{ring: f.ring}
		c.init(c, &f.sides)
	}
	c.want, c.least = want, want.least
	if item != nil {
		c.one[0] = *item
	}
	if hasLock {
		l.enter(&c.waiter)
	} else {
		l.arrive(&c.waiter)
	}
	return c, ticket
}

// handOver gives an item straight to the first sleeping consumer, if the ring is empty. On a
// shared ring that would starve the consumers in C.
func (f *Front[T]) handOver(item *T) bool {
	l := &f.Consumers
	seen := l.state.Load()
	if seen&asleep == 0 || f.isInPlace || l.isShared() {
		return false
	}
	if seen&alone != 0 {
		// The count in the state shows that this waiter was there during the look.
		if f.counters.CanDequeue() || !l.state.CompareAndSwap(seen, seen&^flags) {
			return false
		}
		c := callOf[T](l.own.Load())
		c.one[0] = *item
		c.result = 1
		prim.Send(c.tokens)
		return true
	}
	if !l.tryLock(seen, 0) {
		return false
	}
	c := callOf[T](l.first)
	if c.want.operation == peeking || f.counters.CanDequeue() {
		l.serve()
		return false
	}
	if c.want.items == nil {
		c.one[0] = *item
	} else {
		c.want.items[c.moved] = *item
	}
	l.handedOver(&c.waiter)
	return true
}
