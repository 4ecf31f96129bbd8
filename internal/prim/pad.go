package prim

import "unsafe"

// Pad keeps the words on either side of it off each other's cache lines.
type Pad [cacheLine - unsafe.Sizeof(uint64(0))]byte
