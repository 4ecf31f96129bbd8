package qfile

import (
	"errors"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"
)

// CheckLinux is for what needs Linux's locks or futex.
func CheckLinux() error { return nil }

// Linux's values, for which package syscall has no names.
const (
	futexWait = 0
	futexWake = 1
	getLock   = 36 // F_OFD_GETLK
	setLock   = 37 // F_OFD_SETLK
)

const hasFutex = true

func wordSleep(word *atomic.Uint32, expected uint32, most time.Duration) {
	span := syscall.NsecToTimespec(int64(most))
	timeout := &span
	if most < 0 {
		timeout = nil
	}
	_, _, _ = syscall.Syscall6(syscall.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWait, uintptr(expected),
		uintptr(unsafe.Pointer(timeout)), 0, 0)
}

func wordWake(word *atomic.Uint32, sleepers uintptr) {
	_, _, _ = syscall.Syscall6(syscall.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, sleepers, 0, 0, 0)
}

// Lock is rq_lock_byte. It reports false if another opener holds the lock.
func (f *File) Lock(at int64) (bool, error) {
	err := syscall.FcntlFlock(uintptr(f.fd), setLock, &syscall.Flock_t{Type: syscall.F_WRLCK, Start: at, Len: 1})
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
		return false, nil
	}
	return err == nil, err
}

// IsLocked is rq_is_byte_locked.
func (f *File) IsLocked(at int64) bool {
	lock := syscall.Flock_t{Type: syscall.F_WRLCK, Start: at, Len: 1}
	return syscall.FcntlFlock(uintptr(f.fd), getLock, &lock) != nil || lock.Type != syscall.F_UNLCK
}

// anyLockIn only asks, and takes no lock.
func anyLockIn(fd int, r ByteRange) (ByteRange, bool, error) {
	lock := syscall.Flock_t{Type: syscall.F_WRLCK, Start: r.Start, Len: r.End - r.Start}
	err := syscall.FcntlFlock(uintptr(fd), getLock, &lock)
	found := ByteRange{lock.Start, lock.Start + lock.Len}
	if lock.Len == 0 {
		found.End = WholeFile.End
	}
	return found, err == nil && lock.Type != syscall.F_UNLCK, err
}

// Unlock lets go of all the locks of one opening of a file.
func Unlock(fd int) {
	_ = syscall.FcntlFlock(uintptr(fd), setLock, &syscall.Flock_t{Type: syscall.F_UNLCK})
}
