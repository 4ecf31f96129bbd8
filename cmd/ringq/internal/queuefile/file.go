// Package queuefile does to a queue file of any kind what an operator asks: it creates, closes,
// peeks at, inspects and repairs one.
package queuefile

import (
	"errors"
	"math"
	"os"
	"runtime/debug"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/qfile"
)

// A file is a queue file that is mapped for reading. Its opener is no peer.
type file struct {
	*block.Block
	os      *os.File
	mapping []byte
}

func open(path string, access int) (*file, error) {
	opened, h, err := qfile.OpenWithHeader(path, access, block.Check)
	if err != nil {
		return nil, err
	}
	f := &file{os: opened}
	if h.Layout.Size > math.MaxInt {
		err = errors.New("the file is too large for a 32-bit program")
	} else {
		f.mapping, err = mapForReading(opened, int(h.Layout.Size))
	}
	if err != nil {
		opened.Close()
		return nil, err
	}
	f.Block = block.New(h, f.mapping)
	return f, nil
}

func (f *file) release() {
	unmap(f.mapping)
	f.os.Close()
}

// isAt reports whether path names this file.
func (f *file) isAt(path string) bool {
	own, ownErr := f.os.Stat()
	named, namedErr := os.Lstat(path)
	return ownErr == nil && namedErr == nil && os.SameFile(own, named)
}

// reading runs read, and turns a fault in a mapping into an error.
func reading(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = errors.New("the file was truncated, or its disk failed, while it was being read")
		default:
			panic(cause)
		}
	}()
	return read()
}
