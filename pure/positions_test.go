//go:build !ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/core"
)

func tailOf[Q any](t *testing.T, newQueue func(int) (Q, error), header func(Q) *header) uint64 {
	q, err := newQueue(4)
	if err != nil {
		t.Fatal(err)
	}
	return header(q).tail.Load()
}

// The test of the counters' wrap would pass as well if they began at 0.
func TestCountersBeginAtTheGivenStart(t *testing.T) {
	const start = 1 << 20
	defer core.Start.Store(0)
	core.Start.Store(start)
	for kind, tail := range map[string]uint64{
		"Seq":       tailOf(t, NewSeq[int], func(q *Seq[int]) *header { return &q.ring.header }),
		"LFQ":       tailOf(t, NewLFQ[int], func(q *LFQ[int]) *header { return &q.ring.header }),
		"MPSC":      tailOf(t, NewMPSC[int], func(q *MPSC[int]) *header { return &q.ring.header }),
		"FFQ":       tailOf(t, NewFFQ[int], func(q *FFQ[int]) *header { return &q.ring.header }),
		"FFQM":      tailOf(t, NewFFQM[int], func(q *FFQM[int]) *header { return &q.ring.header }),
		"Overwrite": tailOf(t, NewOverwrite[int], func(q *Overwrite[int]) *header { return &q.ring.header }),
		"SPSC":      tailOf(t, NewSPSC[int], func(q *SPSC[int]) *header { return &q.ring.header }),
	} {
		if tail != start {
			t.Errorf("%s begins at %d", kind, tail)
		}
	}
}
