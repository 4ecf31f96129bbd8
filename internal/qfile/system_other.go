//go:build !linux

package qfile

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

// CheckLinux is for what needs Linux's locks or futex.
func CheckLinux() error { return fmt.Errorf("ringq: this call needs Linux: %w", errors.ErrUnsupported) }

const hasFutex = false

// Here C's sleepers poll, so nothing needs to wake them.
func wordSleep(*atomic.Uint32, uint32, time.Duration) {}
func wordWake(*atomic.Uint32, uintptr)                {}

func reserve(int, int64) (bool, error)                  { return false, nil }
func (*File) faultIn() error                            { return nil }
func checkFileSystem(int) error                         { return nil } //nolint:unused // where no file can be mapped
func anyLockIn(int, ByteRange) (ByteRange, bool, error) { return ByteRange{}, false, CheckLinux() }

// Lock fails.
func (*File) Lock(int64) (bool, error) { return false, CheckLinux() }

// IsLocked cannot tell.
func (*File) IsLocked(int64) bool { return true }

// Unlock does nothing.
func Unlock(int) {}
