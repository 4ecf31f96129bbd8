package block

import (
	"encoding/binary"
	"errors"
	"io"
	"unsafe"
)

// CarryOver writes what no call can set to the file that is to replace b, and from which nothing
// has been dequeued: the drop count, and the format version, which older programs may depend on.
func (b *Block) CarryOver(to io.WriterAt, c Contents) error {
	put := func(offset uintptr, value any) error {
		return binary.Write(io.NewOffsetWriter(to, int64(offset)), binary.LittleEndian, value)
	}
	if b.Kind != Messages {
		return errors.Join(put(unsafe.Offsetof(b.live.Version), b.Version), put(unsafe.Offsetof(b.live.Dropped), c.Dropped))
	}
	dropped := c.Dropped + c.Unfinished // as the consumer would have counted on passing them
	return errors.Join(put(unsafe.Offsetof(b.live.Orphans), dropped), put(unsafe.Offsetof(b.live.Head), dropped%grain))
}
