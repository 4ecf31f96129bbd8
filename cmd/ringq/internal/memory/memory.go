// Package memory turns a lack of memory into an error. Go's allocator would end the process, with a
// dump of every goroutine.
package memory

import (
	"fmt"
	"runtime"
)

const (
	leastChecked = 8 << 20
	heapStep     = 64 << 20 // by which Go's heap grows
	heapOverhead = 8 << 20  // for its rounding, and again for its own records
)

// Check says why Go's heap could not grow by size bytes, if so.
func Check(size uint64) error {
	if size < leastChecked {
		return nil
	}
	runtime.GC() // so that garbage makes room, and the heap grows no more than it must
	steps := (size+heapOverhead)/heapStep + 1
	if err := tryMapping(steps*heapStep + heapOverhead); err != nil {
		return fmt.Errorf("no memory for %d MiB: %w", size>>20, err)
	}
	return nil
}

// Grow is slices.Grow, with a Check.
func Grow(buffer []byte, more int) ([]byte, error) {
	if more <= cap(buffer)-len(buffer) {
		return buffer, nil
	}
	size := max(len(buffer)+more, len(buffer)+len(buffer)/2)
	if err := Check(uint64(size)); err != nil {
		return buffer, err
	}
	return append(make([]byte, 0, size), buffer...), nil
}
