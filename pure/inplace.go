package pure

import (
	"context"

	"github.com/ringq/ringq/internal/core"
)

// Dropped returns how many items were overwritten before they were dequeued.
func (q *Overwrite[T]) Dropped() uint64 { return core.Dropped(core.Of(q.handle)) }

// EnqueuePrepare returns the next item's place, to be filled and then committed.
// It may hold an old item, whose buffers can be reused. Another prepare gives the
// same place, and a copying enqueue cancels the prepare.
func (q *Overwrite[T]) EnqueuePrepare() *T {
	place, _ := core.Prepare(core.NoWait, core.Of(q.handle), q.ring, core.Producers)
	return place
}

// EnqueueCommit enqueues the prepared item, whose place must not be used again.
// It returns nil, [ErrClosed], or an error if nothing is prepared.
func (q *Overwrite[T]) EnqueueCommit() error {
	return core.Commit(core.Of(q.handle), q.ring, core.Producers)
}

// DequeuePrepare waits for the oldest item, dequeues it and returns its place,
// which is never overwritten before DequeueCommit. Until then another prepare
// gives the same item. Its errors are those of Dequeue.
func (q *Overwrite[T]) DequeuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.ring, core.Consumers)
}

// DequeueCommit gives back the place from DequeuePrepare, if there is one. The
// item stays in it, for EnqueuePrepare to reuse.
func (q *Overwrite[T]) DequeueCommit() { _ = core.Commit(core.Of(q.handle), q.ring, core.Consumers) }

// EnqueuePrepare waits for room and returns the next item's place, to be filled and then
// committed. It may hold an old item, whose buffers can be reused. Another prepare gives the
// same place, and a copying enqueue cancels the prepare. Its errors are those of Enqueue.
func (q *SPSC[T]) EnqueuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.ring, core.Producers)
}

// EnqueueCommit enqueues the prepared item, whose place must not be used again.
// It returns nil, [ErrClosed], or an error if nothing is prepared.
func (q *SPSC[T]) EnqueueCommit() error {
	return core.Commit(core.Of(q.handle), q.ring, core.Producers)
}

// DequeuePrepare waits for the oldest item and returns its place. It only peeks: the item
// stays in the queue until DequeueCommit, or until a copying dequeue takes it and so cancels
// the prepare. Its errors are those of Dequeue, so with a ctx that is done it is a try.
func (q *SPSC[T]) DequeuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.ring, core.Consumers)
}

// DequeueCommit dequeues the item from DequeuePrepare, if there is one, whose place must not be
// used again. The item stays there, for EnqueuePrepare to reuse.
func (q *SPSC[T]) DequeueCommit() { _ = core.Commit(core.Of(q.handle), q.ring, core.Consumers) }
