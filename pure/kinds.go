package pure

// Each kind has one-item methods of its own, which the caller inlines. They reach the ring's fast path
// directly, where a shared method would go through an interface.

import (
	"context"

	"github.com/ringq/ringq/internal/core"
)

// Seq is the default, and the one to use in place of a channel: many producers, many consumers.
type Seq[T any] struct {
	methods[T]
	ring *seqRing[T]
}

// NewSeq returns an empty [Seq], or an error that wraps [ErrCapacity].
func NewSeq[T any](capacity int) (*Seq[T], error) { return newSeqAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It is exact: the queue was full at one moment of the call. For that it may wait for the last few
// instructions of another call, as a channel waits for its lock.
func (q *Seq[T]) TryEnqueue(item T) error { return q.ring.enqueue(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *Seq[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueue(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It is exact: the queue was empty at one moment of the call. For that it may wait for the last few
// instructions of another call, as a channel waits for its lock.
func (q *Seq[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *Seq[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// ForceEnqueue adds an item, and never waits for room. If the queue is full, it takes out the oldest item and
// returns that, with ok true: one at most, and only then. On a closed queue it evicts nothing, and returns [ErrClosed].
// Like a try, it may pass producers that are waiting.
func (q *Seq[T]) ForceEnqueue(item T) (evicted T, ok bool, err error) {
	ok, err = core.ForceEnqueue(&q.ring.queue, q.ring, &item, &evicted)
	return
}

// LFQ is a lock-free queue for many producers and many consumers. A stalled
// thread stops no one's tries, and full and empty are always exact.
type LFQ[T any] struct {
	methods[T]
	ring *lfqRing[T]
}

// NewLFQ returns an empty [LFQ], or an error that wraps [ErrCapacity].
func NewLFQ[T any](capacity int) (*LFQ[T], error) { return newLFQAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It is exact, and waits for no other call.
func (q *LFQ[T]) TryEnqueue(item T) error { return q.ring.enqueue(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *LFQ[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueue(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It is exact, and waits for no other call.
func (q *LFQ[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *LFQ[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// MPSC is a queue for fan-in: many producers, and one consumer at a time. A try
// ends in a bounded number of its own steps, whatever other producers do. The race
// detector reports a second consumer.
type MPSC[T any] struct {
	methods[T]
	ring *mpscRing[T]
}

// NewMPSC returns an empty [MPSC], or an error that wraps [ErrCapacity].
func NewMPSC[T any](capacity int) (*MPSC[T], error) { return newMPSCAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It waits for no other call, so while one is in flight it may say full early.
func (q *MPSC[T]) TryEnqueue(item T) error { return q.ring.enqueue(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *MPSC[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueue(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It waits for no other call, so while one is in flight it may say empty early.
func (q *MPSC[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *MPSC[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// FFQ is a queue for fan-out: one producer at a time, and many consumers. The
// producer skips a slot that a slow consumer still holds, which uses up a place
// until consumers pass it. The race detector reports a second producer.
type FFQ[T any] struct {
	methods[T]
	ring *ffqRing[T]
}

// NewFFQ returns an empty [FFQ], or an error that wraps [ErrCapacity].
func NewFFQ[T any](capacity int) (*FFQ[T], error) { return newFFQAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It waits for no other call, so while one is in flight it may say full early.
func (q *FFQ[T]) TryEnqueue(item T) error { return q.ring.enqueueSingle(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *FFQ[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueueSingle(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It waits for no other call, so while one is in flight it may say empty early.
func (q *FFQ[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *FFQ[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// FFQM is [FFQ] for many producers.
type FFQM[T any] struct {
	methods[T]
	ring *ffqRing[T]
}

// NewFFQM returns an empty [FFQM], or an error that wraps [ErrCapacity].
func NewFFQM[T any](capacity int) (*FFQM[T], error) { return newFFQMAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It waits for no other call, so while one is in flight it may say full early.
func (q *FFQM[T]) TryEnqueue(item T) error { return q.ring.enqueueMulti(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *FFQM[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueueMulti(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It waits for no other call, so while one is in flight it may say empty early.
func (q *FFQM[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *FFQM[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// Overwrite is a queue for one producer and one consumer at a time, whose
// producer never waits and never gets [ErrFull]: when it is full, the oldest item
// is dropped. Items can be filled and read in place. The race detector reports a
// second producer or consumer.
type Overwrite[T any] struct {
	methods[T]
	ring *overwriteRing[T]
}

// NewOverwrite returns an empty [Overwrite], or an error that wraps [ErrCapacity].
func NewOverwrite[T any](capacity int) (*Overwrite[T], error) {
	return newOverwriteAt[T](capacity, core.Start.Load())
}

// TryEnqueue adds an item, and drops the oldest if the queue is full. It returns nil or [ErrClosed],
// and waits for no other call.
func (q *Overwrite[T]) TryEnqueue(item T) error { return q.ring.enqueue(core.NoWait, &item) }

// Enqueue adds an item, and never waits. It returns nil or [ErrClosed].
func (q *Overwrite[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueue(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It waits for no other call, so while one is in flight it may say empty early.
func (q *Overwrite[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *Overwrite[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// SPSC is a queue for one producer and one consumer at a time. Both are wait-free,
// and items can be filled and read in place. The race detector reports a second
// producer or consumer.
type SPSC[T any] struct {
	methods[T]
	ring *spscRing[T]
}

// NewSPSC returns an empty [SPSC], or an error that wraps [ErrCapacity].
func NewSPSC[T any](capacity int) (*SPSC[T], error) { return newSPSCAt[T](capacity, core.Start.Load()) }

// TryEnqueue adds an item if there is room. It returns nil, [ErrFull] or [ErrClosed].
// It waits for no other call, so while one is in flight it may say full early.
func (q *SPSC[T]) TryEnqueue(item T) error { return q.ring.enqueue(core.NoWait, &item) }

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *SPSC[T]) Enqueue(ctx context.Context, item T) error { return q.ring.enqueue(ctx, &item) }

// TryDequeue takes the oldest item, if there is one. It returns nil, [ErrEmpty]
// or, once the queue is closed and drained, [ErrClosed].
// It waits for no other call, so while one is in flight it may say empty early.
func (q *SPSC[T]) TryDequeue() (item T, err error) {
	err = q.ring.dequeue(core.NoWait, &item)
	return
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *SPSC[T]) Dequeue(ctx context.Context) (item T, err error) {
	err = q.ring.dequeue(ctx, &item)
	return
}

// Generic code is compiled in the user's package. There the compiler can inline a
// function of our internal packages only if it has also inlined it here, so each
// kind is instantiated once. The linker drops these copies.
var _ = [...]any{NewSeq[bool], NewLFQ[bool], NewMPSC[bool], NewFFQ[bool], NewFFQM[bool], NewOverwrite[bool], NewSPSC[bool]}
