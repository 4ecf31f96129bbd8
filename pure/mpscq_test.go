//go:build !ringq_explore

package pure

import (
	"errors"
	"testing"
)

func TestADrainedMPSCStaysClosedWhileALateProducerTakesBack(t *testing.T) {
	q, err := NewMPSC[int](2)
	if err != nil {
		t.Fatal(err)
	}
	q.Close()
	for _, when := range []string{"before", "after"} {
		_, single := q.TryDequeue()
		_, batch := q.TryDequeueBatch(make([]int, 1))
		if !errors.Is(single, ErrClosed) || !errors.Is(batch, ErrClosed) {
			t.Errorf("%s the producer's addition, dequeues gave %q and %q", when, single, batch)
		}
		q.ring.tail.Add(step) // the first half of addAndTakeBack
	}
}
