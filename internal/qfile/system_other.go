//go:build !linux

package qfile

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

// With this error no file is ever opened, so nothing sleeps or locks.
var errUnsupported = fmt.Errorf("ringq: this call needs Linux: %w", errors.ErrUnsupported)

const nonBlocking = 0

func wordSleep(*atomic.Uint32, uint32, time.Duration) {}
func wordWake(*atomic.Uint32)                         {}
func mapFile(int, int) ([]byte, error)                { return nil, errUnsupported }
func unmap([]byte)                                    {}
func reserve(int, int64) error                        { return errUnsupported }

// FaultIn does nothing.
func (*File) FaultIn() {}

// Lock fails.
func (*File) Lock(int64) (bool, error) { return false, errUnsupported }

// IsLocked cannot tell.
func (*File) IsLocked(int64) bool { return true }

// Unlock does nothing.
func Unlock(int) {}
