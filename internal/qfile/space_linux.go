package qfile

// A queue file's disk space and pages: the twin of csrc/core/file_space.c.

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"
)

// reserve takes the disk space for any holes now, and reports whether the file system can. A signal undoes
// the whole of an interrupted call on tmpfs, so it goes in steps, which shrink until they fit between two signals.
func reserve(fd int, size int64) (bool, error) {
	const leastStep, mostStep = 1 << 12, 1 << 20
	for done, step := int64(0), int64(mostStep); done < size; {
		part := min(size-done, step)
		switch err := syscall.Fallocate(fd, 0, done, part); {
		case err == nil:
			done += part
		case errors.Is(err, syscall.EINTR):
			step = max(step/2, leastStep)
		case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
			return false, err
		default:
			return false, nil
		}
	}
	return true, nil
}

// faultIn spares the first lap its page faults, if the file is in memory. It only reads the pages, so that a
// file on disk has none to write back.
func (f *File) faultIn() error {
	const populateForReading = 22 // for which package syscall has no name
	switch err := syscall.Madvise(f.Block, populateForReading); {
	case err == nil:
		return nil
	case !errors.Is(err, syscall.EINVAL) && !errors.Is(err, syscall.EPERM) && !errors.Is(err, syscall.ENOSYS):
		return fmt.Errorf("cannot bring the file's pages into memory: %w", err)
	}
	for at := 0; at < len(f.Block); at += os.Getpagesize() { // the system has no such advice
		(*atomic.Uint32)(unsafe.Pointer(&f.Block[at])).Load()
	}
	return nil
}

// checkFileSystem refuses hugetlbfs, which takes only whole huge pages, at addresses to match.
func checkFileSystem(fd int) error {
	const hugetlbfs = 0x958458f6
	var system syscall.Statfs_t
	if syscall.Fstatfs(fd, &system) == nil && uint32(system.Type) == hugetlbfs {
		return fmt.Errorf("ringq: a queue file cannot be on hugetlbfs: %w", errors.ErrUnsupported)
	}
	return nil
}
