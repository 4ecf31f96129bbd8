//go:build cgo && (amd64 || arm64) && unix

package ringq

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"syscall"
)

// createFile builds the queue under a temporary name and then links it, which
// unlike a rename fails if the path exists.
func createFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	if err := checkCopyable(reflect.TypeFor[T](), kind); err != nil {
		return nil, err
	}
	h := header{kind: kind, capacity: capacity, itemSize: reflect.TypeFor[T]().Size()}
	size, err := h.blockSize()
	if err != nil {
		return nil, err
	}
	if _, err := os.Lstat(path); err == nil {
		return nil, syscall.EEXIST
	}
	dir, _ := filepath.Split(path)
	file, err := os.CreateTemp(dir+".", ".ringq-*")
	if err != nil {
		return nil, err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := file.Chmod(0o600); err != nil { // whatever the umask
		return nil, err
	}
	if err := writeZeros(file, size); err != nil {
		return nil, err
	}
	return mapFile[T](file, size, func(b block) error {
		if err := b.format(size, h, 0); err != nil {
			return err
		}
		return os.Link(file.Name(), path)
	})
}

// writeZeros takes the disk space now. In a sparse file, a full disk would show
// later, as a crash.
func writeZeros(file *os.File, size int) error {
	zeros := make([]byte, min(size, 1<<20))
	for left := size; left > 0; left -= len(zeros) {
		if _, err := file.Write(zeros[:min(left, len(zeros))]); err != nil {
			return err
		}
	}
	return nil
}

func openFile[T any](path string) (*File[T], error) {
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("ringq: not a regular file: %w", fs.ErrInvalid)
	case info.Size() == 0:
		return nil, errors.New("ringq: the file is empty")
	}
	return mapFile[T](file, int(info.Size()), func(block) error { return nil })
}

// mapFile maps a file, lets prepare write to it, and opens the queue there.
func mapFile[T any](file *os.File, size int, prepare func(block) error) (_ *File[T], err error) {
	memory, err := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	unmap := func() error { return os.NewSyscallError("munmap", syscall.Munmap(memory)) }
	defer func() {
		if err != nil {
			_ = unmap() // the first error says more
		}
	}()
	b := blockAt(first(memory))
	if err := prepare(b); err != nil {
		return nil, err
	}
	h, err := checkBlock[T](b, size)
	if err != nil {
		return nil, err
	}
	h.allocated = false // whatever a file says of itself, it must never be freed
	b.door = newDoor()
	ring := newCopyingRing[T](b, h)
	ring.stall = new(stallWatch)
	return &File[T]{ring.queue(), newMapping(&ring.sharing, unmap)}, nil
}
