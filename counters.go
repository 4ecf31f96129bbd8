//go:build cgo && (amd64 || arm64)

package ringq

import (
	"math/bits"
	"unsafe"

	"github.com/ringq/ringq/internal/prim"
)

// counters is a block as a [core.Counters]. The generic rings embed this and not
// the block, as each promoted method is compiled anew for each item type.
type counters struct {
	block block

	// Whether Go can tell by itself that there is something to dequeue, which spares each
	// sleep and each select a cgo call. That takes a tail that counts claims, a head that
	// is a position, and a block that cannot be unmapped.
	isReadable bool
	takesBack  bool        // the tail can move back, so tailSeen must not pass the head
	tailSeen   prim.Uint64 // an earlier value of the tail, to keep off its cache line

	mask, lastIndex uint32 // for rq_settle; 0 unless a peer's fetch-and-add can leave the head past a lap's end
}

// The fields of a position, as in ringq_block.h.
const (
	closedBit = 1
	step      = 2
)

func (c *counters) init(b block, h header) {
	c.block, c.takesBack = b, h.kind == KindMPSC
	if c.isReadable = b.door == nil && h.kind != KindLFQ && h.kind != KindOverwrite; c.isReadable {
		prim.Preset(&c.tailSeen, b.word(headOffset).Load())
	}
	if h.kind == KindFFQ || h.kind == KindFFQM {
		c.lastIndex = uint32(h.capacity - 1)
		c.mask = step<<max(bits.Len32(c.lastIndex), 1) - 1
	}
}

func (b block) word(offset uint64) *prim.Uint64 {
	return (*prim.Uint64)(unsafe.Add(b.pointer(), offset))
}

// CanDequeue reads the counters as rq_has_claims does. On FFQ the head may be ahead.
func (c *counters) CanDequeue() bool {
	if !c.isReadable {
		return c.block.IsReady(consumers)
	}
	head := c.block.word(headOffset).Load()
	if uint32(head)&c.mask/step > c.lastIndex {
		head = (head | uint64(c.mask)) + 1
	}
	if int64(c.tailSeen.Load()-head) > 0 {
		return true
	}
	isUnfenced := c.block.word(fenceOffset).Load()&fenceDropped != 0
	tail := c.block.word(tailOffset).Load()
	if tail != c.tailSeen.Load() && (tail == head || !c.takesBack) {
		prim.StoreRelease(&c.tailSeen, tail)
	}
	return int64(tail-head) > 0 || tail&closedBit != 0 || isUnfenced && c.block.IsReady(consumers)
}

// isIdle spares a dequeue its cgo call if the ring is empty and open, and no item has passed
// through it since CanDequeue said so. In a stream it keeps off the tail's cache line.
func (c *counters) isIdle() bool {
	if !c.isReadable {
		return false
	}
	seen := c.tailSeen.Load()
	return c.block.word(headOffset).Load() == seen && c.block.word(tailOffset).Load() == seen
}

func (c *counters) CanEnqueue() bool { return c.block.IsReady(producers) }
func (c *counters) Length() int64    { return c.block.length() }
func (c *counters) Dropped() uint64  { return c.block.dropped() }
func (c *counters) Close()           { c.block.close() }

func (c *counters) Enqueued() uint32 {
	_, tail, _ := c.block.progress()
	return uint32(tail / step)
}
