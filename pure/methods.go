package pure

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/core"
)

// methods gives each kind its documented methods, but for the one-item calls in kinds.go.
type methods[T any] struct{ handle[T] }

type handle[T any] = core.Handle[T] // under a name that hides the embedded field

// wrap makes the queue that the public type at owner embeds.
func wrap[T any](q *core.Queue[T], owner any) methods[T] { return methods[T]{core.NewHandle(q, owner)} }

// TryEnqueueBatch adds the first items that fit, and returns
// how many. It returns [ErrFull] or [ErrClosed] only if none moved.
//
// On [Seq] and [LFQ] it is exact: if it stops short, the queue was then full, or closed. Seq may wait
// for the last few instructions of another call to know. Any other queue does not, and may stop early.
func (q *methods[T]) TryEnqueueBatch(items []T) (int, error) {
	return core.Of(q.handle).TryEnqueueBatch(items)
}

// TryDequeueBatch takes up to len(into) items that are there, and returns how
// many. It returns [ErrEmpty] or [ErrClosed] only if none moved.
//
// On [Seq] and [LFQ] it is exact: if it stops short, the queue was then empty, or closed. Seq may wait
// for the last few instructions of another call to know. Any other queue does not, and may stop early.
func (q *methods[T]) TryDequeueBatch(into []T) (int, error) {
	return core.Of(q.handle).TryDequeueBatch(into)
}

// EnqueueBatch waits until all the items are in, and returns how many are, also
// with [ErrClosed] or ctx.Err(). Other producers' items may come between them.
func (q *methods[T]) EnqueueBatch(ctx context.Context, items []T) (int, error) {
	return core.Of(q.handle).EnqueueBatch(ctx, items)
}

// DequeueBatch waits for one item, takes up to len(into), and returns how many.
// It returns [ErrClosed] or ctx.Err() only if none moved.
func (q *methods[T]) DequeueBatch(ctx context.Context, into []T) (int, error) {
	return core.Of(q.handle).DequeueBatch(ctx, into)
}

// All dequeues items until the queue is closed and drained, or ctx is done. It
// looks at ctx before each item. Leaving the loop early loses none.
// The iterator is single-use: a second loop goes on from where the first stopped.
func (q *methods[T]) All(ctx context.Context) iter.Seq[T] {
	type fastPath interface {
		dequeue(context.Context, *T) error
	}
	return core.All(ctx, core.Of(q.handle).Ring().(fastPath).dequeue)
}

// Readable returns a channel that is ready once a dequeue is worth trying, or the
// queue is closed. The try may still fail. Call it anew for each select.
func (q *methods[T]) Readable() <-chan struct{} { return core.Of(q.handle).Readable() }

// Writable returns a channel that is ready once an enqueue is worth trying, or the
// queue is closed. The try may still fail. Call it anew for each select.
func (q *methods[T]) Writable() <-chan struct{} { return core.Of(q.handle).Writable() }

// Close refuses further enqueues and wakes every waiter. Consumers still get the
// items that were accepted. Anyone may call it, at any time, more than once.
func (q *methods[T]) Close() { core.Of(q.handle).Close() }

// Len returns the number of items: always from 0 to the capacity, and exact when
// no call is running.
func (q *methods[T]) Len() int { return core.Of(q.handle).Len() }

// Cap returns the capacity.
func (q *methods[T]) Cap() int { return core.Of(q.handle).Cap() }
