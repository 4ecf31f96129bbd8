// Package cells keeps items for rings that can carry only a 32-bit index.
//
// A [Pool] is lock-free and never runs out, so it cannot make a queue say full
// early or wait for a stalled goroutine. It starts with the cells asked for
// and some to spare, and grows only if calls in flight hold more than those.
//
// Free cells lie on two stacks, after Treiber. Producers take from one while
// consumers give to the other, so that the two sides share no cache line, and
// the stacks change roles when the first runs dry. A top is
// | changes: 32 bits | index: 32 bits |. A goroutine is misled only if it
// stalls inside Take for an exact multiple of 2^32 changes to one stack.
package cells

import (
	"math/bits"
	_ "sync/atomic" // or else the compiler does not inline prim's atomics
	"unsafe"

	"github.com/ringq/ringq/internal/prim"
)

// None is the index of no cell.
const None = 0

const (
	mostSpare      = 64
	mostSpareBytes = 16 << 10
	oneChange      = 1 << 32
)

type cell[T any] struct {
	item T
	next prim.Uint32 // on a stack, the cell below
}

// Pool hands out cells. Whoever took one, or got its index from a ring, owns it.
type Pool[T any] struct {
	first  []cell[T]
	more   [32]prim.Pointer[[]cell[T]] // the i-th has 1<<i cells
	taking prim.Uint32                 // the stack that producers take from
	stacks [2]struct {
		_   prim.Pad
		top prim.Uint64
	}
	_    prim.Pad
	used prim.Uint32 // the last cell that was ever taken
}

// Size is the bytes that one cell takes.
func Size[T any]() uintptr {
	var c *cell[T]
	return unsafe.Sizeof(*c)
}

// New makes a pool with room for so many items. Large ones get no spares until
// those are needed.
func New[T any](capacity int) *Pool[T] {
	spare := min(mostSpare, mostSpareBytes/Size[T]())
	return &Pool[T]{first: make([]cell[T], capacity+int(spare))}
}

// Indexes count from 1.
func (p *Pool[T]) cellAt(index uint32) *cell[T] {
	if uint(index-1) < uint(len(p.first)) {
		return &p.first[index-1]
	}
	return p.extraCell(index - uint32(len(p.first)))
}

// extraCell is the n-th cell beyond the first ones, counting from 1.
func (p *Pool[T]) extraCell(n uint32) *cell[T] {
	i := bits.Len32(n) - 1
	if p.more[i].Load() == nil {
		chunk := make([]cell[T], uint32(1)<<i)
		p.more[i].CompareAndSwap(nil, &chunk)
	}
	return &(*p.more[i].Load())[n-1<<i]
}

// Item is the place in a cell.
func (p *Pool[T]) Item(index uint32) *T { return &p.cellAt(index).item }

// retop is the top that follows top, with this cell on it.
func retop(top uint64, index uint32) uint64 { return (top+oneChange)&^(oneChange-1) | uint64(index) }

// Take returns a free cell, which holds whatever was left in it.
func (p *Pool[T]) Take() uint32 {
	for {
		taking := p.taking.Load() & 1
		stack := &p.stacks[taking].top
		top := stack.Load()
		switch index := uint32(top); {
		case index != None:
			if stack.CompareAndSwap(top, retop(top, p.cellAt(index).next.Load())) {
				return index
			}
		case uint32(p.stacks[taking^1].top.Load()) != None:
			p.taking.Store(taking ^ 1)
		case stack.Load() == top: // so both were empty at one moment
			return p.used.Add(1)
		}
	}
}

// Give frees a cell, and leaves its item there.
func (p *Pool[T]) Give(index uint32) {
	stack := &p.stacks[p.taking.Load()&1^1].top
	for next := &p.cellAt(index).next; ; {
		top := stack.Load()
		next.Store(uint32(top))
		if stack.CompareAndSwap(top, retop(top, index)) {
			return
		}
	}
}

// Box puts an item in a free cell.
func (p *Pool[T]) Box(item T) uint32 {
	index := p.Take()
	*p.Item(index) = item
	return index
}

// Unbox takes the item out of a cell, and frees the cell.
func (p *Pool[T]) Unbox(index uint32) T {
	item := MoveOut(p.Item(index))
	p.Give(index)
	return item
}

// MoveOut returns an item and clears its place, so that it can be collected.
func MoveOut[T any](place *T) T {
	var zero T
	item := *place
	*place = zero
	return item
}
