package core

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// Front is a whole queue around a [Ring]: each call tries, waits if it should,
// and wakes the other side. Package pure's Queue documents its methods.
type Front[T any] struct {
	ring Ring[T]
	sides
}

// Init wraps a ring of this kind and capacity. The front may lie inside the ring.
func (f *Front[T]) Init(ring Ring[T], counters Counters, kind *kinds.Kind, capacity int) *Front[T] {
	f.ring = ring
	f.init(counters, kind, capacity)
	return f
}

// TryEnqueue adds an item if there is room.
func (f *Front[T]) TryEnqueue(item *T) error {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	if f.Consumers.hasSleepers() && f.handOver(item) {
		return nil
	}
	if r := f.ring.Enqueue(prim.Lend(item), Brief); r < 0 {
		return r.Err()
	}
	f.Consumers.Wake()
	return nil
}

// TryDequeue takes the oldest item if there is one.
func (f *Front[T]) TryDequeue(into *T) error {
	if guarding {
		f.Consumers.guard.enter()
		defer f.Consumers.guard.leave()
	}
	if r := f.ring.Dequeue(prim.Lend(into), Brief); r < 0 {
		return r.Err()
	}
	f.Producers.Wake()
	return nil
}

// TryEnqueueBatch adds as many items as fit.
func (f *Front[T]) TryEnqueueBatch(items []T) (int, error) {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	if len(items) == 0 {
		return 0, nil
	}
	return f.Consumers.tell(f.ring.EnqueueBatch(items, Brief))
}

// TryDequeueBatch takes as many items as there are, up to len(into).
func (f *Front[T]) TryDequeueBatch(into []T) (int, error) {
	if guarding {
		f.Consumers.guard.enter()
		defer f.Consumers.guard.leave()
	}
	if len(into) == 0 {
		return 0, nil
	}
	return f.Producers.tell(f.ring.DequeueBatch(into, Brief))
}

// Enqueue waits for room and adds an item.
//
// It and Dequeue take the steps of move, but sleep in their own frame:
// after a switch of goroutines, the processor mispredicts every return.
func (f *Front[T]) Enqueue(ctx context.Context, item *T) error {
	l := &f.Producers
	if guarding {
		l.guard.enter()
		defer l.guard.leave()
	}
	var w *waiter
	var ticket uint64
	var done <-chan struct{}
	for lingered := false; !l.hasSleepers(); lingered = true {
		if f.Consumers.hasSleepers() && f.handOver(item) {
			return nil
		}
		r := f.ring.Enqueue(prim.Lend(item), Patient)
		if r > 0 {
			f.Consumers.Wake()
			return nil
		}
		if r != Full {
			return r.Err()
		}
		if done = ctx.Done(); done != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if lingered || !l.linger() {
			w, ticket = l.takeOwn(locked)
			break
		}
	}
	c := callOf[T](w)
	if ticket == 0 {
		done = ctx.Done()
		c, ticket = f.join(l, request[T]{operation: enqueuing, least: 1}, item)
	} else if c.one[0] = *item; !l.state.CompareAndSwap(ticket|asleep|locked, ticket|asleep|alone) {
		l.enter(w)
	} else if f.counters.CanEnqueue() || l.needsMore() {
		l.enterAlone()
	}
	var err error
	if r := c.news(prim.Sleep(c.tokens, done)); r <= 0 || l.isShared() {
		_, err = l.settle(ctx, &c.waiter, r)
	}
	c.one = [1]T{}
	l.keep(&c.waiter, ticket)
	return err
}

// Dequeue waits for an item and takes it.
func (f *Front[T]) Dequeue(ctx context.Context, into *T) error {
	l := &f.Consumers
	if guarding {
		l.guard.enter()
		defer l.guard.leave()
	}
	var w *waiter
	var ticket uint64
	var done <-chan struct{}
	for lingered := false; !l.hasSleepers(); lingered = true {
		r := f.ring.Dequeue(prim.Lend(into), Patient)
		if r > 0 {
			f.Producers.Wake()
			return nil
		}
		if r != Empty {
			return r.Err()
		}
		if done = ctx.Done(); done != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if lingered || !l.linger() {
			w, ticket = l.takeOwn(alone)
			break
		}
	}
	c := callOf[T](w)
	if ticket == 0 {
		done = ctx.Done()
		c, ticket = f.join(l, request[T]{operation: dequeuing, least: 1}, nil)
	} else if f.counters.CanDequeue() || l.needsMore() {
		l.enterAlone()
	}
	var err error
	if r := c.news(prim.Sleep(c.tokens, done)); r <= 0 || l.isShared() {
		_, err = l.settle(ctx, &c.waiter, r)
	}
	*into = c.one[0]
	c.one = [1]T{}
	l.keep(&c.waiter, ticket)
	return err
}

// EnqueueBatch waits until all the items are in. It joins the line anew for each
// part, so that a long batch holds no one up.
func (f *Front[T]) EnqueueBatch(ctx context.Context, items []T) (int, error) {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	moved := 0
	for moved < len(items) {
		n, err := f.move(ctx, &f.Producers, request[T]{enqueuing, items[moved:], 1})
		if err != nil {
			return moved, err
		}
		moved += n
	}
	return moved, nil
}

// DequeueBatch waits for one item and takes up to len(into).
func (f *Front[T]) DequeueBatch(ctx context.Context, into []T) (int, error) {
	if guarding {
		f.Consumers.guard.enter()
		defer f.Consumers.guard.leave()
	}
	if len(into) == 0 {
		return 0, nil
	}
	least := 1
	if g, ok := ctx.(*Gather); ok {
		least = g.least(&f.Consumers, len(into))
	}
	return f.move(ctx, &f.Consumers, request[T]{dequeuing, into, least})
}

// All dequeues until the queue is closed and drained, or ctx is done.
func (f *Front[T]) All(ctx context.Context) iter.Seq[T] {
	return func(yield func(T) bool) {
		var item [1]T
		for ctx.Err() == nil && f.Dequeue(ctx, &item[0]) == nil && yield(item[0]) {
			item = [1]T{}
		}
	}
}
