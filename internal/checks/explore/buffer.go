package explore

// A store without a fence can wait in its processor's buffer while later loads go ahead. As on
// amd64, later stores wait behind it, and any other write or the end of a call drains them.

// Self tells goroutines apart. It is never 0.
func Self() int { return active.now.id + 1 }

// Hold puts a store in the caller's buffer.
func Hold(store func()) { active.now.held = append(active.now.held, store) }

// IsHolding reports whether there is one.
func IsHolding() bool { return len(active.now.held) > 0 }

// HoldsStores goes both ways, but the same way for a whole execution.
func HoldsStores() bool {
	if active.holding == 0 {
		active.holding = 1 + Choose(2)
	}
	return active.holding == 2
}

// Drain makes the caller's held stores, each as a step.
func Drain() {
	for g := active.now; len(g.held) > 0; {
		if Step(); len(g.held) > 0 {
			g.held[0]()
			g.held = g.held[1:]
			active.noteValue(0)
		}
	}
}

// Fence is [Drain] for a locked instruction, which counts in the caller's [Span].
func Fence() {
	active.now.span.Fences++
	Drain()
}

// DrainAll makes every goroutine's held stores, in one step.
func DrainAll() {
	Fence()
	Step()
	for _, g := range active.goroutines {
		for _, store := range g.held {
			store()
		}
		g.held = nil
	}
	Wrote(0)
}
