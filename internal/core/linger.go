package core

import "github.com/ringq/ringq/internal/prim"

// lingering decides for one side whether a call spins for some microseconds before it waits. While the
// other side streams on another processor, that side then gets many cache lines ahead, and has no one
// to wake. (Benchmark: strings.)
//
// Where the other side is slow, or is not running, the spin is lost time. So a side attempts it only
// once in many items, and ever more seldom, until an attempt pays. It then lingers until one does not.
type lingering struct {
	due      prim.Uint32 // 1 if the next call that would wait should linger
	interval prim.Uint32 // items from one attempt to the next, or everyWait
	gapNs    prim.Uint32 // how long it spins before it looks
	items    uint32      // at least so many have moved since the last attempt; the queue's lock guards it
}

const (
	everyWait                      = 1 // the interval while lingering pays
	firstInterval, longestInterval = 16, 1024

	leastGapNs, mostSpinNs = 1000, 12_000
	mostNsPerSlotGained    = 500 // if the other side is slower than this, parking costs next to nothing
)

func (l *lingering) init()       { prim.StoreRelease32(&l.interval, firstInterval) }
func (l *lingering) isDue() bool { return l.due.Load() != 0 }

// countWait is called under the lock. Between a wait of one side and one of the other, a whole ring of
// items has moved.
func (q *Queue[T]) countWait(s Side) {
	l := &q.lingering[s&1]
	if l.items++; q.lastToWait != uint8(s) {
		l.items, q.lastToWait = l.items+uint32(q.capacity), uint8(s)
	}
	if l.items >= l.interval.Load() {
		l.items = 0
		l.due.Store(1)
	}
}

// linger spins, and reports whether another try is worth making.
func (q *Queue[T]) linger(s Side) bool {
	l, capacity := &q.lingering[s], int64(q.capacity)
	interval, gapNs := l.interval.Load(), max(l.gapNs.Load(), leastGapNs)
	var gained int64
	var spentNs uint32
	// If the other side was running a moment ago, it may only be lingering too, and gets more time.
	for gained <= 0 && (spentNs == 0 || interval == everyWait && spentNs+gapNs <= mostSpinNs) {
		prim.Pause(gapNs)
		spentNs += gapNs
		if gained = q.ring.Length(); s == Producers {
			gained = capacity - gained
		}
	}
	switch { // It aims to gain a third of the ring.
	case gained*mostNsPerSlotGained < int64(gapNs):
		l.gapNs.Store(gapNs / 2)
		l.interval.Store(min(4*interval, longestInterval))
		l.due.Store(0)
		return gained > 0
	case spentNs > gapNs: // which tells nothing of the other side's pace
	case gained < capacity/4 && gapNs < mostSpinNs:
		l.gapNs.Store(min(gapNs+gapNs/2, mostSpinNs))
	case gained > capacity/2 && gapNs > leastGapNs:
		l.gapNs.Store(gapNs - gapNs/4)
	}
	if interval != everyWait {
		for i := range q.lingering { // both sides have a processor
			q.lingering[i].interval.Store(everyWait)
			q.lingering[i].due.Store(1)
		}
	}
	return true
}
