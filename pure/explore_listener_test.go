//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
)

// sharedRing is a queue whose tries and Close come from a peer outside Go. The peer has a
// [core.Queue] of its own, so it wakes no goroutine, only the futex on which the real listener sleeps.
type sharedRing struct {
	*FFQM[int]
	peer  *core.Queue[int] // made by its first call
	futex futex
}

func newSharedRing(capacity int, start uint64) (trial.Queue, error) {
	q, err := newFFQMAt[int](capacity, start)
	return &sharedRing{FFQM: q}, err
}

// outside shares the queue on first use, when goroutines may already be waiting.
func (q *sharedRing) outside() *core.Queue[int] {
	if q.peer == nil {
		q.peer = new(core.Queue[int]).Init(q.ring, &kinds.FFQM, q.Cap())
		q.ring.queue.Share(&q.futex)
		explore.Lap() // sharing may wait for a lock, and is no part of the try
	}
	return q.peer
}

// Own is the queue of the goroutines.
func (q *sharedRing) Own() *core.Queue[int] { return &q.ring.queue }

func (q *sharedRing) TryEnqueue(item int) error {
	defer q.futex.Wake(core.Consumers)
	return q.outside().Enqueue(core.NoWait, &item, core.Untried)
}

func (q *sharedRing) TryDequeue() (item int, err error) {
	defer q.futex.Wake(core.Producers)
	err = q.outside().Dequeue(core.NoWait, &item, core.Untried)
	return item, err
}

func (q *sharedRing) Close() {
	defer q.futex.Wake(core.Producers)
	defer q.futex.Wake(core.Consumers)
	q.outside().Close()
}

// futex counts each side's wake-ups. A listener that is not ended shows as a deadlock.
type futex struct{ wakes [2]uint32 }

func (f *futex) Announce(s core.Side) uint32 {
	explore.Step()
	return f.wakes[s]
}

func (f *futex) Sleep(s core.Side, announced uint32) {
	explore.Sleep(func() bool { return f.wakes[s] != announced })
}

func (f *futex) Wake(s core.Side) {
	explore.Step()
	f.wakes[s]++
}

func (*futex) WakeForgotten(core.Side) {}
func (*futex) EndWait(core.Side)       {}
func (*futex) Hold()                   {}
func (*futex) LetGo()                  {}

func TestExploreListener(t *testing.T) {
	trial.Run(t, []trial.Kind{{Kind: kinds.FFQM, New: newSharedRing}}, []trial.Scenario{
		{Name: "a consumer", Capacity: 1, Script: "TryEnqueue TryEnqueue | Dequeue Dequeue"},
		{Name: "a producer", Capacity: 1, Held: 1, Script: "Enqueue | TryDequeue"},
		{Name: "two consumers", Capacity: 2, Script: "Dequeue | Dequeue | AwaitIdle TryEnqueue AwaitIdle TryEnqueue"},
		{Name: "a peer takes the item after a stall", Capacity: 2, Script: "Dequeue | TryEnqueue TryDequeue AwaitIdle TryEnqueue"},
		{Name: "a rival holds the lock", Capacity: 2, Script: "Cancellable Dequeue | Dequeue | TryDequeue Cancel AwaitIdle TryEnqueue"},
		{Name: "a selector", Capacity: 1, Held: 1, Script: "Writable | TryDequeue"},
		{Name: "a selector behind a stall", Capacity: 1, Script: "SelectToDequeue | TryEnqueue"},
		{Name: "cancelled", Capacity: 1, Script: "Cancellable Dequeue | TryDequeue Cancel"},
		{Name: "Close", Capacity: 1, Script: "Dequeue | Close"},
	}...)
}
