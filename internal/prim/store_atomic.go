//go:build ringq_explore || race || purego || !amd64

package prim

import (
	"sync/atomic"
	"unsafe"
)

// StoreRelease publishes all that the caller has done so far. It is no fence: the
// caller's later loads may come before it.
func StoreRelease(word *Uint64, value uint64) { word.Store(value) }

// StoreRelease32 is [StoreRelease] for a narrow word.
func StoreRelease32(word *Uint32, value uint32) { word.Store(value) }

// Publish is [StoreRelease] of a slot's state, and then [LookAhead], in one call.
func Publish(word *Uint64, value uint64) { StoreRelease(word, value) }

// LookAhead may prefetch a cache line a little after a slot, to write it: C's rq_look_ahead.
func LookAhead(unsafe.Pointer) {}

// PublishRun is [Publish] for n > 0 words that lie stride bytes apart. Each value is step
// more than the one before.
func PublishRun(word *Uint64, stride uintptr, n int, value, step uint64) {
	for i := range uintptr(n) {
		(*Uint64)(unsafe.Add(unsafe.Pointer(word), i*stride)).Store(value + uint64(i)*step)
	}
}

// StoreShared is [StoreRelease] for a word that other processes share, which the explorer never schedules.
func StoreShared(word *atomic.Uint64, value uint64) { word.Store(value) }
