package core

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// Source is what a [Batcher] needs of a queue.
type Source[T any] interface {
	TryDequeueBatch(into []T) (int, error)
	DequeueBatch(ctx context.Context, into []T) (int, error)
	Len() int
}

// batch is the items that have been taken and not yet yielded.
type batch[T any] struct {
	source Source[T]
	size   int
	items  []T
	err    error // of the last dequeue
}

func newBatch[T any](source Source[T], size int) batch[T] {
	const firstRoom = 1024 // the slice grows, so a huge size can stand for no limit
	return batch[T]{source: source, size: size, items: make([]T, 0, min(size, firstRoom))}
}

// room is where the next items go.
func (b *batch[T]) room() []T {
	b.items = slices.Grow(b.items, 1)
	return b.items[len(b.items):min(cap(b.items), b.size)]
}

// took counts what a dequeue has put in the room, and reports whether that is anything.
func (b *batch[T]) took(n int, err error) bool {
	b.items, b.err = b.items[:len(b.items)+n], err
	return n > 0
}

// gather waits for an item. It then takes more until the batch is full, the time is up, or a dequeue fails.
func (b *batch[T]) gather(ctx context.Context, wait time.Duration) {
	if !b.took(b.source.DequeueBatch(ctx, b.room())) || len(b.items) == b.size || wait <= 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	start, q := time.Now(), Find[T](b.source)
	for more := true; more && len(b.items) < b.size && ctx.Err() == nil; {
		switch {
		case q == nil:
			more = b.took(b.source.DequeueBatch(ctx, b.room()))
		case q.listener.Load() == nil:
			more = b.took(q.Fill(ctx, b.room()))
		default:
			q.sleepIfTrickling(ctx, time.Since(start), len(b.items))
			more = b.took(q.DequeueBatch(ctx, b.room()))
		}
	}
}

// topUp adds what is there, without waiting.
func (b *batch[T]) topUp(ctx context.Context) {
	for more := true; more && len(b.items) < b.size && ctx.Err() == nil; {
		more = b.took(b.source.TryDequeueBatch(b.room()))
	}
}

// hasFailed reports whether the last dequeue failed for a reason that may hide items, such as a released file.
func (b *batch[T]) hasFailed() bool {
	usual := []error{nil, ErrEmpty, ErrClosed, context.Canceled, context.DeadlineExceeded}
	return !slices.ContainsFunc(usual, func(err error) bool { return errors.Is(b.err, err) })
}

func (b *batch[T]) reset() {
	clear(b.items)
	b.items, b.err = b.items[:0], nil
}

// Fill is DequeueBatch for a consumer that need not be woken before its slice is full. Once it has
// begun to wait, it returns early only if the queue is closed or ctx is done.
func (q *Queue[T]) Fill(ctx context.Context, into []T) (int, error) {
	return q.move(ctx, dequeueAll, into)
}

// sleepIfTrickling takes the place of Fill on a shared ring, where a producer would wake the
// listener for each item all the same. It sleeps for a millisecond, if at the pace of the items so
// far the ring is in no danger of filling meanwhile.
func (q *Queue[T]) sleepIfTrickling(ctx context.Context, elapsed time.Duration, items int) {
	const sleep, leastSample = time.Millisecond, 50 * time.Microsecond
	if elapsed > leastSample && elapsed/time.Duration(items) > 4*sleep/time.Duration(q.capacity) && !q.ring.CanDequeue() {
		new(prim.Parker).ParkFor(sleep, ctx.Done())
	}
}
