package pure

import (
	"math/bits"
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// The twin of csrc/core/block.h.
//
// A position is one word that needs no division and wraps with its type:
//
//	| lap | index | closed |      closed is bit 0, and only the tail sets it
//
// The index field is wide enough for capacity - 1, and at least one bit. After
// the last index comes index 0 of the next lap. Positions are compared by the
// sign of their difference. Every enqueue compares-and-swaps a word that closing
// also changes, so it is either refused or delivered.
const (
	closedBit = 1
	step      = 2 // from one position to the next within a lap
)

// header is what every algorithm starts with. What follows it in memory must be read-mostly.
type header struct {
	tail prim.Uint64
	_    prim.Pad
	head prim.Uint64
	_    prim.Pad

	offsetMask uint64 // the bits of a position that hold its index
	lastOffset uint64 // that of a lap's last position
	capacity   uint64
	lapShift   uint8
	closing    prim.Uint32 // set before the closed bit, to keep polling off the tail's line
	drained    prim.Uint32 // 1 once a dequeue has answered Closed
}

// indexes is how many values the index field can hold.
func indexes(capacity int) uint64 { return 1 << max(bits.Len(uint(capacity-1)), 1) }

// init puts both counters at the start of the lap that holds start, and returns
// that position. Only tests start anywhere but at 0.
func (h *header) init(capacity int, start uint64) uint64 {
	h.capacity = uint64(capacity)
	h.offsetMask, h.lastOffset = (indexes(capacity)-1)*step, uint64(capacity-1)*step
	h.lapShift = uint8(bits.Len64(h.offsetMask))
	start = h.lap(start)
	prim.Preset(&h.tail, start)
	prim.Preset(&h.head, start)
	return start
}

func (h *header) oneLap() uint64 { return h.offsetMask + step }

// lap is the position of index 0 in pos's lap.
func (h *header) lap(pos uint64) uint64 { return pos &^ (h.offsetMask | closedBit) }

// lapNumber counts the laps before pos, for fields too narrow for a position.
func (h *header) lapNumber(pos uint64) uint32 { return uint32(pos >> (h.lapShift & 63)) }

// offset is pos's place in its lap: its index times step, without the closed bit.
func (h *header) offset(pos uint64) uint64 { return pos & h.offsetMask }

func (h *header) index(pos uint64) uint64 { return h.offset(pos) / step }

func (h *header) next(pos uint64) uint64 {
	if h.offset(pos) == h.lastOffset {
		return h.lap(pos) + h.oneLap()
	}
	return pos + step
}

// lead is positive if a is after b, negative if before.
func lead(a, b uint64) int64 { return int64(a - b) }

// distance is how many positions the tail is after the head.
func (h *header) distance(tail, head uint64) int64 {
	laps := lead(h.lap(tail), h.lap(head)) >> (h.lapShift & 63)
	return laps*int64(h.capacity) + lead(h.index(tail), h.index(head))
}

// Close sets the closed bit.
func (h *header) Close() {
	h.closing.Store(1)
	h.tail.Or(closedBit)
}

// closedTail reports whether the queue is closed and, if so, its last tail.
func (h *header) closedTail() (tail uint64, closed bool) {
	if h.closing.Load() == 0 {
		return 0, false
	}
	tail = h.tail.Load()
	return tail &^ closedBit, tail&closedBit != 0
}

// emptyOrClosed is the answer for a consumer that found no item at head.
func (h *header) emptyOrClosed(head uint64) core.Result {
	if tail, closed := h.closedTail(); closed {
		return h.closedIf(lead(tail, head) <= 0)
	}
	return core.Empty
}

// closedIf is that answer on a closed queue. An enqueue that is about to be refused can look like
// an accepted one for a moment, so the first Closed is kept.
func (h *header) closedIf(isDrained bool) core.Result {
	if h.drained.Load() == 0 {
		if !isDrained {
			return core.Empty
		}
		h.drained.Store(1)
	}
	return core.Closed
}

// span is the distance between the counters as they are now.
func (h *header) span() int64 {
	head := h.head.Load()
	return h.distance(h.tail.Load(), head)
}

// hasClaims reports whether the tail differs from a head that was read before it, as a
// closed bit makes it do. A look at the head's slot can mostly spare this cache line.
func (h *header) hasClaims(head uint64) bool { return h.tail.Load() != head }
