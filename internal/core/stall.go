package core

// A stall is a slot that a call in flight has claimed, and not yet handed on. The ring's try then says full
// or empty, although its counters do not. This file has the calls that wait for a stall to end without
// joining a wait queue: Seq's exact tries, and its forced enqueue.

import (
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// isExact reports whether tries wait for stalls. On a shared ring they must not, as a peer may never go on.
func (q *Queue[T]) isExact() bool { return q.waitsForSlot && q.listener.Load() == nil }

// confirm follows a try that said full or empty, and gives the final answer. On an exact queue it tries
// again until the counters agree, so that the answer was true at one moment of the call.
func (q *Queue[T]) confirm(op operation, items []T) Result {
	s := op.side()
	for polls := uint(0); q.isExact(); polls++ {
		if !q.isReady(s, items) {
			return blockedResult(s)
		}
		if polls > 0 {
			waitForSlot(polls - 1)
		}
		if r := q.try(op, items, Brief); !r.blocks() {
			q.ServeIfWaiting(s.Other())
			return r
		}
	}
	q.suspectStall(s)
	return blockedResult(s)
}

// tryBatch goes on after a short batch on an exact queue, as a stall may be what ended that.
func (q *Queue[T]) tryBatch(op operation, items []T) (int, error) {
	moved := 0
	for moved < len(items) {
		n, err := q.move(NoWait, op, items[moved:])
		if moved += n; moved == 0 {
			return 0, err
		}
		if n == 0 || !q.isExact() {
			break
		}
	}
	return moved, nil
}

// ForceEnqueue is documented in package pure. It is a function that is given the ring, for the reasons in inplace.go.
func ForceEnqueue[T any](q *Queue[T], ring EvictingRing[T], item, evicted *T) (bool, error) {
	const mostSharedPolls = prim.Spins + prim.Yields + 40 // about half a second
	if q.onlyConsumersWait() && q.handOff(item) {         // which also shows escape analysis that the item is kept
		return false, nil
	}
	for polls := uint(0); ; polls++ {
		hasEvicted, r := ring.ForceEnqueue(prim.NoEscape(item), prim.NoEscape(evicted))
		if r > 0 {
			q.ServeIfWaiting(Consumers)
		}
		if r != Full || polls >= mostSharedPolls && !q.isExact() {
			return hasEvicted, r.Err()
		}
		Patient.Pause(0) // mostly it has lost to a rival, who now keeps the cache lines for many calls
		waitForSlot(polls)
	}
}

// waitForSlot is backOffFromStall for a call that no one will wake. It yields for about a tenth of a millisecond
// before it sleeps, as the shortest sleep can take ten times that.
func waitForSlot(polls uint) {
	const yieldNs = 3000
	switch {
	case polls < prim.Spins:
		backOffFromStall(nil, nil, polls)
	case polls < prim.Spins+prim.Yields:
		prim.Pause(yieldNs)
		prim.LetOthersRun()
	default:
		backOffFromStall(new(prim.Parker), nil, polls-prim.Yields)
	}
}

// backOffFromStall gives the stalled call time to go on. It is either a few instructions from its
// end, or else not running, and then spinning will not help.
func backOffFromStall(p *prim.Parker, cancel <-chan struct{}, polls uint) prim.Event {
	const (
		firstSpinNs   = 64
		firstSleep    = 62500 * time.Nanosecond
		mostDoublings = 8 // to 16 ms
	)
	if polls < prim.Spins {
		prim.Pause(firstSpinNs << polls)
		return prim.Stalled
	}
	return p.ParkFor(firstSleep<<min(polls-prim.Spins, mostDoublings), cancel)
}
