package cring

import (
	"math/bits"
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// Counters is a block as a [core.Counters], and all of a ring that is the same for every item type.
type Counters struct {
	Block Block
	calls Calls

	// Whether Go can tell by itself that there is something to dequeue, which spares each
	// sleep and each select a cgo call. That takes a tail that counts claims, a head that
	// is a position, and a block that cannot be unmapped.
	isReadable bool
	takesBack  bool        // the tail can move back, so tailSeen must not pass the head
	tailSeen   prim.Uint64 // an earlier value of the tail, to keep off its cache line

	mask, lastIndex uint32 // for rq_settle; 0 unless a peer's fetch-and-add can leave the head past a lap's end
}

// The fields of a position, as in csrc/core/block.h.
const (
	closedBit = 1
	step      = 2
)

func (c *Counters) init(s Spec) *Counters {
	c.Block, c.takesBack = s.Block, s.Kind.TakesBack
	c.calls = s.Bind(&c.Block)
	if c.isReadable = s.Block.Door == nil && s.Kind.CountsClaims; c.isReadable {
		prim.Preset(&c.tailSeen, c.Block.word(HeadOffset).Load())
	}
	if s.Kind.Skips {
		c.lastIndex = uint32(s.Capacity - 1)
		c.mask = step<<max(bits.Len32(c.lastIndex), 1) - 1
	}
	return c
}

// CanDequeue reads the counters as rq_has_claims does. On FFQ the head may be ahead.
func (c *Counters) CanDequeue() bool {
	if !c.isReadable {
		return c.calls.IsReady(relay.Consumers)
	}
	head := c.Block.word(HeadOffset).Load()
	if uint32(head)&c.mask/step > c.lastIndex {
		head = (head | uint64(c.mask)) + 1
	}
	if int64(c.tailSeen.Load()-head) > 0 {
		return true
	}
	isUnfenced := c.Block.word(FenceOffset).Load()&FenceDropped != 0
	tail := c.Block.word(TailOffset).Load()
	if tail != c.tailSeen.Load() && (tail == head || !c.takesBack) {
		prim.StoreRelease(&c.tailSeen, tail)
	}
	return int64(tail-head) > 0 || tail&closedBit != 0 || isUnfenced && c.calls.IsReady(relay.Consumers)
}

// IsIdle spares a dequeue its cgo call if the ring is empty and open, and no item has passed
// through it since CanDequeue said so. In a stream it keeps off the tail's cache line.
func (c *Counters) IsIdle() bool {
	if !c.isReadable {
		return false
	}
	seen := c.tailSeen.Load()
	return c.Block.word(HeadOffset).Load() == seen && c.Block.word(TailOffset).Load() == seen
}

// CanEnqueue asks C.
func (c *Counters) CanEnqueue() bool { return c.calls.IsReady(relay.Producers) }

// Length is ringq_len.
func (c *Counters) Length() int64 { return c.calls.Length() }

// Dropped is ringq_dropped.
func (c *Counters) Dropped() uint64 { return c.calls.Dropped() }

// Close is ringq_close.
func (c *Counters) Close() { c.calls.Close() }

// Enqueued also counts the indexes that a lap leaves out.
func (c *Counters) Enqueued() uint32 { return uint32(c.calls.Tail() / step) }
