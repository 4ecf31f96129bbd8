package ringq

import "github.com/ringq/ringq/internal/qfile"

// File is a queue in a mapped file, which other processes can open, in Go or C.
// It is a [Queue]. Processes that share a queue trust each other, and a single
// producer or consumer is one among them all. See docs/sharing.md.
//
// If a producer dies in mid-call and the queue is then closed, a dequeue gives up on
// its item after 500 ms, with [ErrStranded]. [Messages] survives such a death.
type File[T any] struct {
	queue[T]
	mapping interface {
		Dropped() uint64
		isStale() bool
		release() error
	}
}

// CreateFile makes a queue in a new file with mode 0600, and fails if path exists.
// The file appears whole or not at all. T must hold no Go pointers and, for
// [KindLFQ], take at most 8 bytes.
func CreateFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	f, err := createFile[T](path, kind, capacity)
	return f, qfile.AtPath("create queue", path, err)
}

// OpenFile opens a queue file whose items have T's size. If the file holds no sound
// queue, the error names the cause, and the file is left as it was.
func OpenFile[T any](path string) (*File[T], error) {
	f, err := openFile[T](path)
	return f, qfile.AtPath("open queue", path, err)
}

// Dropped returns how many items a queue of [KindOverwrite] has overwritten. It is
// 0 for the other kinds, and after Release.
func (f *File[T]) Dropped() uint64 { return f.mapping.Dropped() }

// Release unmaps the file. It does not close the queue or remove the file, and may
// be called more than once. Waiting and later calls on f return an error that wraps
// [io/fs.ErrClosed]; Len returns 0, and Close does nothing.
func (f *File[T]) Release() error { return f.mapping.release() }

// IsStale reports whether the path by which f was opened no longer names its file, which has been
// removed or replaced. It is false after Release.
func (f *File[T]) IsStale() bool { return f.mapping.isStale() }

// RemoveFile closes the queue in a file, of any kind, so that its peers learn of it, and then
// removes the file. It leaves a file that holds no queue, and the error names the cause.
func RemoveFile(path string) error { return removeFile(path) }
