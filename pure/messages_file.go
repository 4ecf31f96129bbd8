package pure

import (
	"errors"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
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
	return (*Messages)(messages.New(ring, false)), nil
}

func createMessages(path string, capacity int) (*Messages, error) {
	sizes, err := planMessages(capacity)
	if err == nil {
		err = qfile.Create(path, int(sizes.layout().Size), func(block []byte) { newMessageRing(block, sizes).init(0) })
	}
	var m *Messages
	if err == nil {
		m, err = joinMessages(path)
	}
	return m, qfile.AtPath("create queue", path, err)
}

func openMessages(path string) (*Messages, error) {
	m, err := joinMessages(path)
	return m, qfile.AtPath("open queue", path, err)
}

// visit maps a file, and does not become its peer. For a kind other than Messages, if those are
// welcome, it maps only the header, and there is no ring.
func visit(path string, takesAnyKind bool) (file *qfile.File, ring *messageRing, err error) {
	var sizes messageSizes
	file, err = qfile.Open(path, func(h *qfile.Header) (uint64, error) {
		switch {
		case h.Kind != qfile.KindMessages && takesAnyKind:
			return qfile.HeaderSize, nil
		case h.Kind != qfile.KindMessages:
			return 0, qfile.ErrNotMessages
		}
		if sizes = messageSizesFor(h.Capacity); h.ItemSize != 0 || h.Layout != sizes.layout() {
			return 0, errors.New("ringq: " + qfile.BadSizes)
		}
		return h.Layout.Size, nil
	})
	if err != nil || sizes.capacity == 0 {
		return file, nil, err
	}
	ring = newMessageRing(file.Block, sizes)
	if ring.file = file; !ring.isSound() {
		file.Release()
		return nil, nil, errors.New("ringq: the block is damaged: its counters are impossible")
	}
	return file, ring, nil
}

func joinFile(path string) (*messageRing, error) {
	file, ring, err := visit(path, false)
	if err != nil {
		return nil, err
	}
	if err := ring.join(); err != nil {
		file.Release()
		return nil, err
	}
	return ring, nil
}

func joinMessages(path string) (*Messages, error) {
	ring, err := joinFile(path)
	if err == nil && ring.IsStale() { // a repair replaced it before the lock could keep that out
		ring.Release()
		ring, err = joinFile(path)
	}
	if err != nil {
		return nil, err
	}
	ring.file.FaultIn()
	return (*Messages)(messages.New(ring, true)), nil
}

// RemoveFile closes the queue in a file, of any kind, so that its peers learn of it, and then
// removes the file. It leaves a file that holds no queue, and the error names the cause. Of a
// kind other than [Messages] it checks only the header. It needs Linux.
func RemoveFile(path string) error {
	file, ring, err := visit(path, true)
	if err != nil {
		return qfile.AtPath("remove queue", path, err)
	}
	defer file.Release()
	if ring != nil {
		ring.Close()
	} else {
		qfile.HeaderOf(file.Block).CloseTail()
	}
	return qfile.AtPath("remove queue", path, file.Remove())
}

func (q *messageRing) IsStale() bool { return q.file != nil && q.file.IsStale() }

func (q *messageRing) Release() {
	if q.file != nil {
		q.file.Release()
	}
}
