package core

import (
	"errors"
	"fmt"
	"io/fs"
)

// Result is how many items a call moved or, if none, why. It is C's rq_result.
type Result int

// The reasons.
const (
	Full       Result = -1
	Empty      Result = -2
	Closed     Result = -3
	Cancelled  Result = -4 // the context is done
	Unprepared Result = -5
	Stranded   Result = -7
	TooLarge   Result = -8
	Busy       Result = -9
	Damaged    Result = -10
	System     Result = -11
	Released   Result = -13 // arises only in Go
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

// errorFor is indexed by a negated reason.
var errorFor = [...]error{
	-Full:       ErrFull,
	-Empty:      ErrEmpty,
	-Closed:     ErrClosed,
	-Unprepared: errors.New("ringq: EnqueueCommit without EnqueuePrepare"),
	-Stranded:   ErrStranded,
	-TooLarge:   ErrTooLarge,
	-Busy:       fmt.Errorf("%w: it has a live consumer already, and takes only one", ErrBusy),
	-Damaged:    errors.New("ringq: the block is damaged: a length or an offset is impossible"),
	-System:     errors.New("ringq: the system refused the consumer's lock on the file"),
	-Released:   fmt.Errorf("ringq: the queue file was released: %w", fs.ErrClosed),
}

// Err is nil if items moved, or else the reason as an error. For Cancelled, ask the context.
func (r Result) Err() error { return errorFor[-min(r, 0)] }

// blocks reports whether a waiting call goes on waiting after this result.
func (r Result) blocks() bool { return r == Full || r == Empty }

// blockedResult is what a try on this side gives if it cannot go on.
func blockedResult(s Side) Result {
	if s == Producers {
		return Full
	}
	return Empty
}

// After is the result of a batch that moved some items and then failed with r.
func (r Result) After(moved int) Result {
	if moved > 0 {
		return Result(moved)
	}
	return r
}
