//go:build ringq_explore

package pure

import (
	"context"
	"math"
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
)

func TestProgressStreamingProducerMakesNoFence(t *testing.T) {
	t.Run("FFQ", func(t *testing.T) { trial.Search(t, func() { streamAcrossTheWrap(explorable(newFFQAt[int])) }) })
	t.Run("SPSC", func(t *testing.T) { trial.Search(t, func() { streamAcrossTheWrap(explorable(newSPSCAt[int])) }) })
}

// The first lap ends where the counters wrap, which drops the fence. The second has a consumer beside it.
func streamAcrossTheWrap(newAt func(int, uint64) (trial.Queue, error)) {
	const capacity = 4
	q, _ := newAt(capacity, math.MaxUint64)
	fencesInALap := func() int {
		explore.Lap()
		_ = q.TryEnqueue(1)
		_ = q.Enqueue(context.Background(), 2)
		if n, _ := q.TryEnqueueBatch([]int{3, 4}); n != 2 {
			explore.Failf("a batch of 2 moved %d items", n)
		}
		return explore.Lap().Fences
	}
	if fences := fencesInALap(); fences == 0 {
		explore.Failf("a new queue's producer made no fence")
	}
	_, _ = q.TryDequeueBatch(make([]int, capacity))
	explore.Go("the consumer", func() {
		_, _ = q.TryDequeue()
		_, _ = q.TryDequeue()
	})
	explore.Go("the producer", func() {
		if fences := fencesInALap(); fences != 0 {
			explore.Failf("a streaming producer made %d fences", fences)
		}
	})
	explore.Wait()
}
