//go:build ringq_explore

package pure

import (
	"github.com/ringq/ringq/internal/checks/explore/trial"
	"github.com/ringq/ringq/internal/kinds"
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
	return all
}()

func skips(k kinds.Kind) bool { return k.Skips }
