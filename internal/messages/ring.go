// Package messages turns a message ring, in Go or in C, into the Messages of both packages.
package messages

import (
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// Ring is messages.h. Its methods never wait, bar Nap. They wake those who sleep on the block, as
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
	IsHeldUp() bool
	Insist(size int) bool
	Relent()
	Announce(s relay.Side) uint32
	Nap(s relay.Side, announced uint32, most time.Duration) // for ever, if that is negative
	Wake(s relay.Side)

	Bytes(offset, size uint64) []byte
	Sizes() Sizes
	Grains() (used int64, soFar uint32)
	Len() int64
	Dropped() uint64
	IsStale() bool
	// Release is the last call.
	Release()
}

// lend lets a buffer stay on its owner's stack while a [Ring] copies to or from it.
func lend(buffer []byte) []byte { return *prim.Lend(&buffer) }

// Claim is a ringq_reservation, with an offset in the block in place of the pointer.
type Claim struct{ Offset, Size, Index, Word uint64 }

// Sizes are a ring's constants.
type Sizes struct{ Capacity, Grains, MaxSize int }
