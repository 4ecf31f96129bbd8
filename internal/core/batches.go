package core

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// Source is what [Batches] needs of a queue.
type Source[T any] interface {
	TryDequeueBatch(into []T) (int, error)
	DequeueBatch(ctx context.Context, into []T) (int, error)
}

// Batches is documented in package pure.
func Batches[T any](ctx context.Context, q Source[T], size int, wait time.Duration) iter.Seq[[]T] {
	const firstRoom = 1024 // the slice grows, so a huge size can stand for no limit
	if size < 1 {
		panic(fmt.Sprintf("ringq: Batches needs a size of at least 1, not %d", size))
	}
	return func(yield func([]T) bool) {
		b := batch[T]{source: q, size: size, items: make([]T, 0, min(size, firstRoom))}
		for ctx.Err() == nil && b.took(q.DequeueBatch(ctx, b.room())) {
			if len(b.items) < size && wait > 0 {
				b.gather(ctx, wait)
			}
			for more := true; more && len(b.items) < size && ctx.Err() == nil; {
				more = b.took(q.TryDequeueBatch(b.room()))
			}
			if !yield(slices.Clip(b.items)) {
				return
			}
			clear(b.items)
			b.items = b.items[:0]
		}
	}
}

// batch is the items that have been taken and not yet yielded.
type batch[T any] struct {
	source Source[T]
	size   int
	items  []T
}

// room is where the next items go.
func (b *batch[T]) room() []T {
	b.items = slices.Grow(b.items, 1)
	return b.items[len(b.items):min(cap(b.items), b.size)]
}

// took counts what a dequeue has put in the room, and reports whether that is anything.
func (b *batch[T]) took(n int, _ error) bool {
	b.items = b.items[:len(b.items)+n]
	return n > 0
}

// gather takes items until the batch is full, the time is up, or a dequeue fails.
func (b *batch[T]) gather(ctx context.Context, wait time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	g := Gathering(ctx)
	for more := true; more && len(b.items) < b.size && ctx.Err() == nil; {
		g.Held = len(b.items)
		more = b.took(b.source.DequeueBatch(g, b.room()))
	}
}

// Gather is the context of a DequeueBatch that need not be woken before its slice is
// full. To another implementation of the queue it is a plain context, and it passes
// through any wrapper around ours.
type Gather struct {
	context.Context
	since time.Time // of the batch's first item
	Held  int       // its items so far
}

// Gathering starts a batch.
func Gathering(ctx context.Context) *Gather { return &Gather{Context: ctx, since: time.Now(), Held: 1} }

// least is how many items the call should wait for.
//
// A producer in C would wake the relay for each of them all the same. So on a shared ring
// the call first naps, if the ring will not fill meanwhile at this batch's pace.
func (g *Gather) least(l *Line, room int) int {
	const nap, leastSample = time.Millisecond, 50 * time.Microsecond
	if !l.isShared() {
		return room
	}
	sample := time.Since(g.since)
	if sample > leastSample && sample/time.Duration(g.Held) > 4*nap/time.Duration(l.queue.capacity) && !l.isReady() {
		prim.Nap(nil, g.Done(), nap)
	}
	return 1
}
