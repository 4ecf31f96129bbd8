//go:build !cgo || !(amd64 || arm64)

package ringq

import (
	"context"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. Export, Import, CreateFile
// and OpenFile then return an error that wraps [errors.ErrUnsupported].
const Backend = "go"

// methods gives each kind its documented methods. Its handle is that of a queue of package pure.
type methods[T any] struct{ handle[T] }

func (q *methods[T]) enqueue(ctx context.Context, item *T) error {
	return core.Of(q.handle).Enqueue(ctx, item, core.Untried)
}

// Inlined, this would let TryDequeue be inlined too, and each kind's would allocate another copy of a large item.
//
//go:noinline
func (q *methods[T]) dequeue(ctx context.Context, into *T) error {
	return core.Of(q.handle).Dequeue(ctx, into, core.Untried)
}

func (q *methods[T]) evictingRing() core.EvictingRing[T] {
	return core.Of(q.handle).Ring().(core.EvictingRing[T])
}

func (q *methods[T]) inPlaceRing() core.InPlaceRing[T] {
	return core.Of(q.handle).Ring().(core.InPlaceRing[T])
}

func build[T any](any, *methods[T], *exportable, *kinds.Kind, int) error { return errNoC }

func importQueue[T any](unsafe.Pointer) (Queue[T], error)   { return nil, errNoC }
func createFile[T any](string, Kind, int) (*File[T], error) { return nil, errNoC }
func openFile[T any](string) (*File[T], error)              { return nil, errNoC }
func removeFile(path string) error                          { return pure.RemoveFile(path) }

func newMessages(capacity int) (*Messages, error) { return fromTwin(pure.NewMessages(capacity)) }
func openMessages(path string) (*Messages, error) { return fromTwin(pure.OpenMessages(path)) }

func createMessages(path string, capacity int) (*Messages, error) {
	return fromTwin(pure.CreateMessages(path, capacity))
}

func fromTwin(twin *pure.Messages, err error) (*Messages, error) { return (*Messages)(twin), err }
