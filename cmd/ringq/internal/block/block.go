// Package block reads a queue from outside: it finds the published items, and the traces of calls
// that have begun and not ended. docs/format.md describes the bytes.
//
// It never writes to a block, and trusts nothing in it: every offset follows from a checked copy of
// the header's constants, and every loop is bounded by the capacity.
package block

import (
	"errors"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/qfile"
)

// Block is a queue's memory, which others may be changing.
type Block struct {
	Shape
	Version uint32
	layout  qfile.Layout
	bytes   []byte
	live    *qfile.Header // the first of those
}

// Check refuses a header whose layout is not that of its shape. Package qfile checks the rest.
func Check(h *qfile.Header) error {
	if layout, ok := shapeOf(h).layout(); !ok || layout != h.Layout {
		return errors.New(qfile.BadSizes)
	}
	return nil
}

// New returns the block in bytes, which are aligned and as many as the header says. The header has
// passed [Check].
func New(h *qfile.Header, bytes []byte) *Block {
	return &Block{Shape: shapeOf(h), Version: h.Version, layout: h.Layout, bytes: bytes, live: qfile.HeaderOf(bytes)}
}

// Bytes returns an item in place.
func (b *Block) Bytes(item Item) []byte { return b.bytes[item.offset:][:item.size] }

// Counters returns the tail and the head, one of which changes with each item that moves.
func (b *Block) Counters() [2]uint64 { return [2]uint64{b.live.Tail.Load(), b.live.Head.Load()} }

func (b *Block) load(offset uint64) uint64 {
	return atomic.LoadUint64((*uint64)(unsafe.Pointer(&b.bytes[offset])))
}

func (b *Block) load32(offset uint64) uint64 {
	return uint64(atomic.LoadUint32((*uint32)(unsafe.Pointer(&b.bytes[offset]))))
}

func (b *Block) stateAt(index uint64) uint64 { return qfile.HeaderSize + index*b.layout.StateStride }

func (b *Block) itemAt(index, order uint64) Item {
	return Item{b.layout.ItemOffset + index*b.layout.ItemStride, b.ItemSize, order}
}
