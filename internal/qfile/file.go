package qfile

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"

	"github.com/ringq/ringq/internal/core"
)

// mapping is a file in memory.
type mapping struct {
	Block []byte
	whole []byte // with the page before it, if there is one
}

// File is a mapped queue file.
type File struct {
	mapping
	file *os.File
	fd   int
	path string // absolute
}

// Opener is what a package knows of the queues that it opens.
type Opener struct {
	// CheckHeader refuses a file that is not for this opener, or else says how many bytes to map.
	CheckHeader func(h *Header) (size uint64, err error)
	// Join checks the mapped block, and takes the lock of a peer or a guest.
	Join func(f *File) error
}

// Open maps a queue file and joins it.
func (o Opener) Open(path string) (*File, error) {
	f, err := o.join(path)
	if err != nil {
		return nil, AtPath("open queue", path, err)
	}
	if err := f.faultIn(); err != nil {
		f.Release()
		return nil, AtPath("open queue", path, err)
	}
	return f, nil
}

// join may take a second turn, as a repair can replace the file before the lock keeps it out.
func (o Opener) join(path string) (*File, error) {
	for isLast := false; ; isLast = true {
		f, err := open(path, o.CheckHeader)
		if err != nil {
			return nil, err
		}
		if err = o.Join(f); err == nil && (isLast || !f.IsStale()) {
			return f, nil
		}
		if f.Release(); err != nil {
			return nil, err
		}
	}
}

func open(path string, checkHeader func(*Header) (uint64, error)) (_ *File, err error) {
	if err := checkSystem(); err != nil {
		return nil, err
	}
	var size uint64
	file, _, err := OpenWithHeader(path, os.O_RDWR, func(h *Header) (err error) {
		size, err = checkHeader(h)
		return err
	})
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()
	if err := core.CheckStorage(1, 1, uintptr(min(size, math.MaxInt))); err != nil {
		return nil, err
	}
	f := &File{file: file, fd: int(file.Fd()), path: path}
	if dir, err := os.Getwd(); err == nil && !filepath.IsAbs(path) {
		f.path = dir + string(filepath.Separator) + path // Join would misread ".." after a symlink
	}
	if _, err := reserve(f.fd, int64(size)); err != nil {
		return nil, err
	}
	if f.mapping, err = mapFile(f.fd, int(size)); err != nil {
		return nil, err
	}
	return f, nil
}

// Release unmaps the file and closes it.
func (f *File) Release() {
	f.unmap()
	f.close()
}

// close lets go of the locks itself, as a child that is about to exec still has the file open.
func (f *File) close() {
	Unlock(f.fd)
	f.file.Close()
}

// Fd is the file's descriptor.
func (f *File) Fd() int { return f.fd }

// IsStale reports whether the path no longer names the file.
func (f *File) IsStale() bool {
	named, err := os.Stat(f.path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) // else the path may well name it
	}
	own, err := f.file.Stat()
	return err != nil || !os.SameFile(own, named)
}

// JoinAsGuest takes a lock that keeps a repair out, and fails if one is running.
func (f *File) JoinAsGuest() error {
	first := FirstGuestByte + int64(os.Getpid())*guestBytesForAPID
	for at := first; at < first+guestBytesForAPID; at++ {
		if isTaken, err := f.Lock(at); isTaken || err != nil { // a queue works where locks do not
			break
		}
		if f.IsLocked(FirstGuestByte-1) && !f.IsLocked(0) { // no peer locks the former
			return ErrCrowded
		}
	}
	return nil
}
