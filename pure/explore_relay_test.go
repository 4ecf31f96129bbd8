//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/explore"
	"github.com/ringq/ringq/internal/explore/trial"
)

// sharedRing is a queue whose tries and Close come from a peer outside Go. The
// peer has a front of its own, so it wakes no goroutine, only the relays.
type sharedRing struct {
	*core.Front[int]
	ring  core.Ring[int]
	peer  *core.Front[int] // made by its first call
	wakes int              // what a relay sleeps on
}

func newSharedRing(capacity int, start uint64) (trial.Queue, error) {
	ring, err := newFFQRing[int](capacity, start, true)
	if err != nil {
		return nil, err
	}
	return &sharedRing{Front: core.NewFront(ring, core.FFQM, capacity), ring: ring}, nil
}

// outside shares the queue on first use, when goroutines may already be waiting.
func (q *sharedRing) outside() *core.Front[int] {
	if q.peer == nil {
		q.peer = core.NewFront(q.ring, core.FFQM, q.Cap())
		q.Producers.SetRelay(&mockRelay{name: "the producers' relay", queue: q, gate: &q.Producers, isReady: q.ring.CanEnqueue})
		q.Consumers.SetRelay(&mockRelay{name: "the consumers' relay", queue: q, gate: &q.Consumers, isReady: q.ring.CanDequeue})
	}
	return q.peer
}

func (q *sharedRing) wakeRelays() { q.wakes++ }

func (q *sharedRing) TryEnqueue(item int) error {
	defer q.wakeRelays()
	return q.outside().TryEnqueue(item)
}

func (q *sharedRing) TryDequeue() (int, error) {
	defer q.wakeRelays()
	return q.outside().TryDequeue()
}

func (q *sharedRing) Close() {
	defer q.wakeRelays()
	q.outside().Close()
}

// mockRelay wakes its gate once for each arming, as package ringq's relay does.
// Nothing runs between a load and the plain code after it, so it needs no lock.
// A watch that the gate fails to disarm shows as a deadlock.
type mockRelay struct {
	name     string
	queue    *sharedRing
	gate     *core.Gate
	isReady  func() bool
	watching bool
}

func (r *mockRelay) Arm() {
	explore.Step()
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
	for seen := r.queue.wakes; r.gate.HasWaiters(); seen = r.queue.wakes {
		if r.isReady() {
			r.watching = false
			r.gate.Wake()
			return
		}
		explore.Sleep(func() bool { return r.queue.wakes != seen })
	}
	r.watching = false
}

func TestExploreRelay(t *testing.T) {
	trial.Run(t, []trial.Kind{{Name: "FFQM", New: newSharedRing, Skips: true}}, []trial.Scenario{
		{Name: "a consumer", Capacity: 1, Script: "TryEnqueue TryEnqueue | Dequeue Dequeue"},
		{Name: "a producer", Capacity: 1, Held: 1, Script: "Enqueue | TryDequeue"},
		{Name: "two consumers", Capacity: 2, Script: "Dequeue | Dequeue | AwaitIdle TryEnqueue AwaitIdle TryEnqueue"},
		{Name: "a selector", Capacity: 1, Held: 1, Script: "Writable | TryDequeue"},
		{Name: "cancelled", Capacity: 1, Script: "Cancellable Dequeue | TryDequeue Cancel"},
		{Name: "Close", Capacity: 1, Script: "Dequeue | Close"},
	}...)
}
