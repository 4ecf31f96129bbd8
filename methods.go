package ringq

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/core"
)

// queue gives each kind its documented methods.
type queue[T any] struct {
	front  *core.Front[T]
	direct direct[T]
}

// TryEnqueue adds an item without waiting. It returns nil, [ErrFull] or [ErrClosed].
func (q *queue[T]) TryEnqueue(item T) error { return q.front.TryEnqueue(&item) }

// TryDequeue takes the oldest item without waiting. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
func (q *queue[T]) TryDequeue() (item T, err error) {
	err = q.front.TryDequeue(&item)
	return
}

// TryEnqueueBatch adds the first items that fit, without waiting, and returns
// how many. It returns [ErrFull] or [ErrClosed] only if none moved.
func (q *queue[T]) TryEnqueueBatch(items []T) (int, error) { return q.front.TryEnqueueBatch(items) }

// TryDequeueBatch takes up to len(into) items without waiting, and returns how
// many. It returns [ErrEmpty] or [ErrClosed] only if none moved.
func (q *queue[T]) TryDequeueBatch(into []T) (int, error) { return q.front.TryDequeueBatch(into) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait, which on Overwrite is never.
func (q *queue[T]) Enqueue(ctx context.Context, item T) error { return q.enqueue(ctx, &item) }

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *queue[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.dequeue(ctx, &item)
	return
}

// EnqueueBatch waits until all the items are in, and returns how many are, also
// with [ErrClosed] or ctx.Err(). Other producers' items may come between them.
func (q *queue[T]) EnqueueBatch(ctx context.Context, items []T) (int, error) {
	return q.front.EnqueueBatch(ctx, items)
}

// DequeueBatch waits for one item, takes up to len(into), and returns how many.
// It returns [ErrClosed] or ctx.Err() only if none moved.
func (q *queue[T]) DequeueBatch(ctx context.Context, into []T) (int, error) {
	return q.front.DequeueBatch(ctx, into)
}

// All dequeues items until the queue is closed and drained, or ctx is done. It
// looks at ctx before each item. Leaving the loop early loses none.
func (q *queue[T]) All(ctx context.Context) iter.Seq[T] { return q.front.All(ctx) }

// Readable returns a channel that is ready once a dequeue is worth trying, or the
// queue is closed. The try may still fail. Call it anew for each select.
func (q *queue[T]) Readable() <-chan struct{} { return q.front.Readable() }

// Writable returns a channel that is ready once an enqueue is worth trying, or the
// queue is closed. The try may still fail. Call it anew for each select.
func (q *queue[T]) Writable() <-chan struct{} { return q.front.Writable() }

// Close refuses further enqueues and wakes every waiter. Consumers still get the
// items that were accepted. Anyone may call it, at any time, more than once.
func (q *queue[T]) Close() { q.front.Close() }

// Len returns the number of items: always from 0 to the capacity, and exact when
// no call is running.
func (q *queue[T]) Len() int { return q.front.Len() }

// Cap returns the capacity.
func (q *queue[T]) Cap() int { return q.front.Cap() }
