// Package ringq has seven bounded concurrent FIFO queues that are written in C,
// and that goroutines can share with C threads and other processes.
//
// Start with [Seq]. [pure.Queue] has the contract that all seven keep. To share a
// queue, see [Seq.Export], [Import] and [CreateFile]. Between processes, start with
// [Messages], which carries bytes of any length and survives a kill.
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
	"unsafe"

	"github.com/ringq/ringq/internal/core"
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
	// ErrBusy is wrapped by the errors for a second consumer of a [Messages], and for a 1024th opener.
	ErrBusy = pure.ErrBusy
)

// Batches dequeues size items at a time, or fewer once wait has passed since it took the
// first of them. With a wait of 0 or less, a batch is whatever is there. No batch is empty.
//
// When the queue is closed and drained, or ctx is done, it yields what it holds and ends.
// Leaving the loop early loses no item. The slice is cleared and reused after each turn.
//
// It works on any [Queue]. On those of this package and of pure, the consumer is woken for
// a batch's first item and for its last, and not in between. On one that is shared with C, it
// looks about once a millisecond while items trickle in.
//
// It panics if size is less than 1.
func Batches[T any](ctx context.Context, q Queue[T], size int, wait time.Duration) iter.Seq[[]T] {
	return core.Batches(ctx, q, size, wait)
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

// Seq is the default, and the fastest general queue: many producers, many consumers.
type Seq[T any] struct{ exportable[T] }

// NewSeq returns an empty [Seq], or an error that wraps [ErrCapacity].
func NewSeq[T any](capacity int) (*Seq[T], error) {
	q, err := newQueue[T](KindSeq, capacity)
	return unlessFailed(&Seq[T]{q}, err)
}

// LFQ is a lock-free queue for many producers and many consumers. A stalled
// thread stops no one's tries, and full and empty are always exact.
type LFQ[T any] struct{ exportable[T] }

// NewLFQ returns an empty [LFQ], or an error that wraps [ErrCapacity].
func NewLFQ[T any](capacity int) (*LFQ[T], error) {
	q, err := newQueue[T](KindLFQ, capacity)
	return unlessFailed(&LFQ[T]{q}, err)
}

// MPSC is a queue for fan-in: many producers, and one consumer at a time. A try
// ends in a bounded number of its own steps, whatever other producers do. The race
// detector reports a second consumer.
type MPSC[T any] struct{ exportable[T] }

// NewMPSC returns an empty [MPSC], or an error that wraps [ErrCapacity].
func NewMPSC[T any](capacity int) (*MPSC[T], error) {
	q, err := newQueue[T](KindMPSC, capacity)
	return unlessFailed(&MPSC[T]{q}, err)
}

// FFQ is a queue for fan-out: one producer at a time, and many consumers. The
// producer skips a slot that a slow consumer still holds, which uses up a place
// until consumers pass it. The race detector reports a second producer.
type FFQ[T any] struct{ exportable[T] }

// NewFFQ returns an empty [FFQ], or an error that wraps [ErrCapacity].
func NewFFQ[T any](capacity int) (*FFQ[T], error) {
	q, err := newQueue[T](KindFFQ, capacity)
	return unlessFailed(&FFQ[T]{q}, err)
}

// FFQM is [FFQ] for many producers.
type FFQM[T any] struct{ exportable[T] }

// NewFFQM returns an empty [FFQM], or an error that wraps [ErrCapacity].
func NewFFQM[T any](capacity int) (*FFQM[T], error) {
	q, err := newQueue[T](KindFFQM, capacity)
	return unlessFailed(&FFQM[T]{q}, err)
}

// Overwrite is a queue for one producer and one consumer at a time, whose
// producer never waits and never gets [ErrFull]: when it is full, the oldest item
// is dropped. Items can be filled and read in place. The race detector reports a
// second producer or consumer.
type Overwrite[T any] struct{ exportable[T] }

// NewOverwrite returns an empty [Overwrite], or an error that wraps [ErrCapacity].
func NewOverwrite[T any](capacity int) (*Overwrite[T], error) {
	q, err := newQueue[T](KindOverwrite, capacity)
	return unlessFailed(&Overwrite[T]{q}, err)
}

// SPSC is a queue for one producer and one consumer at a time. Both are wait-free,
// and items can be filled and read in place. At small capacities [Seq] can be faster.
// The race detector reports a second producer or consumer.
type SPSC[T any] struct{ exportable[T] }

// NewSPSC returns an empty [SPSC], or an error that wraps [ErrCapacity].
func NewSPSC[T any](capacity int) (*SPSC[T], error) {
	q, err := newQueue[T](KindSPSC, capacity)
	return unlessFailed(&SPSC[T]{q}, err)
}

func unlessFailed[Q any](q *Q, err error) (*Q, error) {
	if err != nil {
		return nil, err
	}
	return q, nil
}

// exportable is a queue of any of the seven kinds.
type exportable[T any] struct {
	queue[T]
	exporter interface {
		export() (unsafe.Pointer, func(), error)
	}
}

// Export shares the queue with C: p is a ringq* for the calls in ringq.h. It is
// valid until release, which must wait until C has finished with it and may be
// called more than once. The queue lives on in Go. Each Export needs its own release.
//
// Either language may be on either side, and a single producer or consumer is one
// in Go and C together. Export fails if T holds Go pointers or, for [LFQ], takes
// more than 8 bytes. See docs/sharing.md.
func (q *exportable[T]) Export() (p unsafe.Pointer, release func(), err error) {
	return q.exporter.export()
}

// Import opens a queue that C made and still owns: p is its ringq*. T must hold no
// Go pointers and have the queue's item size. The result is a *[Seq], *[LFQ] and so
// on, by the queue's kind.
//
// C may free the queue once all calls on it have returned. After Readable or
// Writable, first call Close, unless the queue is freed by ringq_destroy. See
// docs/sharing.md.
func Import[T any](p unsafe.Pointer) (Queue[T], error) { return importQueue[T](p) }

// As in package pure, this lets the user's package inline our internal functions.
var _ = [...]any{NewSeq[bool], NewOverwrite[bool], NewSPSC[bool]}
