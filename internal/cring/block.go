// Package cring makes a C queue a [core.Ring]. It has no cgo: package ringq's bridge.go makes
// each of the [Calls].
//
// Items without Go pointers are copied into the C ring, which can then be shared. Others stay in Go
// memory, in a ring that is lending, staging or boxing, as the kind allows.
//
// Each method of a generic type, promoted ones too, is compiled twice for each item type in each of
// a user's packages. So the rings embed nothing, and leave what needs no T to [Counters].
package cring

import (
	"math/bits"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// Block is a C queue, in Go's heap, in C's, or in a mapping. Go's collector sees
// the pointer, so a block in its heap outlives every call on it.
type Block struct {
	Start *byte
	Door  *Door // nil unless the block is in a file
}

// Door is an rq_door, with a cache line to itself.
type Door [16]uint32

// Run is an rq_run.
type Run struct {
	Index, Count                     uint32
	Value                            uint64
	Step, Slots, WrapStep, MovesHead uint32
}

// The header's words that Go reads by itself. bridge.go holds these to the C.
const (
	TailOffset   = 256
	HeadOffset   = 384
	FenceOffset  = 320
	StatesOffset = 512
	FenceDropped = 2
)

// Calls are the C functions on one block. They keep no pointer, so what they are given
// through [prim.Lend] can stay on the stack.
type Calls interface {
	relay.Block
	Enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result
	Dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result
	// ClaimRun claims up to n slots in a row for a side. It returns 1, or why there are none.
	ClaimRun(s relay.Side, run *Run, n int, backOff core.BackOff) core.Result
	// Exchange is Overwrite's enqueue, which writes the items that it drops over the first of those given.
	Exchange(items unsafe.Pointer, n int) (r core.Result, dropped int)
	Prepare(s relay.Side) (unsafe.Pointer, core.Result)
	Commit(s relay.Side) core.Result
	Length() int64
	Dropped() uint64
	Tail() uint64
	Close()
}

// Spec is what a ring is made from.
type Spec struct {
	Block     Block
	Bind      func(*Block) Calls // gives the calls on the ring's own copy of the block
	Kind      *kinds.Kind
	Capacity  int
	Slots     int     // for items in Go memory: see [InGo]
	Stride    uintptr // from one such slot's state word to the next
	Allocated bool    // by ringq_create, so that no other process has it
}

// InGo is for a queue whose items stay in Go memory. It returns the size of what its C ring
// carries, and how many slots of what size lie in Go. A cell is an item in a [cells.Pool].
func InGo(kind *kinds.Kind, capacity int, itemSize, cellSize uintptr) (carried uintptr, slots int, slotSize uintptr) {
	switch {
	case kind.InGo == kinds.Boxed:
		return unsafe.Sizeof(cellIndex(0)), capacity, cellSize
	case kind.InGo == kinds.Staged:
		return 0, capacity + 2*stagedPart(capacity, itemSize), itemSize
	case kind.TakesBack: // its claims use every index of a lap
		return 0, 1 << bits.Len(uint(capacity-1)|1), itemSize
	}
	return 0, capacity, itemSize
}

// Direct is what a waiting call needs to make its first try without the front.
type Direct[T any] struct {
	Ring  *Counters // nil if every call goes through the front
	Slots *Slots[T] // nil if C copies the items
}

func (b *Block) word(offset uint64) *prim.Uint64 {
	return (*prim.Uint64)(unsafe.Add(unsafe.Pointer(b.Start), offset))
}

// inParts moves n items so many at a time, for as long as all of a part move.
func inParts(n, size int, move func(from, to int) core.Result) core.Result {
	for moved := 0; ; {
		r := move(moved, min(moved+size, n))
		if r < 0 {
			return r.After(moved)
		}
		if moved += int(r); int(r) < size || moved == n {
			return core.Result(moved)
		}
	}
}
