package core

import (
	"context"

	"github.com/ringq/ringq/internal/prim"
)

// seat lets one waiter of a side have its try made for it, by the call that
// unblocks it. In a tiny ring both sides sleep after nearly every item. With seats,
// a ring of one moves three items for each pair of sleeps, as a channel does.
//
// The waiter that sets taken owns the seat. It lends item and result to whoever
// clears the gate's seated bit, until the token arrives. All else is left to the
// waiter: it wakes the other side, or goes on to the gate if the try failed.
type seat[T any] struct {
	taken  prim.Uint32
	served chan struct{}
	item   T
	result Result
}

// OfferSeats gives each side of a tiny ring a seat, before its first use. The ring
// must take any goroutine on either side, and must not be shared with C.
func (f *Front[T]) OfferSeats() *Front[T] {
	if f.capacity >= leastCapacity {
		return f
	}
	producer := &seat[T]{served: make(chan struct{}, 1)}
	consumer := &seat[T]{served: make(chan struct{}, 1)}
	f.producerSeat, f.consumerSeat = producer, consumer
	f.Producers.serve = func() {
		producer.result = f.ring.Enqueue(producer.item)
		prim.Send(producer.served)
	}
	f.Consumers.serve = func() {
		consumer.item, consumer.result = f.ring.Dequeue()
		prim.Send(consumer.served)
	}
	return f
}

// wait sits until a try has been made, and returns its outcome. If none is made,
// it returns the item and the failure that it was given. The seat is served first,
// so no one takes it while others wait: they would never get a turn.
func (s *seat[T]) wait(ctx context.Context, g *Gate, item T, failure Result) (T, Result) {
	if ctx.Err() != nil || g.HasWaiters() || s.taken.Load() != 0 || !s.taken.CompareAndSwap(0, 1) {
		return item, failure
	}
	s.item, s.result = item, failure
	g.state.Or(seated)
	if g.isReady() || !prim.Sleep(s.served, ctx.Done()) {
		if !g.unseat() {
			prim.Sleep(s.served, nil) // the try is under way, and may move an item
		}
	}
	var zero T
	item, result := s.item, s.result
	s.item = zero
	s.taken.Store(0)
	return item, result
}

// unseat clears the seated bit, and reports whether this call was the one to.
func (g *Gate) unseat() bool { return g.state.And(^uint64(seated))&seated != 0 }
