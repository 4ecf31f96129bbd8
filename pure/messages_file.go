package pure

import (
	"errors"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// planMessages refuses a capacity that cannot be had.
func planMessages(capacity int) (messageSizes, error) {
	if err := core.CheckCapacity(capacity); err != nil {
		return messageSizes{}, err
	}
	sizes := messageSizesFor(uint64(capacity))
	return sizes, core.CheckStorage(capacity, 1, uintptr(sizes.layout().Size))
}

func newMessages(capacity int) (*Messages, error) {
	sizes, err := planMessages(capacity)
	if err != nil {
		return nil, err
	}
	ring := newMessageRing(qfile.Allocate(int(sizes.layout().Size)), sizes)
	ring.init(0)
	return ring.wrap(), nil
}

func (q *messageRing) wrap() *Messages {
	m := new(Messages)
	m.queue().Init(q, q.file)
	return m
}

// opening is one opening of a file. A guest does not become its peer, and also takes other kinds than
// Messages. Of those it maps only the header, and has no ring.
type opening struct {
	isGuest bool
	sizes   messageSizes
	ring    *messageRing
}

func (o *opening) opener() qfile.Opener {
	return qfile.Opener{CheckHeader: o.checkHeader, Join: o.join}
}

func (o *opening) checkHeader(h *qfile.Header) (size uint64, _ error) {
	o.sizes, o.ring = messageSizes{}, nil
	switch {
	case h.Kind != qfile.KindMessages && o.isGuest:
		return qfile.HeaderSize, nil
	case h.Kind != qfile.KindMessages:
		return 0, qfile.ErrNotMessages
	}
	if o.sizes = messageSizesFor(h.Capacity); h.ItemSize != 0 || h.Layout != o.sizes.layout() {
		return 0, errors.New("ringq: " + qfile.BadSizes)
	}
	return h.Layout.Size, nil
}

func (o *opening) join(f *qfile.File) error {
	if o.sizes.capacity != 0 {
		o.ring = newMessageRing(f.Block, o.sizes)
		if o.ring.file = f; !o.ring.isSound() {
			return errors.New("ringq: the block is damaged: its counters are impossible")
		}
	}
	if o.isGuest {
		return f.JoinAsGuest()
	}
	return o.ring.join()
}

func createMessages(path string, capacity int) (*Messages, error) {
	sizes, err := planMessages(capacity)
	if err == nil {
		err = qfile.CheckLinux()
	}
	if err != nil {
		return nil, qfile.AtPath("create queue", path, err)
	}
	var o opening
	format := func(block []byte) { newMessageRing(block, sizes).init(0) }
	if _, err := o.opener().Create(path, int(sizes.layout().Size), format); err != nil {
		return nil, err
	}
	return o.ring.wrap(), nil
}

func openMessages(path string) (*Messages, error) {
	if err := qfile.CheckLinux(); err != nil {
		return nil, qfile.AtPath("open queue", path, err)
	}
	var o opening
	if _, err := o.opener().Open(path); err != nil {
		return nil, err
	}
	return o.ring.wrap(), nil
}

// RemoveFile closes the queue in a file, of any kind, so that its peers learn of it, and then
// removes the file. It leaves a file that holds no queue, and the error names the cause. Of a
// kind other than [Messages] it checks only the header. It needs Linux.
func RemoveFile(path string) error {
	if err := qfile.CheckLinux(); err != nil {
		return qfile.AtPath("remove queue", path, err)
	}
	o := opening{isGuest: true}
	return o.opener().Remove(path, func(f *qfile.File) {
		if o.ring != nil {
			o.ring.Close()
		} else {
			qfile.HeaderOf(f.Block).CloseTail()
		}
	})
}
