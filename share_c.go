//go:build cgo && (amd64 || arm64)

package ringq

// The queues that Go does not make in its own heap: imported ones, and those in files.

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/qfile"
)

func importQueue[T any](p unsafe.Pointer) (Queue[T], error) {
	b := block{Start: (*byte)(p)}
	h, err := checkImport(b, reflect.TypeFor[T]())
	if err != nil {
		return nil, err
	}
	front, direct, sharing := cring.NewCopying[T](b.spec(h), !h.allocated)
	sharing.Join() // for the owner, who never parts
	return ofKind(h.kind, queue[T]{front, direct}, exportable{sharing}), nil
}

// checkImport makes sure that a block holds a queue of t.
func checkImport(b block, t reflect.Type) (header, error) {
	if b.Start == nil {
		return header{}, errors.New("ringq: Import of a nil pointer")
	}
	if err := checkCopyable(t, KindSeq); err != nil {
		return header{}, err
	}
	problem := b.check(math.MaxInt, t.Size()) // only the block itself can tell its size
	if problem == "" {
		return b.header(), nil
	}
	if problem == otherItemSize { // so there is a header to read
		return header{}, itemSizeError(b.header().itemSize, t)
	}
	return header{}, errors.New("ringq: " + problem)
}

const otherItemSize = "the queue was made for another item size"

func itemSizeError(itemSize uintptr, t reflect.Type) error {
	return fmt.Errorf("ringq: %s: its items take %d bytes, and %v takes %d", otherItemSize, itemSize, t, t.Size())
}

// onFile makes one of C's file calls, and turns its answer into an error.
func onFile(path string, call func(path *byte) (block, status, string, error)) (block, error) {
	name, err := syscall.BytePtrFromString(path)
	if err != nil {
		return block{}, err
	}
	b, answer, why, errno := call(name)
	switch {
	case answer == statusOK:
		return b, nil
	case answer == statusSystem:
		return b, errno
	case answer == statusBusy:
		return b, qfile.ErrCrowded
	case answer == statusUnsupported:
		return b, fmt.Errorf("ringq: %s: %w", why, errors.ErrUnsupported)
	case why == "not a regular file":
		return b, qfile.ErrIrregular
	}
	return b, errors.New("ringq: " + why)
}

func createBlock(path string, h header) (block, error) {
	return onFile(path, func(name *byte) (block, status, string, error) { return createBlockFile(name, h) })
}

// openBlock opens a queue of t or, if that is nil, of messages.
func openBlock(path string, t reflect.Type) (block, error) {
	var itemSize uintptr
	if t != nil {
		itemSize = t.Size()
	}
	// C would take items of no size for messages, and the reverse, and join that queue. Any other
	// fault in the header is left for C to name.
	if h, err := qfile.ReadHeader(path); err == nil {
		if err := checkContent(Kind(h.Kind), t); err != nil {
			return block{}, err
		}
	}
	b, err := onFile(path, func(name *byte) (block, status, string, error) { return openBlockFile(name, itemSize) })
	if err == nil {
		if err = checkContent(b.header().kind, t); err != nil { // the file was replaced meanwhile
			unmap(b.Start)
		}
	} else if strings.HasSuffix(err.Error(), otherItemSize) && t != nil {
		if h, readErr := qfile.ReadHeader(path); readErr == nil {
			err = itemSizeError(uintptr(h.ItemSize), t)
		}
	}
	return b, err
}

func checkContent(kind Kind, t reflect.Type) error {
	switch {
	case t == nil && kind != kindMessages:
		return qfile.ErrNotMessages
	case t != nil && kind == kindMessages:
		return errors.New("ringq: the queue holds messages: open it by OpenMessages")
	}
	return nil
}

// unmap lets go of the locks first, as a child that is about to exec still has the file open.
func unmap(start *byte) {
	b := block{Start: start}
	qfile.Unlock(b.fd())
	b.releaseFile()
}

func createFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	return fileOf[T](createItems(path, reflect.TypeFor[T](), kind, capacity))
}

func createItems(path string, t reflect.Type, kind Kind, capacity int) (block, error) {
	h := header{kind: kind, capacity: capacity, itemSize: t.Size()}
	if err := checkCopyable(t, kind); err != nil {
		return block{}, err
	}
	if _, err := h.blockSize(); err != nil {
		return block{}, err
	}
	return createBlock(path, h)
}

func openFile[T any](path string) (*File[T], error) {
	if err := checkCopyable(reflect.TypeFor[T](), KindSeq); err != nil {
		return nil, err
	}
	return fileOf[T](openBlock(path, reflect.TypeFor[T]()))
}

var visitsPrepared sync.Once

func fileOf[T any](b block, err error) (*File[T], error) {
	if err != nil {
		return nil, err
	}
	h := b.header()
	h.allocated = false // whatever a file says of itself, it must never be freed
	visitsPrepared.Do(prepareVisits)
	b.Door = new(cring.Door)
	front, direct, sharing := cring.NewCopying[T](b.spec(h), false)
	return &File[T]{queue[T]{front, direct}, cring.NewMapping(sharing, unmap)}, nil
}

func removeFile(path string) error {
	_, err := onFile(path, removeBlockFile)
	return qfile.AtPath("remove queue", path, err)
}

func createMessages(path string, capacity int) (*Messages, error) {
	b, err := block{}, core.CheckCapacity(capacity)
	if err == nil {
		b, err = createBlock(path, header{kind: kindMessages, capacity: capacity})
	}
	return messagesIn(b, qfile.AtPath("create queue", path, err))
}

func openMessages(path string) (*Messages, error) {
	b, err := openBlock(path, nil)
	return messagesIn(b, qfile.AtPath("open queue", path, err))
}

func messagesIn(b block, err error) (*Messages, error) {
	if err != nil {
		return nil, err
	}
	return (*Messages)(messages.New(&messageBlock{b, true}, true)), nil
}

func (b *messageBlock) Release() {
	if b.isFile {
		unmap(b.Start)
	}
}
