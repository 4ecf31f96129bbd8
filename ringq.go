// Package ringq has bounded concurrent FIFO queues that are written in C, and that goroutines
// can share with C threads and other processes:
//
//	ctx := context.Background()
//	q, err := ringq.NewSeq[string](1024)
//	if err != nil {
//		log.Fatal(err)
//	}
//	go func() {
//		defer q.Close() // consumers still get every accepted item
//		for _, word := range []string{"one", "two"} {
//			_ = q.Enqueue(ctx, word) // waits for room
//		}
//	}()
//	for word := range q.All(ctx) {
//		fmt.Println(word)
//	}
//
// # Which type
//
//   - [Seq] is the default, and can replace a buffered channel. Any number of goroutines may use each side.
//   - [SPSC] is for one producer and one consumer, and can fill and read items in place.
//   - [MPSC] is for fan-in and [FFQ] for fan-out. Their producers are wait-free.
//   - [FFQM] is FFQ for many producers. They pass a slot that a slow consumer holds.
//   - [LFQ] is lock-free: a stalled goroutine stops no one.
//   - [Overwrite] drops its oldest item when it is full. [Seq.ForceEnqueue] does so for many producers.
//   - [Messages] carries bytes of any length, also between processes, any of which may be killed.
//   - [Batches] and [Batcher] dequeue so many items, or what there is after so long.
//   - [File] is any of the first seven in a file, for other processes. [Seq.Export] and [Import] share one with C threads.
//
// [pure.Queue] has the contract that all but Messages keep.
//
// # The cost of C
//
// Each call costs one cgo call, so a program that is all Go wants batches, or
// package pure, which has the same algorithms and API. Without cgo this package
// falls back to pure: see [Backend].
//
// Any item type works. One without Go pointers is copied into the C ring (for
// [LFQ], up to 8 bytes). Any other stays in Go memory while C runs the queue, and
// such a queue cannot be shared.
package ringq

import (
	"context"
	"iter"
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

// Queue is a bounded concurrent FIFO queue. All seven kinds and [File] implement it.
// [pure.Queue] has its contract.
type Queue[T any] = pure.Queue[T]

// The errors. Package pure has the same values.
var (
	// ErrFull means that a try found no room.
	ErrFull = pure.ErrFull
	// ErrEmpty means that a try found no item.
	ErrEmpty = pure.ErrEmpty
	// ErrClosed means that the queue is closed and, for a dequeue, also drained.
	ErrClosed = pure.ErrClosed
	// ErrCapacity is wrapped by the error for a capacity outside 1 to 2^30, or for
	// more than 16 GiB of storage (1 GiB on 32-bit systems).
	ErrCapacity = pure.ErrCapacity
	// ErrStranded means that a queue which is shared with other processes is closed, but that an
	// unfinished enqueue has held up its last items for 500 ms. It wraps [ErrClosed].
	ErrStranded = pure.ErrStranded
	// ErrTooLarge is wrapped by the error for a message above [Messages.MaxSize].
	ErrTooLarge = pure.ErrTooLarge
	// ErrBusy is wrapped by the errors for a second consumer of a [Messages], for a 1024th opener,
	// and for the opener of a file that is being repaired.
	ErrBusy = pure.ErrBusy
)

// Batches dequeues size items at a time, or fewer once wait has passed since it took the
// first of them. With a wait of 0 or less, a batch is whatever is there. No batch is empty.
//
// When the queue is closed and drained, or ctx is done, it yields what it holds and ends.
// Leaving the loop early loses no item. The slice is cleared and reused after each turn.
// The iterator is single-use: a second loop goes on from where the first stopped.
//
// It works on any [Queue]. On those of this package and of pure, the consumer is woken for
// a batch's first item and for its last, and not in between. On one that is shared with C, it
// looks about once a millisecond while items trickle in. On any other, a wrapper too, each item may wake it.
//
// It panics if size is less than 1.
func Batches[T any](ctx context.Context, q Queue[T], size int, wait time.Duration) iter.Seq[[]T] {
	return core.Batches(ctx, q, size, wait)
}

// Batcher is [Batches] with a way to flush. One goroutine ranges over its All, and any may call its
// Flush, which waits until the items so far have been yielded. [pure.Batcher] has the details.
type Batcher[T any] = pure.Batcher[T]

// NewBatcher returns a [Batcher] for batches of size items, or of fewer once wait has passed.
// It panics if size is less than 1.
func NewBatcher[T any](q Queue[T], size int, wait time.Duration) *Batcher[T] {
	return pure.NewBatcher(q, size, wait)
}

// Kind names an algorithm. The values are those of C's ringq_kind.
type Kind int

// The seven kinds.
const (
	KindSeq Kind = iota + 1
	KindLFQ
	KindMPSC
	KindFFQ
	KindFFQM
	KindOverwrite
	KindSPSC
)

// Each constructor names all that it needs and no more, as that is compiled for each item type.
// Backend is a constant, so the branch that is not taken costs nothing.

// Seq is the default, and the one to use in place of a channel: many producers, many consumers.
type Seq[T any] struct {
	methods[T]
	exportable
}

// NewSeq returns an empty [Seq], or an error that wraps [ErrCapacity].
func NewSeq[T any](capacity int) (*Seq[T], error) {
	q := new(Seq[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewSeq[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.Seq, capacity))
}

// LFQ is a lock-free queue for many producers and many consumers. A stalled
// thread stops no one's tries, and full and empty are always exact.
type LFQ[T any] struct {
	methods[T]
	exportable
}

// NewLFQ returns an empty [LFQ], or an error that wraps [ErrCapacity].
func NewLFQ[T any](capacity int) (*LFQ[T], error) {
	q := new(LFQ[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewLFQ[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.LFQ, capacity))
}

// MPSC is a queue for fan-in: many producers, and one consumer at a time. A try
// ends in a bounded number of its own steps, whatever other producers do. The race
// detector reports a second consumer.
type MPSC[T any] struct {
	methods[T]
	exportable
}

// NewMPSC returns an empty [MPSC], or an error that wraps [ErrCapacity].
func NewMPSC[T any](capacity int) (*MPSC[T], error) {
	q := new(MPSC[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewMPSC[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.MPSC, capacity))
}

// FFQ is a queue for fan-out: one producer at a time, and many consumers. The
// producer skips a slot that a slow consumer still holds, which uses up a place
// until consumers pass it. The race detector reports a second producer.
type FFQ[T any] struct {
	methods[T]
	exportable
}

// NewFFQ returns an empty [FFQ], or an error that wraps [ErrCapacity].
func NewFFQ[T any](capacity int) (*FFQ[T], error) {
	q := new(FFQ[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewFFQ[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.FFQ, capacity))
}

// FFQM is [FFQ] for many producers.
type FFQM[T any] struct {
	methods[T]
	exportable
}

// NewFFQM returns an empty [FFQM], or an error that wraps [ErrCapacity].
func NewFFQM[T any](capacity int) (*FFQM[T], error) {
	q := new(FFQM[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewFFQM[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.FFQM, capacity))
}

// Overwrite is a queue for one producer and one consumer at a time, whose
// producer never waits and never gets [ErrFull]: when it is full, the oldest item
// is dropped. Items can be filled and read in place. The race detector reports a
// second producer or consumer.
type Overwrite[T any] struct {
	methods[T]
	exportable
}

// NewOverwrite returns an empty [Overwrite], or an error that wraps [ErrCapacity].
func NewOverwrite[T any](capacity int) (*Overwrite[T], error) {
	q := new(Overwrite[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewOverwrite[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.Overwrite, capacity))
}

// SPSC is a queue for one producer and one consumer at a time. Both are wait-free,
// and items can be filled and read in place. The race detector reports a second
// producer or consumer.
type SPSC[T any] struct {
	methods[T]
	exportable
}

// NewSPSC returns an empty [SPSC], or an error that wraps [ErrCapacity].
func NewSPSC[T any](capacity int) (*SPSC[T], error) {
	q := new(SPSC[T])
	if Backend == "go" {
		return unlessFailed(q, fallBack(q, &q.methods, pure.NewSPSC[T], capacity))
	}
	return unlessFailed(q, build(q, &q.methods, &q.exportable, &kinds.SPSC, capacity))
}

// newOfKind returns a zero value of a kind's public type, and its two parts.
func newOfKind[T any](kind Kind) (Queue[T], *methods[T], *exportable) { //nolint:unused // without cgo
	q := new(Seq[T]) // they all have the same fields
	return [...]Queue[T]{
		KindSeq: q, KindLFQ: (*LFQ[T])(q), KindMPSC: (*MPSC[T])(q), KindFFQ: (*FFQ[T])(q), KindFFQM: (*FFQM[T])(q),
		KindOverwrite: (*Overwrite[T])(q), KindSPSC: (*SPSC[T])(q),
	}[kind], &q.methods, &q.exportable
}

// fallBack makes the public type at owner run on the queue inside its twin. Calling the twin's methods
// would copy each item again.
func fallBack[T, P any](owner any, q *methods[T], newTwin func(int) (P, error), capacity int) error {
	twin, err := newTwin(capacity)
	if err == nil {
		q.handle = core.NewHandle(core.Find[T](twin), owner)
	}
	return err
}

func unlessFailed[P any](q P, err error) (none P, _ error) {
	if err != nil {
		return none, err
	}
	return q, nil
}

// As in package pure, this lets the user's package inline our internal functions.
var _ = [...]any{NewSeq[bool], NewOverwrite[bool], NewSPSC[bool]}
