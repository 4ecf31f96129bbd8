package pure

import (
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// fence is the asymmetric fence of a side that has one goroutine, which can then move its
// counter with plain stores. The twin of ringq_fence.h, which has the protocol.
//
//	mayDrop  --owner-->  mayDrop + dropped  --others-->  that + asked  -->  mayDrop
type fence struct {
	word   prim.Uint64 // 0 where the system has no such fence
	moving prim.Uint64 // the closed bit, and the tail that a plain store may replace
}

const (
	mayDrop = 1 << iota
	dropped
	asked

	fencedRun = 2048 // asking takes about as long as a thousand fences
)

func (f *fence) init() {
	if prim.PrepareFence() {
		prim.Preset(&f.word, mayDrop)
	}
}

func (f *fence) isUnfenced() bool { return f.word.Load() == mayDrop|dropped }

// moveTail is an enqueue's claim. It fails if the queue has been closed.
func (f *fence) moveTail(tail *prim.Uint64, from, to uint64) bool {
	if f.isUnfenced() {
		prim.StoreUnfenced(&f.moving, from|closedBit)
		if f.isUnfenced() {
			prim.StoreUnfenced(tail, to)
			if !f.isUnfenced() {
				f.fenceLate(tail)
			}
			return true
		}
		f.moving.Store(0)
	}
	return f.moveFenced(tail, from, to)
}

// moveHead is a dequeue's claim.
func (f *fence) moveHead(head *prim.Uint64, from, to uint64) {
	if !f.isUnfenced() {
		f.moveFenced(head, from, to)
		return
	}
	prim.StoreUnfenced(head, to)
	if !f.isUnfenced() {
		f.fenceLate(head)
	}
}

func (f *fence) moveFenced(counter *prim.Uint64, from, to uint64) bool {
	if !counter.CompareAndSwap(from, to) {
		return false
	}
	if from^to >= fencedRun*step {
		f.word.CompareAndSwap(mayDrop, mayDrop|dropped)
	}
	return true
}

// fenceLate follows a plain store that the asker's fence may have missed, and that may have
// wiped out the closed bit.
func (f *fence) fenceLate(counter *prim.Uint64) {
	counter.Add(0)
	if f.word.Load()&mayDrop == 0 {
		counter.Or(closedBit)
	}
}

// restore makes the side's moves so far visible, and its later ones fenced.
func (f *fence) restore() {
	if f.word.Load()&dropped == 0 {
		return
	}
	// Only the first to ask ends the asking. A later one might end the next round's.
	isFirst := f.word.Or(asked)&asked == 0
	if !prim.FenceEveryone() {
		// It has been forbidden since. No processor holds a store back for this long.
		const drainNs = 1_000_000
		prim.Pause(drainNs)
	}
	if isFirst {
		f.word.And(^uint64(dropped | asked))
	}
}

// shows is a waiter's look at this side's counter. Before it says no, it restores the fence.
func (f *fence) shows(look func() bool) bool {
	if f.word.Load()&dropped != 0 {
		if look() {
			return true
		}
		f.restore()
	}
	return look()
}

// close is [header.Close] for a queue whose producer has this fence.
func (f *fence) close(h *header) {
	h.closing.Store(1)
	if f.word.Load() != 0 {
		f.word.And(^uint64(mayDrop))
		f.restore()
	}
	h.tail.Or(closedBit)
}

// emptyOrClosed is likewise.
func (f *fence) emptyOrClosed(h *header, head uint64) core.Result {
	if tail, closed := h.closedTail(); closed && lead(tail, head) <= 0 && f.moving.Load() != tail|closedBit {
		return core.Closed
	}
	return core.Empty
}
