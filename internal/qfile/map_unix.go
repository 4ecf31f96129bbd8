//go:build unix

package qfile

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

const nonBlocking = syscall.O_NONBLOCK | syscall.O_NOCTTY

// checkSystem says why no queue file can be mapped for writing here, if so.
func checkSystem() error {
	if emulatesAtomics() {
		return fmt.Errorf("ringq: Go emulates 64-bit atomics on this processor, by a lock that other processes cannot see: %w",
			errors.ErrUnsupported)
	}
	return nil
}

func mapFile(fd, size int) (mapping, error) {
	if err := checkFileSystem(fd); err != nil {
		return mapping{}, err
	}
	m, err := mapShared(fd, size)
	return m, os.NewSyscallError("mmap", err)
}

func (m mapping) unmap() { _ = syscall.Munmap(m.whole) } // which fails only for what is not mapped
