//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/core"
)

// Before each step of an enqueue, a rival enqueues, and may dequeue too.
func TestProgressMPSCProducersAreWaitFree(t *testing.T) {
	for name, batch := range map[string]int{"one item": 1, "a batch": 2} {
		t.Run(name, func(t *testing.T) { trial.Search(t, func() { raceARival(batch) }) })
	}
}

func raceARival(batch int) {
	const capacity, mostSteps = 3, 16
	q, _ := NewMPSC[int](capacity)
	var steps, held int
	var hasSeenMore bool
	explore.BeforeEachStep(func() {
		if steps++; steps > mostSteps {
			explore.Failf("a rival can keep an enqueue from ending")
		}
		if q.TryEnqueue(0) == nil {
			held++
		}
		if explore.Choose(2) == 0 {
			if _, err := q.TryDequeue(); err == nil {
				held--
			}
		}
		hasSeenMore = hasSeenMore || q.Len() > held || held < capacity && !q.ring.CanEnqueue(nil)
	})
	moved := int(max(q.ring.Enqueue(make([]int, batch), core.Brief), 0))
	explore.BeforeEachStep(nil)
	if moved == 0 && hasSeenMore {
		explore.Failf("a refused item showed in the length, or would have put a producer to sleep")
	}
	items := make([]int, capacity+1)
	if left, _ := q.TryDequeueBatch(items); left != held+moved {
		explore.Failf("%d items are left, and not %d", left, held+moved)
	}
	if fit, _ := q.TryEnqueueBatch(items); fit != capacity {
		explore.Failf("the drained queue takes %d items", fit)
	}
}
