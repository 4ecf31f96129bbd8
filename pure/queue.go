// Package pure has bounded concurrent FIFO queues, in Go alone:
//
//	ctx := context.Background()
//	q, err := pure.NewSeq[string](1024)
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
//
// [Queue] has the contract that all but Messages keep. docs/channels.md sets each idiom of channels beside ours.
//
// This is the twin of package ringq, with the same algorithms and API but no cgo or linkname. It is the
// faster of the two for a program that is all Go.
//
// On amd64 a release store and a prefetch are written in assembly. The build tag
// purego leaves that out.
package pure

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/core"
)

// Queue is a bounded concurrent FIFO queue. All seven kinds implement it, here and
// in package ringq.
//
// Every value is an item, zero and nil too. No item is lost or doubled, except that [Overwrite] drops
// and counts its oldest when it is full. If one enqueue ends before another starts, its item is taken
// first. The capacity is exact. A queue needs no freeing, and lets go of an item that has left it.
//
// A try never waits for room or for an item. On [Seq] and [LFQ] its full and empty are exact, as a
// channel's are, and Seq may wait for the last few instructions of another call to know. Any other queue,
// and a Seq that is shared with C or a process, does not wait for a call in flight, and may say so early.
//
// A waiting call sleeps and holds no thread, though a queue that is shared with C
// holds one for each side. It looks at its context only when it would wait, and if
// cancelled has moved nothing beyond the count it returns.
//
// Waiting calls are served in the order of their arrival, so none starves. A try may
// pass them. The goroutines that select on Readable, or on Writable, share one turn among those calls.
// They are all woken together, so a pool of workers should call Dequeue.
//
// Under testing/synctest, make a queue in the bubble that selects on it. Like a channel,
// a queue that was made in a bubble must not be used outside it.
//
// Go copies an item that is passed by value, and allocates those copies if it is very
// large. The batch calls copy it once and allocate nothing.
//
// An empty slice moves nothing and is no error.
type Queue[T any] interface {
	// TryEnqueue adds an item, or returns ErrFull or ErrClosed.
	TryEnqueue(item T) error
	// TryDequeue takes the oldest item, or returns ErrEmpty or ErrClosed.
	TryDequeue() (T, error)
	// TryEnqueueBatch adds the first items that fit, and fails only if none do.
	TryEnqueueBatch(items []T) (int, error)
	// TryDequeueBatch takes up to len(into) items, and fails only if there are none.
	TryDequeueBatch(into []T) (int, error)
	// Enqueue waits for room and adds an item, or returns ErrClosed or ctx.Err().
	Enqueue(ctx context.Context, item T) error
	// Dequeue waits for an item and takes it, or returns ErrClosed or ctx.Err().
	Dequeue(ctx context.Context) (T, error)
	// EnqueueBatch waits until all the items are in, and returns how many are.
	EnqueueBatch(ctx context.Context, items []T) (int, error)
	// DequeueBatch waits for one item, and takes up to len(into).
	DequeueBatch(ctx context.Context, into []T) (int, error)
	// All dequeues until the queue is closed and drained, or ctx is done.
	All(ctx context.Context) iter.Seq[T]
	// Readable is ready once a dequeue is worth trying. Call it anew for each select.
	Readable() <-chan struct{}
	// Writable is ready once an enqueue is worth trying. Call it anew for each select.
	Writable() <-chan struct{}
	// Close refuses further enqueues and wakes every waiter.
	Close()
	// Len returns the number of items.
	Len() int
	// Cap returns the capacity.
	Cap() int
}

// The errors. Package ringq has the same values.
var (
	// ErrFull means that a try found no room.
	ErrFull = core.ErrFull
	// ErrEmpty means that a try found no item.
	ErrEmpty = core.ErrEmpty
	// ErrClosed means that the queue is closed and, for a dequeue, also drained.
	ErrClosed = core.ErrClosed
	// ErrCapacity is wrapped by the error for a capacity outside 1 to 2^30, or for
	// more than 16 GiB of storage (1 GiB on 32-bit systems).
	ErrCapacity = core.ErrCapacity
	// ErrStranded means that a queue which is shared with other processes is closed, but that an
	// unfinished enqueue has held up its last items for 500 ms. It wraps [ErrClosed].
	ErrStranded = core.ErrStranded
	// ErrTooLarge is wrapped by the error for a message above [Messages.MaxSize].
	ErrTooLarge = core.ErrTooLarge
	// ErrBusy is wrapped by the errors for a second consumer of a [Messages], for a 1024th opener,
	// and for the opener of a file that is being repaired.
	ErrBusy = core.ErrBusy
)
