package pure

import (
	_ "sync/atomic" // or else the compiler does not inline prim's atomics
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// fence is the asymmetric fence of a side that has one goroutine, which can then move its
// counter with plain stores. The twin of csrc/core/fence.h, which has the protocol.
//
//	mayDrop  --owner-->  mayDrop + dropped  --others-->  that + asked  -->  mayDrop
//
// Its word is 0 where the system has no such fence. Its note is C's moving.
type fence struct{ prim.Guard }

const (
	mayDrop = 1 << iota
	dropped
	asked

	fencedRun = 2048 // asking can take as long as the fences of a run or two
)

var _ [prim.Unfenced]byte = [mayDrop | dropped]byte{}

func (f *fence) init() {
	if prim.PrepareFence() {
		prim.Preset(&f.Word, mayDrop)
	}
}

func (f *fence) isUnfenced() bool { return f.Word.Load() == prim.Unfenced }

// move is the side's claim. It fails if the queue has been closed. The one-item calls make its two
// calls themselves, as the first is mostly enough.
func (f *fence) move(counter *prim.Uint64, from, to uint64) bool {
	return f.store(counter, to, nil) || f.finishMove(counter, from, to)
}

// store moves the counter without a fence. It fails, before or after that, if the side must fence.
// It also prefetches what follows a slot, which may be nil.
func (f *fence) store(counter *prim.Uint64, to uint64, slot unsafe.Pointer) bool {
	return prim.MoveUnfenced(&f.Guard, counter, to, slot)
}

// finishMove follows a store that has failed.
func (f *fence) finishMove(counter *prim.Uint64, from, to uint64) bool {
	if counter.Load()&^closedBit == to {
		f.fenceLate(counter)
		return true
	}
	if f.Note.Load() != 0 {
		prim.StoreRelease(&f.Note, 0)
	}
	if !counter.CompareAndSwap(from, to) {
		return false
	}
	f.dropIfDue(from, to)
	return true
}

// dropIfDue follows a fenced move. It drops the fence only at the start of a run of positions, so
// that however often others wait, they seldom have to ask.
func (f *fence) dropIfDue(from, to uint64) {
	if from^to >= fencedRun*step {
		f.Word.CompareAndSwap(mayDrop, mayDrop|dropped)
	}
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
