package core

import "github.com/ringq/ringq/internal/prim"

// pace holds a mask: a wait lingers only when the gate's count of sleeps has
// none of its bits set. It is a hint, so updates may overwrite each other.
type pace = prim.Uint32

const (
	lingerNs       = 3000 // long enough for the other side to get many cache lines ahead
	worthwhile     = 8    // slots gained by a linger that beats a sleep
	leastCapacity  = 32   // in a smaller ring, taking turns on one processor is faster
	mostSleepsMask = 255
)

// linger stays off the ring for a moment, instead of sleeping, and reports
// whether a try is worth making now. That pays while the other side streams on
// another processor. In sparse or request-reply traffic, or when the other side
// needs this processor, it does not, and is tried ever more seldom.
func (g *Gate) linger() bool {
	mask := g.pace.Load()
	if g.capacity < leastCapacity || uint32(g.state.Load()>>sleepsShift)&mask != 0 {
		return false
	}
	prim.Pause(lingerNs)
	gained := g.ring.Length()
	if g.isProducers {
		gained = g.capacity - gained
	}
	next := uint32(0)
	if gained < worthwhile {
		next = (mask<<1 | 1) & mostSleepsMask
	}
	if next != mask {
		g.pace.Store(next)
	}
	return gained >= worthwhile
}
