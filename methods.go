package ringq

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/core"
)

// The methods that all kinds share are those of an embedded type. backend_c.go has that type and its
// fast paths, and backend_go.go has it for a build without C.

type handle[T any] = core.Handle[T] // under a name that hides the embedded field

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
//
// On [Seq], unless it is shared, and [LFQ] it is exact: the queue was full at one moment of the call. Seq may wait for the
// last few instructions of another call, as a channel waits for its lock. Any other queue does not, and may say full early.
func (q *methods[T]) TryEnqueue(item T) error { return q.enqueue(core.NoWait, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
//
// On [Seq], unless it is shared, and [LFQ] it is exact: the queue was empty at one moment of the call. Seq may wait for the
// last few instructions of another call, as a channel waits for its lock. Any other queue does not, and may say empty early.
func (q *methods[T]) TryDequeue() (item T, err error) {
	err = q.dequeue(core.NoWait, &item)
	return
}

// TryEnqueueBatch adds the first items that fit, and returns
// how many. It returns [ErrFull] or [ErrClosed] only if none moved.
//
// On [Seq], unless it is shared, and [LFQ] it is exact: if it stops short, the queue was then full, or closed. Seq may wait
// for the last few instructions of another call to know. Any other queue does not, and may stop early.
func (q *methods[T]) TryEnqueueBatch(items []T) (int, error) {
	return core.Of(q.handle).TryEnqueueBatch(items)
}

// TryDequeueBatch takes up to len(into) items that are there, and returns how
// many. It returns [ErrEmpty] or [ErrClosed] only if none moved.
//
// On [Seq], unless it is shared, and [LFQ] it is exact: if it stops short, the queue was then empty, or closed. Seq may wait
// for the last few instructions of another call to know. Any other queue does not, and may stop early.
func (q *methods[T]) TryDequeueBatch(into []T) (int, error) {
	return core.Of(q.handle).TryDequeueBatch(into)
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait, which on Overwrite is never.
func (q *methods[T]) Enqueue(ctx context.Context, item T) error { return q.enqueue(ctx, &item) }

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *methods[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.dequeue(ctx, &item)
	return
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
func (q *methods[T]) All(ctx context.Context) iter.Seq[T] { return core.All(ctx, q.dequeue) }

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

// ForceEnqueue adds an item, and never waits for room. If the queue is full, it takes out the oldest item and
// returns that, with ok true: one at most, and only then. On a closed queue it evicts nothing, and returns [ErrClosed].
// Like a try, it may pass producers that are waiting.
//
// On a queue that is shared with C, it returns [ErrFull] if a peer has been in the middle of copying the oldest item
// for half a second. On one that [Import] found in the caller's own memory, a close that races it may refuse
// the item after the oldest has been evicted, so look at ok whatever the error.
func (q *Seq[T]) ForceEnqueue(item T) (evicted T, ok bool, err error) {
	ok, err = core.ForceEnqueue(core.Of(q.handle), q.evictingRing(), &item, &evicted)
	return
}

// Dropped returns how many items were overwritten before they were dequeued.
func (q *Overwrite[T]) Dropped() uint64 { return core.Dropped(core.Of(q.handle)) }

// EnqueuePrepare returns the next item's place, to be filled and then committed.
// It may hold an old item, whose buffers can be reused. Another prepare gives the
// same place, and a copying enqueue cancels the prepare.
func (q *Overwrite[T]) EnqueuePrepare() *T {
	place, _ := core.Prepare(core.NoWait, core.Of(q.handle), q.inPlaceRing(), core.Producers)
	return place
}

// EnqueueCommit enqueues the prepared item, whose place must not be used again.
// It returns nil, [ErrClosed], or an error if nothing is prepared.
func (q *Overwrite[T]) EnqueueCommit() error {
	return core.Commit(core.Of(q.handle), q.inPlaceRing(), core.Producers)
}

// DequeuePrepare waits for the oldest item, dequeues it and returns its place,
// which is never overwritten before DequeueCommit. Until then another prepare
// gives the same item. Its errors are those of Dequeue.
func (q *Overwrite[T]) DequeuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.inPlaceRing(), core.Consumers)
}

// DequeueCommit gives back the place from DequeuePrepare, if there is one. The
// item stays in it, for EnqueuePrepare to reuse.
func (q *Overwrite[T]) DequeueCommit() {
	_ = core.Commit(core.Of(q.handle), q.inPlaceRing(), core.Consumers)
}

// EnqueuePrepare waits for room and returns the next item's place, to be filled and then
// committed. It may hold an old item, whose buffers can be reused. Another prepare gives the
// same place, and a copying enqueue cancels the prepare. Its errors are those of Enqueue.
func (q *SPSC[T]) EnqueuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.inPlaceRing(), core.Producers)
}

// EnqueueCommit enqueues the prepared item, whose place must not be used again.
// It returns nil, [ErrClosed], or an error if nothing is prepared.
func (q *SPSC[T]) EnqueueCommit() error {
	return core.Commit(core.Of(q.handle), q.inPlaceRing(), core.Producers)
}

// DequeuePrepare waits for the oldest item and returns its place. It only peeks: the item
// stays in the queue until DequeueCommit, or until a copying dequeue takes it and so cancels
// the prepare. Its errors are those of Dequeue, so with a ctx that is done it is a try.
func (q *SPSC[T]) DequeuePrepare(ctx context.Context) (*T, error) {
	return core.Prepare(ctx, core.Of(q.handle), q.inPlaceRing(), core.Consumers)
}

// DequeueCommit dequeues the item from DequeuePrepare, if there is one, whose place must not be
// used again. The item stays there, for EnqueuePrepare to reuse.
func (q *SPSC[T]) DequeueCommit() {
	_ = core.Commit(core.Of(q.handle), q.inPlaceRing(), core.Consumers)
}
