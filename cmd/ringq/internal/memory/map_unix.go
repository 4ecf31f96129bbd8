//go:build unix

package memory

import (
	"math"
	"syscall"
)

// tryMapping asks the system for memory as Go's heap would, and gives it back untouched.
func tryMapping(size uint64) error {
	mapping, err := syscall.Mmap(-1, 0, int(min(size, math.MaxInt)), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil {
		return err
	}
	return syscall.Munmap(mapping)
}
