package queuefile

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/ringq/ringq/internal/qfile"
)

const setLock = 37 // F_OFD_SETLK, for which package syscall has no name

func mapForReading(file *os.File, size int) ([]byte, error) {
	mapping, err := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
	return mapping, os.NewSyscallError("mmap", err)
}

func unmap(mapping []byte) { _ = syscall.Munmap(mapping) } // which fails only for what is not mapped

// lockForRepair reports false if there is a peer with a lock.
func (f *file) lockForRepair() (bool, error) {
	err := syscall.FcntlFlock(f.os.Fd(), setLock, &syscall.Flock_t{Type: syscall.F_WRLCK, Start: qfile.FirstRepairByte})
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
		return false, nil
	}
	return err == nil, os.NewSyscallError("lock", err)
}

func inodeOf(info os.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

// copyAccess gives a file the owner, group, access control list and mode of another.
func copyAccess(to, from *os.File) error {
	info, err := from.Stat()
	if err != nil {
		return err
	}
	stat := info.Sys().(*syscall.Stat_t)
	if err := syscall.Fchown(int(to.Fd()), int(stat.Uid), int(stat.Gid)); err != nil {
		return fmt.Errorf("cannot keep its owner %d and group %d: %w", stat.Uid, stat.Gid, err)
	}
	const name, mostBytes = "system.posix_acl_access", 1 << 16
	pathOf := func(f *os.File) string { return fmt.Sprint("/proc/self/fd/", f.Fd()) }
	list := make([]byte, mostBytes)
	if size, err := syscall.Getxattr(pathOf(from), name, list); err != nil {
		_ = syscall.Removexattr(pathOf(to), name) // which it has only if the directory gave it one
	} else if err := syscall.Setxattr(pathOf(to), name, list[:size], 0); err != nil {
		return fmt.Errorf("cannot keep its access control list: %w", err)
	}
	return to.Chmod(info.Mode())
}
