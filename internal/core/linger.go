package core

import "github.com/ringq/ringq/internal/prim"

// To linger is to spin once, for some microseconds, before a call joins the wait queue. While the
// other side streams on another processor, that side then gets many cache lines ahead, and has no
// one to wake.

// lingerPolicy is what one side has learnt about whether lingering pays. The fields are hints, so
// goroutines may overwrite each other's updates.
type lingerPolicy struct {
	skips  prim.Uint32 // waits to go before the next attempt
	misses prim.Uint32 // attempts in a row that did not pay
}

// linger reports whether another try is worth making.
func (q *Queue[T]) linger(s Side) bool {
	const (
		leastCapacity = 32
		mostMisses    = 8
		nsPerSlot     = 500
	)
	if q.capacity < leastCapacity {
		return false
	}
	p := &q.lingerPolicy[s]
	if skips := p.skips.Load(); skips != 0 {
		prim.StoreRelease32(&p.skips, skips-1)
		return false
	}
	pauseNs := min(max(int64(q.capacity)*4, 1000), 8000)
	prim.Pause(uint32(pauseNs))
	gained := q.ring.Length()
	if s == Producers {
		gained = int64(q.capacity) - gained
	}
	if gained*nsPerSlot < pauseNs {
		misses := min(p.misses.Load()+1, mostMisses)
		prim.StoreRelease32(&p.misses, misses)
		prim.StoreRelease32(&p.skips, 1<<misses-1)
	} else if p.misses.Load() != 0 {
		prim.StoreRelease32(&p.misses, 0)
	}
	return gained > 0
}
