package pure

import (
	"context"
	"iter"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
)

// Messages is a queue of byte strings of any length, for many producers and one consumer. In a file
// it is shared with other processes, in Go or C, and survives the death of any of them at any point.
// See docs/sharing.md.
//
// Messages arrive whole, exactly once and in order. Waits, contexts and Close are as on a [Queue].
// Each message takes up its length, and at least a byte, rounded up to a multiple of 16 (32 or 64
// above a capacity of 256 MiB).
//
// An opener's first dequeue makes it the consumer, until its Release or its death. Other openers'
// dequeues then give an error that wraps [ErrBusy]. If two overlap on one value, either may get it.
type Messages messages.Queue

// NewMessages returns an empty queue of so many bytes, for this process alone, or an error that
// wraps [ErrCapacity].
func NewMessages(capacity int) (*Messages, error) { return newMessages(capacity) }

// CreateMessages makes a queue of so many bytes in a new file with mode 0600, and fails if path
// exists. The file appears whole or not at all. It needs Linux.
func CreateMessages(path string, capacity int) (*Messages, error) {
	return createMessages(path, capacity)
}

// OpenMessages opens a file of messages, which can be open 1023 times at once. If it holds no such
// queue, the error names the cause, and the file is left as it was. It needs Linux.
func OpenMessages(path string) (*Messages, error) { return openMessages(path) }

func (m *Messages) queue() *messages.Queue { return (*messages.Queue)(m) }

// TryEnqueue adds a copy of a message without waiting. It returns nil, [ErrFull], [ErrClosed] or an
// error that wraps [ErrTooLarge]. It waits for no other call, so while one is in flight it may say full early.
func (m *Messages) TryEnqueue(msg []byte) error {
	return m.enqueue(core.NoWait, messages.NoEscape(msg))
}

// Enqueue waits for room and adds a copy of a message. It returns nil, [ErrClosed], ctx.Err() or, at
// once, an error that wraps [ErrTooLarge]. It looks at ctx only if it has to wait. As a waiting call
// leaves msg with the queue, Go puts that on the heap, so reuse it.
func (m *Messages) Enqueue(ctx context.Context, msg []byte) error { return m.enqueue(ctx, msg) }

// Write waits for room and adds p as one message.
func (m *Messages) Write(p []byte) (int, error) {
	if err := m.enqueue(context.Background(), p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// EnqueuePrepare waits for room for size bytes, to be written in place. That fixes the message's
// turn, so later ones wait until it is committed or aborted, and its holder must not wait for more
// room. The errors are those of Enqueue, so with a ctx that is done it never waits.
func (m *Messages) EnqueuePrepare(ctx context.Context, size int) (Reservation, error) {
	r, err := m.queue().Prepare(ctx, size)
	return Reservation(r), err
}

// TryDequeue appends the oldest message to buf without waiting. It returns nil, [ErrEmpty] or, once
// the queue is closed and drained, [ErrClosed]. With an error it returns buf as it was. It waits for
// no other call, so it says empty behind an enqueue that is in flight, or an open reservation.
func (m *Messages) TryDequeue(buf []byte) ([]byte, error) { return m.dequeue(core.NoWait, buf) }

// Dequeue waits for a message and appends it to buf. It returns nil, ctx.Err() or, once the queue is
// closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (m *Messages) Dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	return m.dequeue(ctx, buf)
}

// All yields each message in place, until the queue is closed and drained, ctx is done, or a dequeue
// fails: see [Messages.Err]. It looks at ctx before each message.
//
// A message leaves the queue when the loop's body ends, also by break or return, and its bytes must
// not be used after that. If the body panics, or its goroutine or process ends in it, the message stays.
// It keeps its room meanwhile, so the body must not wait to enqueue on the same queue.
//
// The iterator is single-use: a second loop goes on from where the first stopped.
func (m *Messages) All(ctx context.Context) iter.Seq[[]byte] { return m.queue().All(ctx) }

// Peek waits for the oldest message and returns it in place. The message stays in the queue until [Messages.Pop],
// so a handler that fails can leave it for the next Peek, dequeue or consumer. Its bytes must not be used after
// any of those, or after Release. The errors are those of Dequeue, so with a ctx that is done it never waits.
func (m *Messages) Peek(ctx context.Context) ([]byte, error) { return m.queue().Peek(ctx) }

// Pop dequeues the message from the last Peek. It fails if there is none, or if a dequeue has come since.
func (m *Messages) Pop() error { return m.queue().Pop() }

// Peers returns how many other live openers the file has, in this process too, and whether one of those is its
// consumer. So either side can learn that the other has gone. It makes two system calls for each opener.
// A queue from [NewMessages] has none.
func (m *Messages) Peers() (others int, hasConsumer bool, err error) { return m.queue().Peers() }

// Err returns the failure that ended the last loop over All, such as a second consumer, a damaged
// file or a Release. It is nil if the loop was left, the queue was closed or ctx was done.
func (m *Messages) Err() error { return m.queue().Err() }

// Readable returns a channel that is ready once a dequeue is worth trying, or the queue is closed.
// The try may still fail. Call it anew for each select.
func (m *Messages) Readable() <-chan struct{} { return m.queue().Readable() }

// Close refuses further enqueues, in every process, and wakes every waiter. The consumer still gets
// the messages that were accepted or reserved. Anyone may call it, at any time, more than once.
func (m *Messages) Close() { m.queue().Close() }

// Release unmaps the file and gives up being its consumer. It does not close the queue, and may be
// called more than once. Waiting and later calls return an error that wraps [io/fs.ErrClosed].
// A running call, an open [Reservation] or the body of a loop over All keeps the file until it ends.
func (m *Messages) Release() error { return m.queue().Release() }

// Len returns the number of messages, with those that are reserved. It is exact when no call is running.
// While the queue holds an aborted reservation, or a dead producer's, it reads each message's descriptor up to there.
func (m *Messages) Len() int { return m.queue().Len() }

// Cap returns the capacity in bytes.
func (m *Messages) Cap() int { return m.queue().Cap() }

// MaxSize returns the length of the longest message, which an empty queue always takes. It is about
// half of the capacity, and never less than a quarter.
func (m *Messages) MaxSize() int { return m.queue().MaxSize() }

// Dropped returns how many unfinished messages of dead producers the queue's consumers have passed.
func (m *Messages) Dropped() uint64 { return m.queue().Dropped() }

// IsStale reports whether the path by which m was opened no longer names its file, which has been
// removed or replaced. It is false after Release, and for a queue from [NewMessages].
func (m *Messages) IsStale() bool { return m.queue().IsStale() }

// Reservation is room for one message, from [Messages.EnqueuePrepare] until its Commit or Abort.
// Do not copy it meanwhile.
type Reservation messages.Reservation

// Bytes returns the room, which holds old bytes. They must not be used once the reservation has ended.
func (r *Reservation) Bytes() []byte { return (*messages.Reservation)(r).Bytes() }

// Commit enqueues the first length bytes, even if the queue has been closed since the prepare. It
// fails, and changes nothing, if the reservation is shorter or has ended.
// The message keeps the whole reservation's room until it is dequeued, so reserve little more than you need.
func (r *Reservation) Commit(length int) error { return (*messages.Reservation)(r).Commit(length) }

// Abort ends the reservation with no message. Its room is free once the consumer has passed it.
// After a Commit it does nothing, so it can be deferred.
func (r *Reservation) Abort() { (*messages.Reservation)(r).Abort() }
