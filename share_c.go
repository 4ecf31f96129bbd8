//go:build cgo && (amd64 || arm64)

package ringq

// The queues that Go does not make in its own heap: imported ones, and those in files.

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"sync"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/qfile"
)

func importQueue[T any](p unsafe.Pointer) (Queue[T], error) {
	b := block{(*qfile.Header)(p)}
	if err := checkImport(b, reflect.TypeFor[T]()); err != nil {
		return nil, err
	}
	public, q, e := newOfKind[T](Kind(b.header.Kind))
	sharing := buildCopying(public, q, b.spec(b.isAllocated()))
	sharing.Add(1) // for the owner, who never leaves
	e.exporter = sharing
	return public, nil
}

// checkImport makes sure that a block holds a queue of t.
func checkImport(b block, t reflect.Type) error {
	if b.header == nil {
		return errors.New("ringq: Import of a nil pointer")
	}
	if err := checkCopyable(t, KindSeq); err != nil {
		return err
	}
	if err := errorFromC(b.checkHeader(math.MaxInt)); err != nil { // only the block itself can tell its size
		return err
	}
	if err := checkItems(b.header, t); err != nil {
		return err
	}
	return errorFromC(b.checkState())
}

func errorFromC(cause string) error {
	if cause == "" {
		return nil
	}
	return errors.New("ringq: " + cause)
}

// checkItems refuses a queue whose items are not of t's size.
func checkItems(h *qfile.Header, t reflect.Type) error {
	switch {
	case h.Kind == qfile.KindMessages:
		return errors.New("ringq: the queue holds messages: open it by OpenMessages")
	case h.ItemSize != uint64(t.Size()):
		return fmt.Errorf("ringq: the queue was made for another item size: its items take %d bytes, and %v takes %d",
			h.ItemSize, t, t.Size())
	}
	return nil
}

func blockIn(f *qfile.File) block { return block{qfile.HeaderOf(f.Block)} }

// opener opens the files whose headers C and checkContent accept. It joins them as join does.
func opener(checkContent func(*qfile.Header) error, join func(*qfile.File) error) qfile.Opener {
	check := func(b block, size uint64) error {
		if err := errorFromC(b.checkHeader(size)); err != nil {
			return err
		}
		return checkContent(b.header)
	}
	return qfile.Opener{
		CheckHeader: func(h *qfile.Header) (uint64, error) { return h.Layout.Size, check(block{h}, h.Layout.Size) },
		Join: func(f *qfile.File) error {
			err := check(blockIn(f), uint64(len(f.Block))) // again, as that was a copy of the header
			if err == nil {
				err = errorFromC(blockIn(f).checkState())
			}
			if err == nil {
				err = join(f)
			}
			return err
		},
	}
}

func itemsOpener(t reflect.Type) qfile.Opener {
	return opener(func(h *qfile.Header) error { return checkItems(h, t) }, (*qfile.File).JoinAsGuest)
}

func messagesOpener() qfile.Opener {
	return opener(func(h *qfile.Header) error {
		if h.Kind != qfile.KindMessages {
			return qfile.ErrNotMessages
		}
		return qfile.CheckLinux()
	}, func(f *qfile.File) error {
		switch r, errno := (messageBlock{blockIn(f)}).join(f.Fd()); r {
		case core.Busy:
			return qfile.ErrCrowded
		case core.System:
			return errno
		}
		return nil
	})
}

// create makes a file that holds an empty queue of this shape, and opens it.
func (s shape) create(o qfile.Opener, path string) (*qfile.File, error) {
	return o.Create(path, blockSize(s), func(bytes []byte) { block{qfile.HeaderOf(bytes)}.format(s, 0, false) })
}

func createFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	t := reflect.TypeFor[T]()
	s := shape{kind, capacity, t.Size()}
	if err := checkCopyable(t, kind); err != nil {
		return nil, err
	}
	if _, err := s.size(); err != nil {
		return nil, err
	}
	return fileOf[T](s.create(itemsOpener(t), path))
}

func openFile[T any](path string) (*File[T], error) {
	if err := checkCopyable(reflect.TypeFor[T](), KindSeq); err != nil {
		return nil, err
	}
	return fileOf[T](itemsOpener(reflect.TypeFor[T]()).Open(path))
}

func fileOf[T any](file *qfile.File, err error) (*File[T], error) {
	if err != nil {
		return nil, err
	}
	spec := blockIn(file).spec(false)
	f := &File[T]{mapped: &cring.Mapped{Calls: spec.Calls, Refs: qfile.NewRefs(file), Header: qfile.HeaderOf(file.Block)}}
	spec.Calls = f.mapped
	sharing := buildCopying(f, &f.methods, spec)
	waiting, refs := core.Of(f.handle), f.mapped.Refs
	waiting.DisableFastPath() // which holds no reference
	sharing.Add(1)            // for the other processes
	f.release = sync.OnceFunc(func() {
		sharing.Add(-1)
		refs.Close()
		waiting.ServeWaiters()
	})
	return f, nil
}

func removeFile(path string) error {
	return opener(func(h *qfile.Header) error {
		if h.Kind == qfile.KindMessages {
			return qfile.CheckLinux()
		}
		return nil
	}, (*qfile.File).JoinAsGuest).Remove(path, func(f *qfile.File) { blockIn(f).Close() })
}

func createMessages(path string, capacity int) (*Messages, error) {
	err := core.CheckCapacity(capacity)
	if err == nil {
		err = qfile.CheckLinux()
	}
	if err != nil {
		return nil, qfile.AtPath("create queue", path, err)
	}
	return messagesIn(shape{Kind(kinds.Messages.ID), capacity, 0}.create(messagesOpener(), path))
}

func openMessages(path string) (*Messages, error) { return messagesIn(messagesOpener().Open(path)) }

func messagesIn(f *qfile.File, err error) (*Messages, error) {
	if err != nil {
		return nil, err
	}
	return wrapMessages(messageBlock{blockIn(f)}, f), nil
}

func wrapMessages(ring messageBlock, f *qfile.File) *Messages {
	m := new(Messages)
	(*messages.Queue)(m).Init(ring, f)
	return m
}
