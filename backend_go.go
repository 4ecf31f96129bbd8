//go:build !cgo || !(amd64 || arm64)

package ringq

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/ringq/ringq/pure"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. The sharing calls then
// return an error that wraps [errors.ErrUnsupported].
const Backend = "go"

type (
	front[T any]   = pure.Queue[T]
	inPlace[T any] = *pure.Overwrite[T]
)

var errNoC = fmt.Errorf("ringq: sharing a queue needs cgo on amd64 or arm64: %w", errors.ErrUnsupported)

func newQueue[T any](kind Kind, capacity int) (_ exportable[T], nodes inPlace[T], err error) {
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
	default:
		nodes, err = pure.NewOverwrite[T](capacity)
		twin = nodes
	}
	export := func() (unsafe.Pointer, func(), error) { return nil, nil, errNoC }
	return exportable[T]{queue[T]{twin}, export}, nodes, err
}

func importQueue[T any](unsafe.Pointer) (Queue[T], error)   { return nil, errNoC }
func createFile[T any](string, Kind, int) (*File[T], error) { return nil, errNoC }
func openFile[T any](string) (*File[T], error)              { return nil, errNoC }
