//go:build cgo && (amd64 || arm64)

package ringq

import (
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
	tailSeen   prim.Uint64 // an earlier value of the tail, to keep off its cache line
}

func (c *counters) init(b block, kind Kind) {
	c.block = b
	if c.isReadable = b.door == nil && kind != KindLFQ && kind != KindOverwrite; c.isReadable {
		prim.Preset(&c.tailSeen, b.word(headOffset).Load())
	}
}

func (b block) word(offset uint64) *prim.Uint64 {
	return (*prim.Uint64)(unsafe.Add(b.pointer(), offset))
}

// CanDequeue reads the counters as rq_has_claims does. On FFQ the head may be ahead.
func (c *counters) CanDequeue() bool {
	if !c.isReadable {
		return c.block.isReady(consumers)
	}
	const closedBit = 1
	head := c.block.word(headOffset).Load()
	if int64(c.tailSeen.Load()-head) > 0 {
		return true
	}
	tail := c.block.word(tailOffset).Load()
	if int64(tail-head) > 0 {
		prim.StoreRelease(&c.tailSeen, tail)
		return true
	}
	return tail&closedBit != 0
}

func (c *counters) CanEnqueue() bool { return c.block.isReady(producers) }
func (c *counters) Length() int64    { return c.block.length() }
func (c *counters) Dropped() uint64  { return c.block.dropped() }
func (c *counters) Close()           { c.block.close() }

func (c *counters) Enqueued() uint32 {
	const step = 2
	_, tail, _ := c.block.progress()
	return uint32(tail / step)
}
