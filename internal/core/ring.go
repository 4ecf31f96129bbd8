// Package core is what packages ringq and pure share. It turns a [Ring], which
// only tries, into a whole queue that waits, wakes and reports errors.
package core

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/ringq/ringq/internal/prim"
)

// Ring is the part of an algorithm, in Go or in C, that moves items. None of its methods waits. The
// front wakes the other side's goroutines after each. It may hold a line's lock during one.
//
// An item goes by pointer, so that it is copied once. It may lie on the caller's
// stack, so a ring must not keep the pointer.
type Ring[T any] interface {
	Enqueue(item *T, backOff BackOff) Result
	Dequeue(into *T, backOff BackOff) Result
	EnqueueBatch(items []T, backOff BackOff) Result // len(items) > 0
	DequeueBatch(into []T, backOff BackOff) Result  // len(into) > 0
}

// BackOff is how many nanoseconds a call stays away after its first lost race. It is
// C's rq_patience.
type BackOff uint32

const (
	// Brief suits a try, whose caller cares for its latency.
	Brief BackOff = 12
	// Patient lets the winner keep its cache lines for many calls.
	Patient BackOff = 2000
)

// Pause stays away, longer for each earlier loss. It does not wait for the winner.
func (b BackOff) Pause(losses uint) {
	const mostDoublings = 3
	prim.Pause(uint32(b) << min(losses, mostDoublings))
}

// Counters is the part of an algorithm that moves no items.
type Counters interface {
	// CanEnqueue and CanDequeue are false only if the queue is open and whichever
	// call unblocks that side has yet to make its claim, so that it will see a
	// sleeper. See [Line]. If CanDequeue is false, the queue was also empty and
	// open at one moment of the call.
	CanEnqueue() bool
	CanDequeue() bool
	// Length may be out of range under traffic.
	Length() int64
	// Enqueued is a rough count that wraps, and only tells how busy the ring is.
	Enqueued() uint32
	Close()
}

// InPlaceRing is what the [Ring] of Overwrite or SPSC has too. A prepare that follows another gives the same place.
type InPlaceRing[T any] interface {
	EnqueuePrepare() (*T, Result)
	EnqueueCommit() Result
	DequeuePrepare() (*T, Result)
	DequeueCommit()
}

// Result is how many items a call moved or, if none, why. It is C's rq_result.
type Result int

// The reasons.
const (
	Full       Result = -1
	Empty      Result = -2
	Closed     Result = -3
	Unprepared Result = -5
	Stranded   Result = -7
	TooLarge   Result = -8
	Busy       Result = -9
	Damaged    Result = -10
	System     Result = -11
	Released   Result = -100 // arises only in Go
)

// The errors that both packages export.
var (
	ErrFull     = errors.New("ringq: the queue is full")
	ErrEmpty    = errors.New("ringq: the queue is empty")
	ErrClosed   = errors.New("ringq: the queue is closed")
	ErrCapacity = errors.New("ringq: bad capacity")
	ErrTooLarge = errors.New("ringq: the message is too large")
	ErrBusy     = errors.New("ringq: the queue is busy")
	ErrStranded = fmt.Errorf("%w, but a producer has stopped in mid-call: its item and later ones are stranded", ErrClosed)
)

var (
	errUnprepared = errors.New("ringq: EnqueueCommit without EnqueuePrepare")
	errReleased   = fmt.Errorf("ringq: the queue file was released: %w", fs.ErrClosed)
	errConsumer   = fmt.Errorf("%w: it has a live consumer already, and takes only one", ErrBusy)
	errDamaged    = errors.New("ringq: the block is damaged: a length or an offset is impossible")
	errLock       = errors.New("ringq: the system refused the consumer's lock on the file")
)

// Err is nil if items moved, or else the reason as an error.
func (r Result) Err() error {
	switch r {
	case Full:
		return ErrFull
	case Empty:
		return ErrEmpty
	case Closed:
		return ErrClosed
	case Unprepared:
		return errUnprepared
	case Released:
		return errReleased
	case Stranded:
		return ErrStranded
	case TooLarge:
		return ErrTooLarge
	case Busy:
		return errConsumer
	case Damaged:
		return errDamaged
	case System:
		return errLock
	}
	return nil
}

// blocks reports whether a waiting call goes on waiting after this result.
func (r Result) blocks() bool { return r == Full || r == Empty }

// After is the result of a batch that moved some items and then failed with r.
func (r Result) After(moved int) Result {
	if moved > 0 {
		return Result(moved)
	}
	return r
}
