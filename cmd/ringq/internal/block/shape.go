package block

import (
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/qfile"
)

// Kind is C's ringq_kind.
type Kind uint32

// Messages is the one kind whose items differ in size.
var Messages = Kind(kinds.Messages.ID)

// Rules returns the kind's row in the table, which is zero for an unknown one.
func (k Kind) Rules() (rules kinds.Kind) {
	if k == Messages {
		return kinds.Messages
	}
	if known := kinds.ByID(int(k)); known != nil {
		rules = *known
	}
	return rules
}

func (k Kind) String() string { return k.Rules().Word() }

// The limits of every queue.
const (
	MaxCapacity = 1 << 30
	MaxStorage  = 16 << 30
)

// Shape is what a queue is made from.
type Shape struct {
	Kind     Kind
	Capacity uint64 // in items or, for Messages, bytes
	ItemSize uint64
}

func shapeOf(h *qfile.Header) Shape { return Shape{Kind(h.Kind), h.Capacity, h.ItemSize} }

func roundUp(n, unit uint64) uint64 { return (n + unit - 1) / unit * unit }

// layout is the table of sizes in docs/format.md. It reports false if there can be no such queue.
func (s Shape) layout() (qfile.Layout, bool) {
	if s.ItemSize > MaxStorage/s.Capacity || !s.Kind.Rules().Fits(s.ItemSize) || s.Kind == Messages && s.ItemSize != 0 {
		return qfile.Layout{}, false
	}
	oneLap := uint64(2 * step)
	for oneLap < s.Capacity*step {
		oneLap *= 2
	}
	l := qfile.Layout{Mask: oneLap - 1, ItemOffset: qfile.HeaderSize}
	var storage uint64
	interleave := func(slots, stateSize uint64) {
		l.StateStride = stateSize + roundUp(s.ItemSize, 8)
		l.ItemStride = l.StateStride
		l.ItemOffset += stateSize
		storage = slots * l.StateStride
	}
	switch s.Kind.Rules() {
	case kinds.Seq:
		interleave(s.Capacity, 8)
	case kinds.LFQ:
		l.StateStride, l.ItemStride, storage = 16, 16, s.Capacity*16
	case kinds.MPSC:
		interleave(oneLap/step, 8)
	case kinds.FFQ, kinds.FFQM:
		l.StateStride, l.ItemStride, storage = 16, s.ItemSize, s.Capacity*(16+s.ItemSize)
		l.ItemOffset += 16 * s.Capacity
	case kinds.Overwrite:
		linkSize := uint64(8)
		if s.ItemSize != 0 && s.ItemSize%16 == 0 {
			linkSize = 16
		}
		interleave(s.Capacity+spareNodes+1, linkSize)
	case kinds.SPSC:
		l.ItemStride, storage = s.ItemSize, max(s.Capacity*s.ItemSize, 1)
	case kinds.Messages:
		m := sizesFor(s.Capacity)
		l = qfile.Layout{Mask: m.oneLap - 1, StateStride: 8, ItemOffset: m.bytesOffset, ItemStride: m.toBytes(grain)}
		storage = m.bytesOffset + m.toBytes(m.end) - qfile.HeaderSize
	}
	l.Size = roundUp(qfile.HeaderSize+storage, qfile.Align)
	return l, storage <= MaxStorage
}
