// Package messages turns a message ring, in Go or in C, into the Messages of both packages.
package messages

import (
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// Ring is csrc/core/messages.h. Its methods never wait, bar SleepFor. They wake those who sleep on the block, as
// the tries of message_calls.c do, and no goroutine.
type Ring interface {
	Enqueue(message []byte, defers bool, backOff core.BackOff) core.Result
	Claim(size int, defers bool, backOff core.BackOff) (Claim, core.Result)
	Fill(c Claim, length int) core.Result
	Abort(c Claim) core.Result
	Peek() ([]byte, core.Result)
	Pop()
	Dequeue(into []byte) (length int, _ core.Result)
	Close()

	CanClaim(size int) bool
	CanDequeue() bool
	IsClosed() bool
	IsHeldUp(checksOwner bool) bool
	RequestRoom(size int) bool
	WithdrawRequest()
	Announce(s core.Side) uint32
	SleepFor(s core.Side, announced uint32, most time.Duration) // for ever, if that is negative
	Wake(s core.Side)

	Bytes(offset, size uint64) []byte
	Sizes() Sizes
	UsedGrains() int64
	Len() int64
	Dropped() uint64
}

// NoEscape lets a buffer stay on its owner's stack during a call that does not keep it.
func NoEscape[B []byte](buffer B) B { return *prim.NoEscape(&buffer) }

// Claim is a ringq_reservation, with an offset in the block in place of the pointer.
type Claim struct{ Offset, Size, Index, Word uint64 }

// Sizes are a ring's constants.
type Sizes struct{ Capacity, Grains, MaxSize int }
