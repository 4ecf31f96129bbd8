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

// StoreRelease32 is one plain store.
//
//go:noescape
func StoreRelease32(word *Uint32, value uint32)

// Publish is one plain store and a prefetch.
//
//go:noescape
func Publish(word *Uint64, value uint64)

// LookAhead is one prefetch.
//
//go:noescape
func LookAhead(slot unsafe.Pointer)

// PublishRun is a loop of [Publish].
//
//go:noescape
func PublishRun(word *Uint64, stride uintptr, n int, value, step uint64)

// StoreShared is StoreRelease.
func StoreShared(word *Uint64, value uint64) { StoreRelease(word, value) }

// The assembly needs a word to be its value and nothing else.
var (
	_ [8]byte = [unsafe.Sizeof(Uint64{})]byte{}
	_ [4]byte = [unsafe.Sizeof(Uint32{})]byte{}
)
