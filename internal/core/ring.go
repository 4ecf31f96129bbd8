// Package core is what packages ringq and pure share. It turns a [Ring], which only tries, into a
// [Queue] that also waits, wakes and reports errors.
package core

import "github.com/ringq/ringq/internal/prim"

// Side is the producers or the consumers of a queue. It is C's rq_side.
type Side uint32

// The sides.
const (
	Producers Side = iota
	Consumers
)

// Other returns the opposite side.
func (s Side) Other() Side { return s ^ 1 }

// Ring is an algorithm, in Go or in C. None of its methods waits, or wakes a goroutine. The queue
// may hold its lock while it calls them.
type Ring[T any] interface {
	// Enqueue and Dequeue move as many of the items as they can. The slice is not empty. It may lie
	// on the caller's stack, so they must not keep it.
	Enqueue(items []T, backOff BackOff) Result
	Dequeue(into []T, backOff BackOff) Result

	// CanEnqueue and CanDequeue report whether a try is worth making, which it also is on a closed
	// queue. They count a slot that a call has claimed and not yet handed on, so the try may still fail.
	// A no is firm: whichever call unblocks that side has yet to claim its slot, so a goroutine may park.
	// If CanDequeue says no, the queue was also empty and open at one moment of the call.
	//
	// CanEnqueue is given the items that are waiting, if there are any, as messages differ in size.
	CanEnqueue(items []T) bool
	CanDequeue() bool

	// Length is the number of slots in use. It may be out of range under traffic.
	Length() int64
	Close()
}

// InPlaceRing is what the [Ring] of Overwrite or SPSC has too.
type InPlaceRing[T any] interface {
	// Prepare gives the place of a side's next item. Until a commit, it gives the same place again.
	Prepare(s Side) (*T, Result)
	Commit(s Side) Result
}

// StallingRing is what a [Ring] has too if its tries can fail while CanEnqueue or CanDequeue says yes.
type StallingRing interface {
	// IsStalled reports whether that is so now, on an open queue: a call in flight has the side's next slot.
	IsStalled(s Side) bool
}

// EvictingRing is what the [Ring] of Seq has too.
type EvictingRing[T any] interface {
	// ForceEnqueue takes out the oldest item if the ring is full. It gives Full if another call has that
	// slot, or has just taken it.
	ForceEnqueue(item, evicted *T) (hasEvicted bool, _ Result)
}

// BackOff is how many nanoseconds a call pauses after its first lost race. It is C's rq_patience.
type BackOff uint32

const (
	// Brief suits a try, whose caller cares for its latency.
	Brief BackOff = 12
	// Patient suits a waiting call. It lets the winner keep its cache lines for many calls.
	Patient BackOff = 2000
)

// Pause spins, longer for each earlier loss. It does not wait for the winner.
func (b BackOff) Pause(losses uint) {
	const mostDoublings = 3
	prim.Pause(uint32(b) << min(losses, mostDoublings))
}
