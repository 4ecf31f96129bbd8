// Package cring makes a C queue a [core.Ring]. It has no cgo: package ringq's bridge.go makes
// each of the [Calls].
//
// A ring holds its items in one of two ways. It copies those that have no Go pointers into the C
// ring, which can then be shared. It boxes all others: they stay in Go memory, where the collector
// sees them, and the C ring carries their indexes.
//
// Each method of a generic type, promoted ones too, is compiled twice for each item type in each of
// a user's packages. So the rings embed nothing, and leave what needs no T to [Block].
package cring

import (
	"math/bits"
	_ "sync/atomic" // or else the compiler does not inline prim's atomics
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// Calls are the C functions on one block. They keep no pointer, so what they are given
// through [prim.NoEscape] can stay on the stack.
type Calls interface {
	core.Futex
	Enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result
	Dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result
	// Exchange is Overwrite's enqueue, which writes the items that it drops over the first of those given.
	Exchange(items unsafe.Pointer, n int) (r core.Result, dropped int)
	ForceEnqueue(item, evicted unsafe.Pointer) (hasEvicted bool, _ core.Result)
	Prepare(s core.Side) (unsafe.Pointer, core.Result)
	Commit(s core.Side) core.Result
	IsReady(s core.Side) bool
	IsStalled(s core.Side) bool
	Length() int64
	Dropped() uint64
	Close()
}

// Spec is what a ring is made from.
type Spec struct {
	Header   *qfile.Header // the block's start: in Go's heap, in C's, or in a mapping
	Calls    Calls
	Kind     *kinds.Kind
	Capacity int
	// IsPrivate says that no other process has the block, and that it is never unmapped under a call.
	IsPrivate bool
}

// Evicting returns a ring of this package as a [core.EvictingRing], which only a Seq may be used as.
func Evicting[T any](ring core.Ring[T]) core.EvictingRing[T] {
	if q, isCopying := ring.(*copying[T]); isCopying {
		return q
	}
	return ring.(*boxing[T])
}

// InPlace is likewise, for Overwrite and SPSC.
func InPlace[T any](ring core.Ring[T]) core.InPlaceRing[T] {
	if q, isCopying := ring.(*copying[T]); isCopying {
		return q
	}
	return ring.(*boxing[T])
}

// Block is all of a ring that is the same for every item type.
type Block struct {
	Header *qfile.Header // the collector sees this, so a block in Go's heap outlives every call on it
	calls  Calls

	// Whether Go reads the counters itself to tell if the ring is empty, which spares each wait and
	// each select its cgo calls. (Benchmark: ping-pong.)
	readsCounters bool
	takesBack     bool        // the tail can move back, so tailSeen must not pass the head
	readsStamps   bool        // it is a Seq, and Go reads the counters
	tailSeen      prim.Uint64 // an earlier value of the tail, to keep off its cache line

	mask, lastIndex uint32 // for rq_settle; 0 unless a peer's fetch-and-add can leave the head past a lap's end
}

func (b *Block) init(s Spec) {
	b.Header, b.calls, b.takesBack = s.Header, s.Calls, s.Kind.TakesBack
	if b.readsCounters = s.IsPrivate && s.Kind.CountsClaims; b.readsCounters {
		prim.Preset(&b.tailSeen, b.Header.Head.Load())
	}
	b.readsStamps = b.readsCounters && s.Kind.Evicts
	if s.Kind.Skips {
		b.lastIndex = uint32(s.Capacity - 1)
		b.mask = qfile.Step<<max(bits.Len32(b.lastIndex), 1) - 1
	}
}

// isFree reports whether a Seq's slot is free for this position.
func (b *Block) isFree(pos uint64) bool {
	layout := &b.Header.Layout
	stamp := unsafe.Add(unsafe.Pointer(b.Header), qfile.HeaderSize+pos&layout.Mask/qfile.Step*layout.StateStride)
	return (*prim.Uint64)(stamp).Load() == pos
}

// canEnqueue reads a Seq as package pure's CanEnqueue does.
func (b *Block) canEnqueue() bool {
	if !b.readsStamps {
		return b.calls.IsReady(core.Producers)
	}
	tail := b.Header.Tail.Load()
	return b.isFree(tail) || tail != b.Header.Head.Load()+b.Header.Layout.Mask+1
}

// canDequeue reads the counters as rq_has_claims does. On FFQ the head may be ahead.
func (b *Block) canDequeue() bool {
	if !b.readsCounters {
		return b.calls.IsReady(core.Consumers)
	}
	head := b.Header.Head.Load()
	if uint32(head)&b.mask/qfile.Step > b.lastIndex {
		head = (head | uint64(b.mask)) + 1
	}
	if int64(b.tailSeen.Load()-head) > 0 {
		return true
	}
	isUnfenced := b.Header.ProducerFence.Load()&qfile.FenceDropped != 0
	tail := b.Header.Tail.Load()
	if tail != b.tailSeen.Load() && (tail == head || !b.takesBack) {
		prim.StoreRelease(&b.tailSeen, tail)
	}
	return int64(tail-head) > 0 || tail&qfile.ClosedBit != 0 ||
		b.readsStamps && !b.isFree(head) || // an eviction may have the slot
		isUnfenced && b.calls.IsReady(core.Consumers)
}

// IsIdle reports that a dequeue would find the ring empty, if no item has passed through it since
// canDequeue said so. In a stream it keeps off the tail's cache line.
func (b *Block) IsIdle() bool {
	seen := b.tailSeen.Load()
	return b.readsCounters && b.Header.Head.Load() == seen && b.Header.Tail.Load() == seen
}

func (b *Block) dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	if b.IsIdle() {
		return core.Empty
	}
	return b.calls.Dequeue(items, n, backOff)
}
