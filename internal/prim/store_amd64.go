//go:build !ringq_explore && !race && !purego

package prim

import "unsafe"

// On amd64 every store is a release, but sync/atomic has only the sequentially
// consistent one, which is a locked instruction. store_atomic.go has the twins of
// these functions, and says what they do.

// StoreRelease is one plain store.
//
//go:noescape
func StoreRelease(word *Uint64, value uint64)

// MoveUnfenced is two plain stores, two loads and a prefetch.
//
//go:noescape
func MoveUnfenced(guard *Guard, counter *Uint64, note, value uint64, ahead uintptr) bool

// StoreRelease32 is one plain store.
//
//go:noescape
func StoreRelease32(word *Uint32, value uint32)

// HandOn is one plain store and a prefetch.
//
//go:noescape
func HandOn(word *Uint64, value uint64, ahead uintptr)

// HandOnRun is a loop of them.
//
//go:noescape
func HandOnRun(word *Uint64, stride uintptr, n int, value, step uint64, ahead uintptr)

// Prefetch is one instruction.
//
//go:noescape
func Prefetch(place unsafe.Pointer, ahead uintptr)

// The assembly needs a word to be its value and nothing else.
var (
	_ [8]byte = [unsafe.Sizeof(Uint64{})]byte{}
	_ [4]byte = [unsafe.Sizeof(Uint32{})]byte{}
)

// Publish is HandOn.
func Publish(word *Uint64, value uint64, ahead uintptr) { HandOn(word, value, ahead) }
