//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
)

// earlyLook is a queue whose TryEnqueue looks for waiters after its claim but before it publishes. A processor may
// do so where a call publishes by a release store, but the scheduler reorders nothing.
type earlyLook struct {
	*FFQM[int]
	isClaimed bool
}

// claimedRing shows that claim to the waiters.
type claimedRing struct {
	*ffqRing[int]
	isClaimed *bool
}

func (r claimedRing) CanDequeue() bool { return *r.isClaimed || r.ffqRing.CanDequeue() }

func newEarlyLook(capacity int, start uint64) (trial.Queue, error) {
	inner, err := newFFQMAt[int](capacity, start)
	q := &earlyLook{FFQM: inner}
	inner.ring.queue.Init(claimedRing{inner.ring, &q.isClaimed}, &kinds.FFQM, capacity)
	return q, err
}

func (q *earlyLook) Own() *core.Queue[int] { return &q.ring.queue }

func (q *earlyLook) TryEnqueue(item int) error {
	explore.Step()
	q.isClaimed = true
	hasWaiters := q.ring.queue.HasWaiters(core.Consumers)
	r := q.ring.Enqueue([]int{item}, core.Brief)
	q.isClaimed = false
	if hasWaiters {
		q.ring.queue.ServeWaiters()
	}
	return r.Err()
}

func TestExploreStall(t *testing.T) {
	trial.Run(t, []trial.Kind{{Kind: kinds.FFQM, New: newEarlyLook}},
		trial.Scenario{Name: "the claim has missed the flag", Capacity: 1, Script: "TryEnqueue | Dequeue"})
}
