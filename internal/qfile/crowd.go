package qfile

import (
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/internal/core"
)

// Place is one opener's place in the crowd of a file's waiting producers. It is the twin of
// csrc/core/crowd.c, which has the protocol. One goroutine at a time may sleep by it.
type Place struct {
	isFirst  atomic.Bool
	isBehind atomic.Bool  // it is asleep there, or about to be
	slept    atomic.Int64 // how long it last slept behind, as a time.Duration
}

// The crowd word.
const (
	hasFirst     = 1
	hasMore      = 2
	crowdFlags   = hasFirst | hasMore
	oneInterrupt = 4
)

const (
	firstSleep   = 8 * time.Millisecond
	longestSleep = 64 * firstSleep
)

// Sleep sleeps behind the first producer for a while or, if this opener is first, by calling asFirst. It then gives
// up that place at once, or an opener that always has a goroutine waiting would keep it. It has announced itself.
func (p *Place) Sleep(h *Header, announced uint32, asFirst func()) {
	if !hasFutex || !p.sleepBehind(h, announced) {
		asFirst()
		p.Leave(h)
	}
}

// join sets flags, becomes first if no one is, and returns the new word.
func (p *Place) join(h *Header, flags uint32) uint32 {
	seen := h.Crowd.Or(flags)
	p.isFirst.Store(seen&hasFirst == 0)
	return seen | flags
}

func (p *Place) sleepBehind(h *Header, announced uint32) bool {
	if !p.isFirst.Load() && p.slept.Load() == 0 {
		p.join(h, hasFirst)
	}
	if p.isFirst.Load() {
		return false
	}
	p.isBehind.Store(true)
	defer p.isBehind.Store(false)
	word := p.join(h, crowdFlags)
	if p.isFirst.Load() {
		return false
	}
	if h.Sleepers[core.Producers].Load() == announced { // or else it may have missed an Interrupt
		span := min(max(8*time.Duration(p.slept.Load()), firstSleep), longestSleep)
		p.slept.Store(int64(span))
		wordSleep(&h.Crowd, word, span)
		p.join(h, crowdFlags) // at once, or a wake-up meant for one could end here
	}
	return true
}

// Interrupt ends a sleep behind the first. It follows a wake-up of the producers.
func (p *Place) Interrupt(h *Header) {
	if p.isBehind.Load() {
		p.slept.Store(0) // its wait has not ended for finding room
		h.Crowd.Add(oneInterrupt)
		wordWake(&h.Crowd, wakeAll)
	}
}

// Leave ends this opener's wait.
func (p *Place) Leave(h *Header) {
	wasFirst, hasSlept := p.isFirst.Swap(false), p.slept.Swap(0) != 0
	if (wasFirst || hasSlept) && h.Crowd.And(^uint32(crowdFlags))&hasMore != 0 {
		wordWake(&h.Crowd, 1)
	}
}
