// Package cells keeps items for rings that can carry only a 32-bit index.
//
// A [Pool] is lock-free and never runs out, so it cannot make a queue say full
// early or wait for a stalled goroutine. It starts with the cells asked for and
// some to spare. Those are taken in turn, as a queue gives them back in that order.
//
// If calls in flight hold the next few, it makes more. Those lie on a stack when
// free, after Treiber, whose top is | changes: 32 bits | index: 32 bits |. A goroutine
// is misled only if it stalls inside Take for an exact multiple of 2^32 changes.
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
	mostLooks      = 4
	oneChange      = 1 << 32
)

type cell[T any] struct {
	item T
	next prim.Uint32 // in Pool.first, 1 if the cell is taken; on the stack of extra cells, the one below
}

// Pool hands out cells. Whoever took one, or got its index from a ring, owns it.
type Pool[T any] struct {
	first []cell[T]                   // those that the pool was made with
	more  [32]prim.Pointer[[]cell[T]] // the i-th has 1<<i cells
	_     prim.Pad
	turn  prim.Uint32 // the index in first to take next; a hint
	_     prim.Pad
	top   prim.Uint64
	made  prim.Uint32 // cells beyond the first ones
}

// Size is the bytes that one cell takes.
func Size[T any]() uintptr {
	var c *cell[T]
	return unsafe.Sizeof(*c)
}

// New makes a pool with room for so many items, and for fewer spares the larger they are.
func New[T any](capacity int) *Pool[T] {
	spare := min(mostSpare, uintptr(capacity), mostSpareBytes/Size[T]())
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
	turn := p.turn.Load()
	for range min(mostLooks, len(p.first)) {
		if int(turn) >= len(p.first) {
			turn = 0
		}
		c := &p.first[turn]
		if turn++; c.next.CompareAndSwap(0, 1) {
			prim.StoreRelease32(&p.turn, turn)
			return turn
		}
	}
	for top := p.top.Load(); uint32(top) != None; top = p.top.Load() {
		if p.top.CompareAndSwap(top, retop(top, p.cellAt(uint32(top)).next.Load())) {
			return uint32(top)
		}
	}
	return uint32(len(p.first)) + p.made.Add(1)
}

// Give frees a cell, and leaves its item there.
func (p *Pool[T]) Give(index uint32) {
	c := p.cellAt(index)
	if int(index) <= len(p.first) {
		prim.StoreRelease32(&c.next, 0)
		return
	}
	for {
		top := p.top.Load()
		prim.StoreRelease32(&c.next, uint32(top))
		if p.top.CompareAndSwap(top, retop(top, index)) {
			return
		}
	}
}

// Box puts an item in a free cell. It writes out Take's usual case, to spare two frames.
func (p *Pool[T]) Box(item *T) uint32 {
	if turn := p.turn.Load(); int(turn) < len(p.first) {
		if c := &p.first[turn]; c.next.CompareAndSwap(0, 1) {
			c.item = *item
			prim.StoreRelease32(&p.turn, turn+1)
			return turn + 1
		}
	}
	index := p.Take()
	*p.Item(index) = *item
	return index
}

// BoxAll is Box for each of the items. While the cells are free in turn, it moves the turn only at the end.
func (p *Pool[T]) BoxAll(items []T, indexes []uint64) {
	turn, n := min(p.turn.Load(), uint32(len(p.first))), 0
	for run := p.first[turn:]; n < min(len(items), len(run)) && run[n].next.CompareAndSwap(0, 1); n++ {
		run[n].item, indexes[n] = items[n], uint64(turn)+uint64(n)+1
	}
	prim.StoreRelease32(&p.turn, turn+uint32(n))
	for ; n < len(items); n++ {
		indexes[n] = uint64(p.Box(&items[n]))
	}
}

// Unbox moves the item out of a cell, and frees the cell.
func (p *Pool[T]) Unbox(index uint32, into *T) {
	if uint(index-1) >= uint(len(p.first)) {
		Move(into, p.Item(index))
		p.Give(index)
		return
	}
	c := &p.first[index-1]
	Move(into, &c.item)
	prim.StoreRelease32(&c.next, 0)
}

// Discard lets go of the item in a cell, and frees the cell.
func (p *Pool[T]) Discard(index uint32) {
	Clear(p.Item(index))
	p.Give(index)
}

// TakeBack undoes the latest Box, whose item a queue has refused. The cell is then the next to be taken.
func (p *Pool[T]) TakeBack(index uint32) {
	p.Discard(index)
	if p.turn.Load() == index {
		prim.StoreRelease32(&p.turn, index-1)
	}
}

// Move takes an item out of its place.
func Move[T any](into, place *T) {
	*into = *place
	Clear(place)
}

// Clear empties a place, so that its item can be collected. A zero variable would be
// allocated if T is large.
func Clear[T any](place *T) { *(*[1]T)(unsafe.Pointer(place)) = [1]T{} }
