package queuefile

import (
	"os"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/qfile"
)

// Peek is [block.Block.PeekMessages] on a file, which it neither writes nor locks.
func Peek(path string, show func(message []byte) bool) error {
	f, err := open(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer f.release()
	if f.Kind != block.Messages {
		return qfile.ErrNotMessages
	}
	return reading(func() error { return f.PeekMessages(show) })
}
