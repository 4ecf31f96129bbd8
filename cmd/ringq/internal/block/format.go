package block

import (
	"encoding/binary"

	"github.com/ringq/ringq/internal/qfile"
)

// Size returns the bytes in a block of this shape, which must be a possible one.
func (s Shape) Size() uint64 {
	layout, _ := s.layout()
	return layout.Size
}

// FormatMessages makes an empty queue of Messages in Size zeroed bytes. The library does that only in a
// file that it names itself. A test holds the two to the same bytes.
func (s Shape) FormatMessages(bytes []byte) {
	h := qfile.HeaderOf(bytes)
	h.Magic, h.Version, h.Kind, h.Capacity = qfile.Magic, 1, uint32(Messages), s.Capacity
	h.Layout, _ = s.layout()
	var pos uint64
	for i := range sizesFor(s.Capacity).descriptors {
		binary.NativeEndian.PutUint64(bytes[qfile.HeaderSize+i*h.Layout.StateStride:], pos|stateDropped)
		pos = 1<<64 - grain // all but the first lie before the head
	}
}
