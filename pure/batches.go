package pure

import (
	"context"
	"iter"
	"time"

	"github.com/ringq/ringq/internal/core"
)

// Batches dequeues size items at a time, or fewer once wait has passed since it took the
// first of them. With a wait of 0 or less, a batch is whatever is there. No batch is empty.
//
// When the queue is closed and drained, or ctx is done, it yields what it holds and ends.
// Leaving the loop early loses no item. The slice is cleared and reused after each turn.
// The iterator is single-use: a second loop goes on from where the first stopped.
//
// It works on any [Queue]. On those of this package and of ringq, the consumer is woken for
// a batch's first item and for its last, and not in between. On one that is shared with C, it
// looks about once a millisecond while items trickle in. On any other, a wrapper too, each item may wake it.
//
// It panics if size is less than 1.
func Batches[T any](ctx context.Context, q Queue[T], size int, wait time.Duration) iter.Seq[[]T] {
	return core.Batches(ctx, q, size, wait)
}

// Batcher is [Batches] with a way to flush. One goroutine ranges over [Batcher.All], and any may call
// [Batcher.Flush].
type Batcher[T any] struct{ core core.Batcher[T] }

// NewBatcher returns a [Batcher] for batches of size items, or of fewer once wait has passed.
// It panics if size is less than 1.
func NewBatcher[T any](q Queue[T], size int, wait time.Duration) *Batcher[T] {
	b := new(Batcher[T])
	b.core.Init("NewBatcher", q, size, wait)
	return b
}

// All yields batches as [Batches] does, and sooner for a flush. A loop over it may follow
// another that has ended, but it panics if another is running.
func (b *Batcher[T]) All(ctx context.Context) iter.Seq[[]T] {
	return func(yield func([]T) bool) { b.core.Run(ctx, yield) }
}

// Flush returns once each item that was enqueued before it has been yielded, and that turn of the loop has
// ended. It does not wait for the queue to empty. It gives an error if ctx is done, or the loop ends, first.
//
// Several goroutines may call it at once, also before the loop has started. The loop's own body must not,
// as it would wait for itself. Items that other consumers take count as flushed.
func (b *Batcher[T]) Flush(ctx context.Context) error { return b.core.Flush(ctx) }
