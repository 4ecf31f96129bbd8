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

// joinFile is visit, and takes a lock, as a peer or only as a guest. A repair can replace the file
// before the lock keeps it out, so this may take a second turn.
func joinFile(path string, isGuest bool) (*qfile.File, *messageRing, error) {
	for isLast := false; ; isLast = true {
		file, ring, err := visit(path, isGuest)
		switch {
		case err != nil:
			return nil, nil, err
		case !isGuest:
			err = ring.join()
		case !file.JoinAsGuest():
			err = qfile.ErrCrowded
		}
		if err == nil && (isLast || !file.IsStale()) {
			return file, ring, nil
		}
		if file.Release(); err != nil {
			return nil, nil, err
		}
	}
}

func joinMessages(path string) (*Messages, error) {
	file, ring, err := joinFile(path, false)
	if err != nil {
		return nil, err
	}
	file.FaultIn()
	return (*Messages)(messages.New(ring, true)), nil
}

// RemoveFile closes the queue in a file, of any kind, so that its peers learn of it, and then
// removes the file. It leaves a file that holds no queue, and the error names the cause. Of a
// kind other than [Messages] it checks only the header. It needs Linux.
func RemoveFile(path string) error {
	file, ring, err := joinFile(path, true)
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
