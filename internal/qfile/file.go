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

// File is a mapped queue file.
type File struct {
	Block []byte
	file  *os.File
	fd    int
	path  string // absolute
}

// Create makes a file of this size, in which format makes a queue. It builds that under a temporary
// name and links it, which unlike a rename fails if the path exists. The caller then opens it as any
// peer does, as some file systems cache each name apart.
func Create(path string, size int, format func(block []byte)) error {
	if errUnsupported != nil {
		return errUnsupported
	}
	if _, err := os.Lstat(path); err == nil {
		return syscall.EEXIST
	}
	dir, _ := filepath.Split(path)
	file, err := os.CreateTemp(dir+".", ".ringq-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	block := []byte(nil)
	if err = file.Chmod(0o600); err == nil { // whatever the umask
		err = writeZeros(file, size)
	}
	if err == nil {
		block, err = mapFile(int(file.Fd()), size)
	}
	if err == nil {
		format(block)
		unmap(block)
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return err
	}
	return os.Link(file.Name(), path)
}

// writeZeros takes the disk space now. In a sparse file, a full disk would show later, as a crash.
func writeZeros(file *os.File, size int) error {
	zeros := make([]byte, min(size, 1<<20))
	for left := size; left > 0; left -= len(zeros) {
		if _, err := file.Write(zeros[:min(left, len(zeros))]); err != nil {
			return err
		}
	}
	return nil
}

// Open maps the first bytes of a queue file: as many as plan asks for, once it has seen the header.
func Open(path string, plan func(h *Header) (size uint64, err error)) (_ *File, err error) {
	if errUnsupported != nil {
		return nil, errUnsupported
	}
	file, h, err := OpenWithHeader(path, os.O_RDWR)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()
	size, err := plan(h)
	if err != nil {
		return nil, err
	}
	if err := core.CheckStorage(1, 1, uintptr(min(size, math.MaxInt))); err != nil {
		return nil, err
	}
	f := &File{file: file, fd: int(file.Fd()), path: path}
	if dir, err := os.Getwd(); err == nil && !filepath.IsAbs(path) {
		f.path = dir + string(filepath.Separator) + path // Join would misread ".." after a symlink
	}
	if err := reserve(f.fd, int64(size)); err != nil {
		return nil, err
	}
	if f.Block, err = mapFile(f.fd, int(size)); err != nil {
		return nil, err
	}
	return f, nil
}

// Release unmaps the file. It lets go of the locks itself, as a child that is about to exec still
// has the file open.
func (f *File) Release() {
	unmap(f.Block)
	Unlock(f.fd)
	f.file.Close()
}

// IsStale reports whether the path no longer names the file.
func (f *File) IsStale() bool {
	named, err := os.Stat(f.path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) // else the path may well name it
	}
	own, err := f.file.Stat()
	return err != nil || !os.SameFile(own, named)
}

// The bytes that a repair and the guests lock: csrc/core/file.c.
const (
	FirstRepairByte   = 1 // not 0, which tells its lock from a user's own
	FirstGuestByte    = 4096
	guestBytesForAPID = 1024
)

// JoinAsGuest takes a lock that keeps a repair out, and reports false if one is running.
func (f *File) JoinAsGuest() bool {
	first := FirstGuestByte + int64(os.Getpid())*guestBytesForAPID
	for at := first; at < first+guestBytesForAPID; at++ {
		if isTaken, err := f.Lock(at); isTaken || err != nil { // a queue works where locks do not
			break
		}
		if f.IsLocked(FirstGuestByte-1) && !f.IsLocked(0) { // no peer locks the former
			return false
		}
	}
	return true
}

// Remove removes the file, unless a peer has put another in its place.
func (f *File) Remove() error {
	if f.IsStale() {
		return nil
	}
	if err := os.Remove(f.file.Name()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
