//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
)

// sharedRing is a queue whose tries and Close come from a peer outside Go. The
// peer has a front of its own, so it wakes no goroutine, only the relays.
type sharedRing struct {
	*FFQM[int]
	peer  *core.Front[int] // made by its first call
	wakes int              // what a relay sleeps on
}

func newSharedRing(capacity int, start uint64) (trial.Queue, error) {
	q, err := newFFQMAt[int](capacity, start)
	return &sharedRing{FFQM: q}, err
}

// outside shares the queue on first use, when goroutines may already be waiting.
func (q *sharedRing) outside() *core.Front[int] {
	if q.peer == nil {
		q.peer = new(core.Front[int]).Init(q.ring, q.ring, &kinds.FFQM, q.Cap())
		q.front.Producers.SetRelay(&mockRelay{name: "the producers' relay", queue: q, line: &q.front.Producers, isReady: q.ring.CanEnqueue})
		q.front.Consumers.SetRelay(&mockRelay{name: "the consumers' relay", queue: q, line: &q.front.Consumers, isReady: q.ring.CanDequeue})
	}
	return q.peer
}

func (q *sharedRing) wakeRelays() { q.wakes++ }

func (q *sharedRing) TryEnqueue(item int) error {
	defer q.wakeRelays()
	return q.outside().TryEnqueue(&item)
}

func (q *sharedRing) TryDequeue() (item int, err error) {
	defer q.wakeRelays()
	err = q.outside().TryDequeue(&item)
	return item, err
}

func (q *sharedRing) Close() {
	defer q.wakeRelays()
	q.outside().Close()
}

// mockRelay takes the steps of package ringq's relay. Nothing runs between a load and
// the plain code after it, so it needs its mutex only while it serves. A watch that the
// line fails to disarm shows as a deadlock.
type mockRelay struct {
	name              string
	queue             *sharedRing
	line              *core.Line
	isReady           func() bool
	watching, serving bool
}

func (r *mockRelay) Arm() {
	explore.Step()
	if r.serving {
		explore.Sleep(func() bool { return !r.serving })
	}
	if !r.watching {
		r.watching = true
		explore.Go(r.name, r.watch)
	}
}

func (r *mockRelay) Disarm() {
	explore.Step()
	r.queue.wakeRelays()
}

func (r *mockRelay) watch() {
	for seen := r.queue.wakes; r.line.HasWaiters(); seen = r.queue.wakes {
		if !r.isReady() {
			explore.Sleep(func() bool { return r.queue.wakes != seen })
			continue
		}
		r.serving = true
		stalled := r.line.Serve()
		if r.serving = false; stalled {
			break
		}
	}
	r.watching = false
}

func TestExploreRelay(t *testing.T) {
	trial.Run(t, []trial.Kind{{Kind: kinds.FFQM, New: newSharedRing}}, []trial.Scenario{
		{Name: "a consumer", Capacity: 1, Script: "TryEnqueue TryEnqueue | Dequeue Dequeue"},
		{Name: "a consumer alone", Capacity: 1, Warm: true, Script: "TryEnqueue TryEnqueue | Dequeue Dequeue"},
		{Name: "a producer alone", Capacity: 1, Held: 1, Warm: true, Script: "Enqueue | TryDequeue"},
		{Name: "a producer", Capacity: 1, Held: 1, Script: "Enqueue | TryDequeue"},
		{Name: "two consumers", Capacity: 2, Script: "Dequeue | Dequeue | AwaitIdle TryEnqueue AwaitIdle TryEnqueue"},
		{Name: "a peer takes the item after a stall", Capacity: 2, Script: "Dequeue | TryEnqueue TryDequeue AwaitIdle TryEnqueue"},
		{Name: "a rival holds the lock", Capacity: 2, Script: "Cancellable Dequeue | Dequeue | TryDequeue Cancel AwaitIdle TryEnqueue"},
		{Name: "a selector", Capacity: 1, Held: 1, Script: "Writable | TryDequeue"},
		{Name: "cancelled", Capacity: 1, Script: "Cancellable Dequeue | TryDequeue Cancel"},
		{Name: "Close", Capacity: 1, Script: "Dequeue | Close"},
	}...)
}
