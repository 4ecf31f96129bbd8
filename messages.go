package ringq

import (
	"context"

	"github.com/ringq/ringq/pure"
)

// Messages is a queue of byte strings of any length, for many producers and one consumer. In a file
// it is shared with other processes, in Go or C, and survives the death of any of them at any point.
// See docs/sharing.md.
//
// It runs the C code, and has the contract and the methods of [pure.Messages]:
//   - to send: TryEnqueue, Enqueue, Write and EnqueuePrepare;
//   - to receive: TryDequeue, Dequeue, All, Err and Readable;
//   - to end: Close and Release;
//   - to ask: Len, Cap, MaxSize, Dropped and IsStale.
type Messages struct{ *messagesTwin }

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

// Close and Release are not merely promoted, so that a program can still take them as values from the
// nil that comes with an error.

// Close is [pure.Messages.Close]: it refuses further enqueues, in every process, and wakes every waiter.
func (m *Messages) Close() { m.messagesTwin.Close() }

// Release is [pure.Messages.Release]: it unmaps the file and gives up being its consumer.
func (m *Messages) Release() error { return m.messagesTwin.Release() }

// EnqueuePrepare is [pure.Messages.EnqueuePrepare]: it waits for room for size bytes, to be written in place.
func (m *Messages) EnqueuePrepare(ctx context.Context, size int) (Reservation, error) {
	r, err := m.messagesTwin.EnqueuePrepare(ctx, size)
	return Reservation{r}, err
}

// Reservation is room for one message, from [Messages.EnqueuePrepare] until its Commit or Abort.
// Do not copy it meanwhile. It has the methods of [pure.Reservation]: Bytes, Commit and Abort.
type Reservation struct{ reservationTwin }

// These names hide the embedded fields.
type (
	messagesTwin    = pure.Messages
	reservationTwin = pure.Reservation
)
