//go:build race

package core

import "sync/atomic"

const guarding = true

// guard reports two goroutines on a side that takes only one.
type guard struct {
	complaint string // empty if the side takes many
	calls     int
	busy      atomic.Bool
}

func (g *guard) init(single bool, kind, role string) {
	if single {
		g.complaint = "ringq: " + kind + " allows a single " + role + ", but two goroutines used that side at once"
	}
}

func (g *guard) enter() *guard {
	if g.complaint == "" {
		return g
	}
	// A data race on this line means that two goroutines act as the single
	// producer, or consumer, with nothing to order them.
	g.calls++
	if !g.busy.CompareAndSwap(false, true) {
		panic(g.complaint)
	}
	return g
}

func (g *guard) leave() {
	if g.complaint != "" {
		g.busy.Store(false)
	}
}
