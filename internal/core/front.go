package core

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/prim"
)

// Front is a whole queue around a [Ring]: each call tries, waits if it should,
// and wakes the other side. Package pure's Queue documents its methods.
type Front[T any] struct {
	ring                       Ring[T]
	capacity                   int
	producerSeat, consumerSeat *seat[T] // mostly nil
	_                          prim.Pad
	Producers                  Gate
	Consumers                  Gate
}

// NewFront wraps a ring of this shape and capacity.
func NewFront[T any](ring Ring[T], shape Shape, capacity int) *Front[T] {
	f := &Front[T]{ring: ring, capacity: capacity}
	f.Producers.init(ring, capacity, true, &f.Consumers)
	f.Consumers.init(ring, capacity, false, &f.Producers)
	f.Producers.guard = newGuard(shape.oneProducer, shape.name, "producer")
	f.Consumers.guard = newGuard(shape.oneConsumer, shape.name, "consumer")
	return f
}

// tell wakes this side if the other side's call moved items, and spells out
// that call's result.
func (g *Gate) tell(r Result) (int, error) {
	if r < 0 {
		return 0, r.Err()
	}
	g.Wake()
	return int(r), nil
}

// TryEnqueue adds an item if there is room.
func (f *Front[T]) TryEnqueue(item T) error {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	if r := f.ring.Enqueue(item); r < 0 {
		return r.Err()
	}
	f.Consumers.Wake()
	return nil
}

// TryDequeue takes the oldest item if there is one.
func (f *Front[T]) TryDequeue() (T, error) {
	if guarding {
		f.Consumers.guard.enter()
		defer f.Consumers.guard.leave()
	}
	item, r := f.ring.Dequeue()
	if r < 0 {
		return item, r.Err()
	}
	f.Producers.Wake()
	return item, nil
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
	return f.Consumers.tell(f.ring.EnqueueBatch(items))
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
	return f.Producers.tell(f.ring.DequeueBatch(into))
}

// Enqueue waits for room and adds an item.
func (f *Front[T]) Enqueue(ctx context.Context, item T) error {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	r := f.ring.Enqueue(item)
	if r == Full && f.producerSeat != nil {
		_, r = f.producerSeat.wait(ctx, &f.Producers, item, r)
	}
	if r == Full {
		if err := f.Producers.await(ctx, func() bool {
			r = f.ring.Enqueue(item)
			return r != Full
		}); err != nil {
			return err
		}
	}
	if r < 0 {
		return r.Err()
	}
	f.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it.
func (f *Front[T]) Dequeue(ctx context.Context) (T, error) {
	if guarding {
		f.Consumers.guard.enter()
		defer f.Consumers.guard.leave()
	}
	item, r := f.ring.Dequeue()
	if r == Empty && f.consumerSeat != nil {
		item, r = f.consumerSeat.wait(ctx, &f.Consumers, item, r)
	}
	if r == Empty {
		if err := f.Consumers.await(ctx, func() bool {
			item, r = f.ring.Dequeue()
			return r != Empty
		}); err != nil {
			return item, err
		}
	}
	if r < 0 {
		return item, r.Err()
	}
	f.Producers.Wake()
	return item, nil
}

// EnqueueBatch waits until all the items are in.
func (f *Front[T]) EnqueueBatch(ctx context.Context, items []T) (int, error) {
	if guarding {
		f.Producers.guard.enter()
		defer f.Producers.guard.leave()
	}
	moved := 0
	for moved < len(items) {
		n, err := f.Producers.move(ctx, func() Result { return f.ring.EnqueueBatch(items[moved:]) })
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
	return f.Consumers.move(ctx, func() Result { return f.ring.DequeueBatch(into) })
}

// move tries, and waits, until the answer is neither full nor empty. Then it
// tells the other side. Enqueue and Dequeue spell the same steps out, as a call
// through try would add a fifth to their cost.
func (g *Gate) move(ctx context.Context, try func() Result) (int, error) {
	var r Result
	isOver := func() bool {
		r = try()
		return r != Full && r != Empty
	}
	if !isOver() {
		if err := g.await(ctx, isOver); err != nil {
			return 0, err
		}
	}
	return g.other.tell(r)
}

// All dequeues until the queue is closed and drained, or ctx is done.
func (f *Front[T]) All(ctx context.Context) iter.Seq[T] {
	return func(yield func(T) bool) {
		for ctx.Err() == nil {
			item, err := f.Dequeue(ctx)
			if err != nil || !yield(item) {
				return
			}
		}
	}
}

// Readable is ready once a dequeue is worth trying.
func (f *Front[T]) Readable() <-chan struct{} { return f.Consumers.whenReady() }

// Writable is ready once an enqueue is worth trying.
func (f *Front[T]) Writable() <-chan struct{} { return f.Producers.whenReady() }

// Close refuses further enqueues and wakes every waiter.
func (f *Front[T]) Close() {
	f.ring.Close()
	for _, gate := range [...]*Gate{&f.Producers, &f.Consumers} {
		gate.Wake()
		gate.disarmRelay()
	}
}

// Len is the number of items.
func (f *Front[T]) Len() int { return int(min(max(f.ring.Length(), 0), int64(f.capacity))) }

// Cap is the capacity.
func (f *Front[T]) Cap() int { return f.capacity }
