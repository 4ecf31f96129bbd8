//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/kinds"
)

// In each script one goroutine is frozen at each of its steps in turn, and thaws
// only when no other can run. A try fails the test if it sleeps, yields or spins,
// unless it is Seq's, and the whole history must keep the contract.

// Seq's and LFQ's answers must be exact all the while. That makes this LFQ's test of being
// lock-free: a frozen goroutine can hide neither an item nor a place.
func TestProgressNoTryWaits(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "the producer", Capacity: 2, Held: 1, Script: "Freeze TryEnqueue TryEnqueueBatch | TryDequeue TryDequeueBatch Len Close TryDequeue"},
		{Name: "the consumer", Capacity: 2, Held: 2, Script: "Freeze TryDequeue TryDequeueBatch | TryEnqueue TryEnqueueBatch Len Close TryEnqueue"},
		{Name: "one of two producers", Capacity: 2, Script: "Freeze TryEnqueue | TryEnqueue TryEnqueueBatch | TryDequeue TryDequeue"},
		{Name: "one of two consumers", Capacity: 2, Held: 2, Script: "Freeze TryDequeue | TryDequeue TryDequeueBatch | TryEnqueue TryEnqueue"},
		{Name: "a waiting producer", Capacity: 1, Held: 1, Script: "Freeze Enqueue | TryDequeue TryDequeue"},
		{Name: "a waiting consumer", Capacity: 1, Script: "Freeze Dequeue | TryEnqueue TryEnqueue"},
		{Name: "a waiting producer, and Close", Capacity: 1, Held: 1, Script: "Freeze Enqueue | TryDequeue TryDequeue Close"},
		{Name: "a waiting consumer, and Close", Capacity: 1, Script: "Freeze Dequeue | TryEnqueue TryEnqueue Close"},
		{Name: "a producer that serves", Capacity: 2, Script: "Dequeue | AwaitIdle Freeze TryEnqueue | AwaitFreeze TryEnqueue Close"},
		{Name: "a selecting consumer", Capacity: 1, Script: "Freeze Readable | TryEnqueue TryEnqueue"},
		{Name: "Close", Capacity: 1, Script: "Freeze Close | TryEnqueue | TryDequeue TryDequeue"},
	}...)
}

func TestProgressLFQGoesRoundTheFrozen(t *testing.T) {
	isLockFree := func(k kinds.Kind) bool { return k.IsLockFree }
	const laps = "| AwaitFreeze TryEnqueue TryEnqueue TryDequeue TryDequeue | AwaitFreeze TryDequeue TryEnqueue"
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "producer", Where: isLockFree, Capacity: 1, Script: "Freeze TryEnqueue" + laps},
		{Name: "consumer", Where: isLockFree, Capacity: 1, Held: 1, Script: "Freeze TryDequeue" + laps},
	}...)
}

// None of these enqueues may wait or be refused.
func TestProgressOverwriteProducerFinishes(t *testing.T) {
	const produce = "| Enqueue EnqueueInPlace TryEnqueueBatch"
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "copying", Only: "Overwrite", Capacity: 1, Script: "Freeze Dequeue TryDequeue" + produce},
		{Name: "in place", Only: "Overwrite", Capacity: 2, Held: 2, Script: "Freeze DequeuePrepare TryDequeue DequeueCommit" + produce},
	}...)
}

func TestProgressProducerPassesFrozenConsumer(t *testing.T) {
	const script = "Freeze TryDequeue | AwaitFreeze GoRound"
	passes := func(k kinds.Kind) bool { return k.Skips || k.IsLockFree }
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "two slots", Where: passes, Capacity: 2, Held: 2, Script: script},
		{Name: "three slots", Where: passes, Capacity: 3, Held: 1, Script: script},
	}...)
}

func TestProgressWaitOutlastsStall(t *testing.T) {
	canStall := func(k kinds.Kind) bool { return !k.OneProducer && !k.IsLockFree && !k.WaitsForSlot }
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "of a producer", Where: canStall, Capacity: 2, Script: "Freeze TryEnqueue | AwaitFreeze TryEnqueue DequeueBehindStall"},
		{Name: "of a producer, on Seq", Only: "Seq", Capacity: 2, Script: "Freeze TryEnqueue | AwaitFreeze TryEnqueue Dequeue Dequeue"},
		{Name: "of a consumer", Only: "Seq", Capacity: 2, Held: 2, Script: "Freeze TryDequeue | AwaitFreeze TryDequeue Enqueue Enqueue"},
		{Name: "of an eviction", Only: "Seq", Capacity: 1, Held: 1, Script: "Freeze ForceEnqueue | AwaitFreeze Close TryDequeue TryDequeue"},
	}...)
}

// A producer stops after reading a cell, while others empty and refill it.
func TestProgressGapNeverMovesBack(t *testing.T) {
	const capacity = 2
	var (
		ring *ffqRing[int]
		gaps [capacity]uint32
	)
	gapAt := func(i int) uint32 { return uint32(ring.cells[i].pair.Peek() >> gapShift) }
	watched := trial.Kind{Kind: kinds.FFQM, New: func(_ int, start uint64) (trial.Queue, error) {
		q, err := newFFQMAt[int](capacity, start)
		ring = q.ring
		gaps = [capacity]uint32{gapAt(0), gapAt(1)}
		return q, err
	}}
	checkGaps := func() {
		for i, was := range gaps {
			if gaps[i] = gapAt(i); lapLead(gaps[i], was) < 0 {
				explore.Failf("the gap of cell %d moved back from lap %d to %d", i, was, gaps[i])
			}
			// A gap that filling left behind would seem to be ahead after 2^30 laps.
			if pair := ring.cells[i].pair.Peek(); pair&cellState != cellFree && !gapHasReached(pair, uint32(pair>>rankShift)-1) {
				explore.Failf("the gap of cell %d has fallen behind its rank", i)
			}
		}
	}
	const lap = " TryEnqueue TryEnqueue TryDequeue TryDequeue"
	trial.Run(t, []trial.Kind{watched}, []trial.Scenario{
		{Name: "filling", Capacity: capacity, AfterCall: checkGaps, Script: "Freeze TryEnqueue |" + lap + lap + lap},
		{Name: "skipping", Capacity: capacity, Held: 2, AfterCall: checkGaps, Script: "TryDequeue | Freeze TryDequeue TryEnqueue |" + lap + lap},
	}...)
}
