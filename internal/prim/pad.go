package prim

import "unsafe"

// Pad keeps the words on either side of it off each other's cache lines.
type Pad [cacheLine - unsafe.Sizeof(uint64(0))]byte

// Ahead is how many bytes past its slot a call prefetches. Each claim waits for the
// stores before it, so the lines to come are asked for early. Any further ahead, or in a
// ring of a few lines, they would too often be taken from the other side.
func Ahead(capacity int, slotSize uintptr) uintptr {
	ahead := max(256, slotSize)
	if uint64(capacity)*uint64(slotSize) < 4*uint64(ahead) {
		return 0
	}
	return ahead
}
