//go:build ringq_explore

package pure

import (
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

func explorable[Q trial.Queue](newAt func(int, uint64) (Q, error)) func(int, uint64) (trial.Queue, error) {
	return func(capacity int, start uint64) (trial.Queue, error) { return newAt(capacity, start) }
}

var constructors = map[kinds.Kind]func(int, uint64) (trial.Queue, error){
	kinds.Seq:       explorable(newSeqAt[int]),
	kinds.LFQ:       explorable(newLFQAt[int]),
	kinds.MPSC:      explorable(newMPSCAt[int]),
	kinds.FFQ:       explorable(newFFQAt[int]),
	kinds.FFQM:      explorable(newFFQMAt[int]),
	kinds.Overwrite: explorable(newOverwriteAt[int]),
	kinds.SPSC:      explorable(newSPSCAt[int]),
}

var exploredKinds = func() (all []trial.Kind) {
	for _, kind := range kinds.All {
		all = append(all, trial.Kind{Kind: kind, New: constructors[kind]})
	}
	return append(all,
		trial.Kind{Kind: kinds.FFQ, Variant: "-unfenced", New: explorable(unfencedFFQ)},
		trial.Kind{Kind: kinds.SPSC, Variant: "-unfenced", New: explorable(unfencedSPSC)})
}()

func skips(k kinds.Kind) bool       { return k.Skips }
func dropsFences(k kinds.Kind) bool { return k.OneProducer && !k.Overwrites }

// The other variants start with their fences, and drop them where the counters wrap.
func unfencedFFQ(capacity int, start uint64) (*FFQ[int], error) {
	q, err := newFFQAt[int](capacity, start)
	prim.Preset(&q.ring.producer.Word, mayDrop|dropped)
	return q, err
}

func unfencedSPSC(capacity int, start uint64) (*SPSC[int], error) {
	q, err := newSPSCAt[int](capacity, start)
	prim.Preset(&q.ring.producer.Word, mayDrop|dropped)
	prim.Preset(&q.ring.consumer.Word, mayDrop|dropped)
	return q, err
}
