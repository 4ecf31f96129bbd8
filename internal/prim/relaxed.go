//go:build !ringq_explore && !race && (amd64 || arm64)

package prim

import "unsafe"

// StoreRelaxed is a store that orders nothing, and so needs no locked instruction.
// A later atomic store must publish it. A load that races with it gets the old or
// the new value, as the Go memory model promises for a machine word, and the caller
// must be right with either.
func StoreRelaxed(word *Uint64, value uint64) { *(*uint64)(unsafe.Pointer(word)) = value }

// The cast needs the word to be its value and nothing else.
var _ [unsafe.Sizeof(uint64(0))]byte = [unsafe.Sizeof(Uint64{})]byte{}
