package core

import (
	"fmt"
	"math/bits"
	"sync/atomic"
)

const (
	maxCapacity   = 1 << 30
	maxStorageGiB = 1 + 15*(bits.UintSize/64) // 16, or 1 on 32-bit systems
)

// CheckCapacity refuses a capacity that no queue can have.
func CheckCapacity(capacity int) error {
	if capacity < 1 || capacity > maxCapacity {
		return fmt.Errorf("%w: %d is not from 1 to 2^30 (%d)", ErrCapacity, capacity, maxCapacity)
	}
	return nil
}

// CheckStorage is [CheckCapacity] for a queue that would have so many slots of
// slotSize bytes, which it also refuses if they take too much memory.
func CheckStorage(capacity int, slots uint64, slotSize uintptr) error {
	if err := CheckCapacity(capacity); err != nil {
		return err
	}
	if overflow, size := bits.Mul64(slots, uint64(slotSize)); overflow != 0 || size > maxStorageGiB<<30 {
		return fmt.Errorf("%w: %d slots of %d bytes would need more than %d GiB of storage",
			ErrCapacity, slots, slotSize, maxStorageGiB)
	}
	return nil
}

// Start is a position in the lap where a new queue's counters begin. Only the test of their wrap
// sets it. An export_test.go would have the C, and all that imports it, compiled again.
var Start atomic.Uint64
