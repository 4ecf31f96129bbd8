package pure

import (
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// fence is the asymmetric fence of a side that has one goroutine, which can then move its
// counter with plain stores. The twin of csrc/core/fence.h, which has the protocol.
//
//	mayDrop  --owner-->  mayDrop + dropped  --others-->  that + asked  -->  mayDrop
//
// Its word is 0 where the system has no such fence. Its note is C's moving.
type fence struct {
	prim.Guard
	droppedIn uint32 // the run in which it was last dropped
	rest      uint32 // how many runs later it may be dropped again
}

const (
	mayDrop = 1 << iota
	dropped
	asked

	fencedRun           = 2048 // asking can take as long as the fences of a run or two
	leastRest, mostRest = 4, 64
)

var _ [prim.Unfenced]byte = [mayDrop | dropped]byte{}

func (f *fence) init() {
	if prim.PrepareFence() {
		prim.Preset(&f.Word, mayDrop)
	}
}

func (f *fence) isUnfenced() bool { return f.Word.Load() == prim.Unfenced }

// move is the side's claim. It fails if the queue has been closed. The fast paths write it out, to
// spare a frame.
func (f *fence) move(counter *prim.Uint64, from, to uint64) bool {
	if f.isUnfenced() {
		return prim.MoveUnfenced(&f.Guard, counter, to) || f.finishMove(counter, from, to)
	}
	return f.moveFenced(counter, from, to)
}

func (f *fence) moveFenced(counter *prim.Uint64, from, to uint64) bool {
	if !counter.CompareAndSwap(from, to) {
		return false
	}
	if startsRun(from, to) {
		f.dropIfDue(to)
	}
	return true
}

// finishMove follows an unfenced move that was asked for the fence, before or after it stored the counter.
func (f *fence) finishMove(counter *prim.Uint64, from, to uint64) bool {
	if counter.Load()&^closedBit == to {
		f.fenceLate(counter)
		return true
	}
	f.Note.Store(0)
	return f.moveFenced(counter, from, to)
}

func startsRun(from, to uint64) bool { return from^to >= fencedRun*step }

// dropIfDue drops the fence at the start of a run, but ever more seldom if it is soon asked for. It is, if
// goroutines wait in every lap. (Benchmark: SPSC on one processor.)
func (f *fence) dropIfDue(to uint64) {
	run := uint32(to / (fencedRun * step))
	age := run - f.droppedIn
	if age < f.rest || !f.Word.CompareAndSwap(mayDrop, mayDrop|dropped) {
		return
	}
	if hasLasted := age > f.rest; hasLasted {
		f.rest = leastRest
	} else {
		f.rest = min(2*f.rest, mostRest)
	}
	f.droppedIn = run
}

// fenceLate follows a plain store that the asker's fence may have missed, and that may have
// wiped out the closed bit.
func (f *fence) fenceLate(counter *prim.Uint64) {
	counter.Add(0)
	if f.Word.Load()&mayDrop == 0 {
		counter.Or(closedBit)
	}
}

// restore makes the side's moves so far visible, and its later ones fenced.
func (f *fence) restore() {
	if f.Word.Load()&dropped == 0 {
		return
	}
	// Only the first to ask ends the asking. A later one might end the next round's.
	isFirst := f.Word.Or(asked)&asked == 0
	if !prim.FenceEveryone() {
		// It has been forbidden since. No processor holds a store back for this long.
		const drainNs = 1_000_000
		prim.Pause(drainNs)
	}
	if isFirst {
		f.Word.And(^uint64(dropped | asked))
	}
}

// shows is a waiter's look at this side's counter. Before it says no, it restores the fence.
func (f *fence) shows(look func() bool) bool {
	if f.Word.Load()&dropped != 0 {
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
	if f.Word.Load() != 0 {
		f.Word.And(^uint64(mayDrop))
		f.restore()
	}
	h.tail.Or(closedBit)
}

// emptyOrClosed is likewise.
func (f *fence) emptyOrClosed(h *header, head uint64) core.Result {
	if tail, closed := h.closedTail(); closed {
		return h.closedIf(lead(tail, head) <= 0 && f.Note.Load() != tail|closedBit)
	}
	return core.Empty
}
