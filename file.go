package ringq

import (
	"errors"
	"io/fs"
	"os"
)

// File is a queue in a mapped file, which other processes can open, in Go or C.
// It is a [Queue]. Processes that share a queue trust each other, and a single
// producer or consumer is one among them all. See docs/sharing.md.
//
// If a producer dies in mid-call and the queue is then closed, a dequeue gives up on
// its item after 500 ms, with an error that wraps [ErrClosed] and says so.
type File[T any] struct {
	queue[T]
	mapping interface {
		Dropped() uint64
		release() error
	}
}

// CreateFile makes a queue in a new file with mode 0600, and fails if path exists.
// The file appears whole or not at all. T must hold no Go pointers and, for
// [KindLFQ], take at most 8 bytes.
func CreateFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	f, err := createFile[T](path, kind, capacity)
	return f, atPath("create queue", path, err)
}

// OpenFile opens a queue file whose items have T's size. If the file holds no sound
// queue, the error names the cause, and the file is left as it was.
func OpenFile[T any](path string) (*File[T], error) {
	f, err := openFile[T](path)
	return f, atPath("open queue", path, err)
}

// Dropped returns how many items a queue of [KindOverwrite] has overwritten. It is
// 0 for the other kinds, and after Release.
func (f *File[T]) Dropped() uint64 { return f.mapping.Dropped() }

// Release unmaps the file. It does not close the queue or remove the file, and may
// be called more than once. Waiting and later calls on f return an error that wraps
// [fs.ErrClosed]; Len returns 0, and Close does nothing.
func (f *File[T]) Release() error { return f.mapping.release() }

// atPath names the file that err is about, in place of any temporary name.
func atPath(op, path string, err error) error {
	if err == nil {
		return nil
	}
	var pathErr *fs.PathError
	var linkErr *os.LinkError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	} else if errors.As(err, &linkErr) {
		err = linkErr.Err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
