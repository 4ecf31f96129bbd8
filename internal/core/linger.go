package core

import "github.com/ringq/ringq/internal/prim"

// Lingering is staying off the ring for some microseconds instead of sleeping.
// It pays while the other side streams on another processor, which then gets many
// cache lines ahead and has no one to wake. It does not in sparse or request-reply
// traffic, or when the other side needs this processor, and is then tried ever
// more seldom. One goroutine of a side lingers at a time, and the others sleep.
type pace struct {
	_     prim.Pad
	mask  prim.Uint32 // a wait lingers only if the gate's count of sleeps has none of these bits
	taken prim.Uint32
	gapNs int64 // between two looks; it belongs to whoever has set taken
}

const (
	leastCapacity = 32 // in a smaller ring, taking turns on one processor is faster

	leastGapNs = 500
	mostGapNs  = 12_000
	nsPerSlot  = 500 // if the other side is slower than this, sleeping costs next to nothing

	// How long to wait for the first slot. A goroutine that was just woken is queued
	// behind its waker, and an idle processor takes this much longer to steal it.
	patienceNs      = 20_000
	stealPatienceNs = 200_000

	mostMask       = 1<<14 - 1
	slotsPerLinger = 1 << 19 // producers try again at least once in so many items
)

// linger reports whether a try is worth making now.
func (g *Gate) linger() bool {
	mask := g.pace.mask.Load()
	if g.capacity < leastCapacity || uint32(g.state.Load()>>sleepsShift)&mask != 0 ||
		!g.pace.taken.CompareAndSwap(0, 1) {
		return false
	}
	gained, paid := g.stayAway()
	g.pace.taken.Store(0)
	switch {
	case paid:
		g.pace.resume()
		g.other.pace.resume() // both sides have a processor
	case mask < mostMask && (!g.isProducers || int64(mask)*g.capacity < slotsPerLinger):
		g.pace.mask.Store(mask<<1 | 1)
	}
	return gained
}

func (p *pace) resume() {
	if p.mask.Load() != 0 {
		p.mask.Store(0)
	}
}

// stayAway pauses until this side has gained a slot, or patience runs out. It
// tunes the gap so that one pause gains about a third of the ring.
func (g *Gate) stayAway() (gained, paid bool) {
	// A full ring shows that traffic streams, so it is for producers to see to it
	// that the two sides run side by side.
	limit := int64(patienceNs)
	if g.isProducers && g.other.state.Load()&woken != 0 {
		limit = stealPatienceNs
	}
	gap := max(g.pace.gapNs, leastGapNs)
	slots, spent := g.pauseAndCount(gap), gap
	for ; slots <= 0 && spent < limit; spent += gap {
		slots = g.pauseAndCount(gap)
	}
	if slots <= 0 {
		return false, false
	}
	plenty := g.capacity / 3
	if spent > gap && slots < plenty { // the other side had only just begun
		slots = g.pauseAndCount(gap)
	}
	if slots < plenty {
		g.pace.gapNs = min(gap+gap/4, mostGapNs)
	} else {
		g.pace.gapNs = gap - gap/4
	}
	return true, slots > 1 && slots*nsPerSlot >= gap
}

// pauseAndCount returns the slots that this side can use after a pause.
func (g *Gate) pauseAndCount(ns int64) int64 {
	prim.Pause(uint32(ns))
	if g.isProducers {
		return g.capacity - g.ring.Length()
	}
	return g.ring.Length()
}
