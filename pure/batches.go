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
//
// It works on any [Queue]. On those of this package and of ringq, the consumer is woken for
// a batch's first item and for its last, and not in between. On one that is shared with C, it
// looks about once a millisecond while items trickle in. On any other, a wrapper too, each item may wake it.
//
// It panics if size is less than 1.
func Batches[T any](ctx context.Context, q Queue[T], size int, wait time.Duration) iter.Seq[[]T] {
	return core.Batches(ctx, q, size, wait)
}
