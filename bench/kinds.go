package main

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

// kindExperiments sets each kind against Seq, in the shape that it is for.
func kindExperiments(program string) []experiment {
	inC := func(line, kind string, s shape, target float64) experiment {
		w := cWorkload{program: program, shape: s}
		return experiment{section: "kinds", name: line, column: "C", ours: w.ours(kind), peers: w.ours("Seq"), goals: atLeast(target)}
	}
	var all []experiment
	for _, k := range []struct {
		name        string
		shape       shape
		inGo        func(int) loops
		target, inC float64
	}{
		{"SPSC", oneToOne, pureSPSC, 0.95, 1.2},
		{"FFQ", shape{1, 4}, pureFFQ, 1, 1},
		{"MPSC", shape{4, 1}, pureMPSC, 0.7, 0.7},
		{"LFQ", fourToFour, pureLFQ, 0.5, 0.5},
		{"FFQM", fourToFour, pureFFQM, 0.5, 0.5},
	} {
		line := fmt.Sprintf("%s, %v", k.name, k.shape)
		inGo := duel("kinds", line, contender{k.name, k.shape.lossless(k.inGo, standardCapacity)},
			contender{"Seq", k.shape.lossless(pureSeq, standardCapacity)}, atLeast(k.target))
		inGo.column = "pure"
		all = append(all, inC(line, k.name, k.shape, k.inC), inGo)
	}
	return append(all, inC("FFQ, enqueues on one thread", "FFQ", shape{}, 1.3))
}

// spscExperiments sets SPSC against Seq where it has least to gain.
func spscExperiments() []experiment {
	const least = 0.95
	var all []experiment
	add := func(line string, g goal, pureOurs, purePeer, ringqOurs, ringqPeer runner) {
		for pair, runners := range [][2]runner{{pureOurs, purePeer}, {ringqOurs, ringqPeer}} {
			e := duel("spsc", line, contender{"SPSC", runners[0]}, contender{"Seq", runners[1]}, []goal{g})
			e.column = []string{"pure", "ringq"}[pair]
			all = append(all, e)
		}
	}
	addProgram := func(line string, p program) {
		add(line, atLeast(least)[0], p(withPureSPSC), p(withPure), p(withRingqSPSC), p(withRingq))
	}
	for _, capacity := range []int{1, 16, 128, 1024, 65536} {
		addProgram("capacity "+withCommas(capacity), stream(oneToOne, capacity))
	}
	addProgram("ping-pong", requests(1, 1))
	sparse := func(newEnds func() ends) runner { return paced(newEnds, busyPacer, 100_000) }
	add("CPU at 100,000/s", goal{metric: cpuPerItem, target: least, isGain: true},
		sparse(queueEnds(pure.NewSPSC[uint64])), sparse(queueEnds(pure.NewSeq[uint64])),
		sparse(queueEnds(ringq.NewSPSC[uint64])), sparse(queueEnds(ringq.NewSeq[uint64])))
	return all
}
