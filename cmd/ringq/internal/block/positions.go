package block

import "github.com/ringq/ringq/internal/qfile"

// The arithmetic of positions, as in csrc/core/block.h.

const step = 2

// lead is positive if a is after b, and negative if before.
func lead(a, b uint64) int64 { return int64(a - b) }

func (b *Block) oneLap() uint64          { return b.layout.Mask + 1 }
func (b *Block) lap(pos uint64) uint64   { return pos &^ b.layout.Mask }
func (b *Block) index(pos uint64) uint64 { return pos & b.layout.Mask / step }
func (b *Block) next(pos uint64) uint64  { return b.settle(pos + step) }

// settle gives pos itself or, if its index is past the last, the start of the next lap.
func (b *Block) settle(pos uint64) uint64 {
	if b.index(pos) < b.Capacity {
		return pos
	}
	return b.lap(pos) + b.oneLap()
}

func (b *Block) namesSlot(pos uint64) bool {
	return b.index(pos) < b.Capacity && pos&qfile.ClosedBit == 0
}

// lastBefore gives the latest position before tail that has this index.
func (b *Block) lastBefore(tail, index uint64) uint64 {
	pos := b.lap(tail) + index*step
	if index >= b.index(tail) {
		pos -= b.oneLap()
	}
	return pos
}
