package queuefile

import (
	"errors"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/qfile"
)

var errBeingRepaired = errors.New("the file is being repaired")

// Close closes the queue in a file, and wakes its waiters.
func Close(path string) error {
	var kind block.Kind
	f, err := qfile.Opener{
		CheckHeader: func(h *qfile.Header) (uint64, error) {
			kind = block.Kind(h.Kind)
			return qfile.HeaderSize, block.Check(h)
		},
		Join: (*qfile.File).JoinAsGuest, // which keeps a repair from copying the queue as open, and then replacing it
	}.Open(path)
	if errors.Is(err, qfile.ErrCrowded) {
		return errBeingRepaired
	} else if err != nil {
		return err
	}
	defer f.Release()
	if kind == block.Messages {
		return closeMessages(path)
	}
	if f.IsStale() {
		return errBeingRepaired
	}
	qfile.HeaderOf(f.Block).CloseTail()
	return nil
}

func closeMessages(path string) error {
	m, err := ringq.OpenMessages(path)
	if err != nil {
		return err
	}
	m.Close()
	return m.Release()
}
