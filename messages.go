package ringq

import (
	"context"
	"iter"

	"github.com/ringq/ringq/pure"
)

// Messages is a queue of byte strings of any length, for many producers and one consumer. In a file
// it is shared with other processes, in Go or C, and survives the death of any of them at any point.
// See docs/sharing.md.
//
// It is [pure.Messages] around the C ring. That type has the contract, and documents each method in full.
type Messages pure.Messages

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

func (m *Messages) shared() *pure.Messages { return (*pure.Messages)(m) }

// TryEnqueue adds a copy of a message. It waits for no other call, so while one is in flight it may say full early.
func (m *Messages) TryEnqueue(msg []byte) error { return m.shared().TryEnqueue(msg) }

// Enqueue waits for room and adds a copy of a message.
func (m *Messages) Enqueue(ctx context.Context, msg []byte) error {
	return m.shared().Enqueue(ctx, msg)
}

// Write waits for room and adds p as one message.
func (m *Messages) Write(p []byte) (int, error) { return m.shared().Write(p) }

// EnqueuePrepare waits for room for size bytes, to be written in place.
func (m *Messages) EnqueuePrepare(ctx context.Context, size int) (Reservation, error) {
	r, err := m.shared().EnqueuePrepare(ctx, size)
	return Reservation(r), err
}

// TryDequeue appends the oldest message to buf. It waits for no other call, so it says empty
// behind an enqueue that is in flight, or an open reservation.
func (m *Messages) TryDequeue(buf []byte) ([]byte, error) { return m.shared().TryDequeue(buf) }

// Dequeue waits for a message and appends it to buf.
func (m *Messages) Dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	return m.shared().Dequeue(ctx, buf)
}

// All yields each message in place. The iterator is single-use.
func (m *Messages) All(ctx context.Context) iter.Seq[[]byte] { return m.shared().All(ctx) }

// Peek waits for the oldest message and returns it in place. It stays in the queue until Pop.
func (m *Messages) Peek(ctx context.Context) ([]byte, error) { return m.shared().Peek(ctx) }

// Pop dequeues the message from the last Peek.
func (m *Messages) Pop() error { return m.shared().Pop() }

// Peers returns how many other live openers the file has, and whether one of those is its consumer.
func (m *Messages) Peers() (others int, hasConsumer bool, err error) { return m.shared().Peers() }

// Err returns the failure that ended the last loop over All.
func (m *Messages) Err() error { return m.shared().Err() }

// Readable returns a channel that is ready once a dequeue is worth trying.
func (m *Messages) Readable() <-chan struct{} { return m.shared().Readable() }

// Close refuses further enqueues, in every process, and wakes every waiter.
func (m *Messages) Close() { m.shared().Close() }

// Release unmaps the file and gives up being its consumer.
func (m *Messages) Release() error { return m.shared().Release() }

// Len returns the number of messages. While the queue holds an aborted reservation, or a dead producer's, it
// reads each message's descriptor up to there.
func (m *Messages) Len() int { return m.shared().Len() }

// Cap returns the capacity in bytes.
func (m *Messages) Cap() int { return m.shared().Cap() }

// MaxSize returns the length of the longest message.
func (m *Messages) MaxSize() int { return m.shared().MaxSize() }

// Dropped counts the unfinished messages of dead producers.
func (m *Messages) Dropped() uint64 { return m.shared().Dropped() }

// IsStale reports whether the file has been removed or replaced.
func (m *Messages) IsStale() bool { return m.shared().IsStale() }

// Reservation is room for one message, from [Messages.EnqueuePrepare] until its Commit or Abort.
// Do not copy it meanwhile. [pure.Reservation] documents its methods in full.
type Reservation pure.Reservation

// Bytes returns the room.
func (r *Reservation) Bytes() []byte { return (*pure.Reservation)(r).Bytes() }

// Commit enqueues the first length bytes.
func (r *Reservation) Commit(length int) error { return (*pure.Reservation)(r).Commit(length) }

// Abort ends the reservation with no message.
func (r *Reservation) Abort() { (*pure.Reservation)(r).Abort() }
