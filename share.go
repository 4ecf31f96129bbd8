package ringq

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/qfile"
)

var errNoC = fmt.Errorf("ringq: sharing a queue needs cgo on amd64 or arm64: %w", errors.ErrUnsupported)

// exportable gives each kind its Export.
type exportable struct {
	exporter interface { // nil without C
		Export() (unsafe.Pointer, func(), error)
	}
}

// Export shares the queue with C: p is a ringq* for the calls in ringq.h. It is
// valid until release, which must wait until C has finished with it and may be
// called more than once. The queue lives on in Go. Each Export needs its own release.
//
// Either language may be on either side, and a single producer or consumer is one
// in Go and C together. Export fails if T holds Go pointers or, for [LFQ], takes
// more than 8 bytes. See docs/sharing.md.
func (q *exportable) Export() (p unsafe.Pointer, release func(), err error) {
	if q.exporter == nil {
		return nil, nil, errNoC
	}
	return q.exporter.Export()
}

// Import opens a queue that C made and still owns: p is its ringq*. T must hold no
// Go pointers and have the queue's item size. The result is a *[Seq], *[LFQ] and so
// on, by the queue's kind.
//
// C may free the queue once all calls on it have returned. After Readable or
// Writable, first call Close, unless the queue is freed by ringq_destroy. See
// docs/sharing.md.
func Import[T any](p unsafe.Pointer) (Queue[T], error) { return importQueue[T](p) }

// File is a queue in a mapped file, which other processes can open, in Go or C.
// It is a [Queue]. Processes that share a queue trust each other, and a single
// producer or consumer is one among them all. See docs/sharing.md.
//
// If a producer dies in mid-call and the queue is then closed, a dequeue gives up on
// its item after 500 ms, with [ErrStranded]. [Messages] survives such a death.
type File[T any] struct {
	methods[T]
	mapped  *cring.Mapped
	release func()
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
func (f *File[T]) Dropped() uint64 { return f.mapped.Dropped() }

// Release unmaps the file, as soon as no call is running. It does not close the queue or remove the file,
// and may be called more than once. Waiting and later calls on f return an error that wraps
// [io/fs.ErrClosed]; Len returns 0, and Close does nothing.
func (f *File[T]) Release() error {
	f.release()
	return nil
}

// IsStale reports whether the path by which f was opened no longer names its file, which has been
// removed or replaced. It is false after Release.
func (f *File[T]) IsStale() bool { return f.mapped.Refs.IsStale() }

// RemoveFile closes the queue in a file, of any kind, so that its peers learn of it, and then
// removes the file. It leaves a file that holds no queue, and the error names the cause.
func RemoveFile(path string) error { return removeFile(path) }
