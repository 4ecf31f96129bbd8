package core

import "github.com/ringq/ringq/internal/prim"

// pace decides whether a call lingers before it joins the line: it pauses once, for some
// microseconds, and tries again. While the other side streams on another processor, that
// side then gets many cache lines ahead and has no one to wake.
//
// A side starts by not lingering. It lingers only if many items pass between its waits,
// and a processor is spare, and ever more seldom if the pauses gain nothing.
//
// The fields are hints, so goroutines may overwrite each other's updates.
type pace struct {
	skips     prim.Uint32 // waits to go without a thought of lingering
	misses    prim.Uint32 // times in a row that it did not pay
	gapNs     prim.Uint32 // the pause; 0 until there has been one
	enqueued  prim.Uint32 // the ring's count, when this side last looked
	isCrowded prim.Uint32 // 1 once two calls have waited here at a time
	mustAsk   prim.Uint32 // 1 if the next sleeper should find out whether a processor is spare
}

const (
	leastCapacity = 32 // in a smaller ring, taking turns on one processor is faster
	leastRun      = 4  // items between two waits
	mostMisses    = 6  // after which one wait in 32 thinks of lingering

	leastGapNs = 1000
	mostGapNs  = 12_000
	nsPerSlot  = 500 // if the other side is slower than this, sleeping costs next to nothing

	// A second goroutine on a side that is faster than this would only contend with the first.
	flatOutNsPerItem = 200

	crowdedNs = 8000 // longer would leave a processor idle that has work to do
)

// hint writes only a change, as the other side reads this cache line.
func hint(word *prim.Uint32, value uint32) {
	if word.Load() != value {
		prim.StoreRelease32(word, value)
	}
}

func (p *pace) miss() {
	misses := min(p.misses.Load()+1, mostMisses)
	hint(&p.misses, misses)
	hint(&p.skips, 1<<misses/2-1)
}

func (p *pace) isPaying() bool { return p.misses.Load() == 0 && p.gapNs.Load() != 0 }

func (p *pace) resume() {
	hint(&p.misses, 0)
	hint(&p.skips, 0)
}

// linger reports whether a try is worth making now.
func (l *Line) linger() bool { return l.queue.capacity >= leastCapacity && l.lingerIfDue() }

func (l *Line) lingerIfDue() bool {
	if other := l.other(); other.isOwnInUse() && other.pace.isCrowded.Load() == 0 {
		return false // its one goroutine has yet to wake up, and is mostly queued behind this one
	}
	if skips := l.pace.skips.Load(); skips != 0 {
		prim.StoreRelease32(&l.pace.skips, skips-1)
		return false
	}
	if !l.isStreaming() {
		l.pace.miss()
		return false
	}
	spare, known := prim.IsProcessorSpare()
	if !known {
		hint(&l.pace.mustAsk, 1)
	}
	return spare && l.pause()
}

// isStreaming reports whether the last pause paid, or else many items have passed since.
func (l *Line) isStreaming() bool {
	p := &l.pace
	if p.isPaying() {
		return true
	}
	count := l.queue.counters.Enqueued()
	run := count - p.enqueued.Load()
	hint(&p.enqueued, count)
	return run >= leastRun<<p.misses.Load()
}

// freeSlots is how many slots this side can use.
func (l *Line) freeSlots() int64 {
	if l.isProducers() {
		return int64(l.queue.capacity) - l.queue.counters.Length()
	}
	return l.queue.counters.Length()
}

// pause reports whether it gained a slot. It tunes the gap to gain about a third of the ring.
func (l *Line) pause() bool {
	p := &l.pace
	gap := max(p.gapNs.Load(), leastGapNs)
	prim.Pause(gap)
	capacity, slots := int64(l.queue.capacity), l.freeSlots()
	// The other side was running a moment ago, and may only be lingering too.
	for spent := gap; slots <= 0 && spent < mostGapNs && p.isPaying(); spent += gap {
		prim.Pause(gap)
		if slots = l.freeSlots(); slots > 0 {
			return true
		}
	}
	switch {
	case slots*nsPerSlot < int64(gap):
		hint(&p.gapNs, gap/2)
		p.miss()
		return slots > 0
	case slots < capacity/4:
		gap = min(gap+gap/2, mostGapNs)
	case slots > capacity/2:
		gap -= gap / 4
	}
	hint(&p.gapNs, gap)
	p.resume()
	l.other().pace.resume() // both sides have a processor
	return true
}

// askIfDue is called in line, so that no one passes the caller while it yields. Goroutines
// that took the processor do not count if they only kept this queue going flat out.
func (l *Line) askIfDue() {
	if l.pace.mustAsk.Load() == 0 {
		return
	}
	hint(&l.pace.mustAsk, 0)
	before := l.queue.counters.Enqueued()
	spare := prim.AskForProcessor(l.isShared(), func(awayNs int64) bool {
		moved := int64(l.queue.counters.Enqueued() - before)
		return moved > int64(l.queue.capacity) && moved*flatOutNsPerItem > awayNs
	})
	// Sleeping now would end a stream's run on two processors.
	for spent := 0; spare && spent < mostGapNs && l.pace.isPaying() && l.hasSleepers(); spent += leastGapNs {
		prim.Pause(leastGapNs)
	}
}

// backOff follows a lost race for the lock. Where several goroutines wait on each side, nearly every
// call takes a lock, and two processors at that are slower than one. So the loser first leaves the
// winner its cache lines for many calls.
func (l *Line) backOff(losses uint) {
	if losses == 0 && l.pace.isCrowded.Load() != 0 && l.other().pace.isCrowded.Load() != 0 {
		prim.Pause(crowdedNs)
		return
	}
	standBy(nil, nil, losses)
}
