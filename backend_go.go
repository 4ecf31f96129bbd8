//go:build !cgo || !(amd64 || arm64)

package ringq

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/pure"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. Export, Import, CreateFile
// and OpenFile then return an error that wraps [errors.ErrUnsupported].
const Backend = "go"

var errNoC = fmt.Errorf("ringq: sharing a queue needs cgo on amd64 or arm64: %w", errors.ErrUnsupported)

func newQueue[T any](kind Kind, capacity int) (q exportable[T], err error) {
	var twin pure.Queue[T]
	switch kind {
	case KindSeq:
		twin, err = pure.NewSeq[T](capacity)
	case KindLFQ:
		twin, err = pure.NewLFQ[T](capacity)
	case KindMPSC:
		twin, err = pure.NewMPSC[T](capacity)
	case KindFFQ:
		twin, err = pure.NewFFQ[T](capacity)
	case KindFFQM:
		twin, err = pure.NewFFQM[T](capacity)
	case KindSPSC:
		twin, err = pure.NewSPSC[T](capacity)
	default:
		twin, err = pure.NewOverwrite[T](capacity)
	}
	if err != nil {
		return q, err
	}
	// Calling the twin through its methods would copy each item again.
	q.front = (*core.Front[T])(reflect.ValueOf(twin).Elem().FieldByName("front").UnsafePointer())
	q.exporter = noC{}
	return q, nil
}

// direct is empty, as every call goes through the twin's front.
type direct[T any] struct{}

func (q *queue[T]) enqueue(ctx context.Context, item *T) error { return q.front.Enqueue(ctx, item) }
func (q *queue[T]) dequeue(ctx context.Context, into *T) error { return q.front.Dequeue(ctx, into) }

type noC struct{}

func (noC) export() (unsafe.Pointer, func(), error) { return nil, nil, errNoC }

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
