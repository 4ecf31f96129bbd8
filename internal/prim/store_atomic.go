//go:build ringq_explore || race || purego || !amd64

package prim

import (
	"sync/atomic"
	"unsafe"
)

// StoreRelease publishes all that the caller has done so far. It is no fence: the
// caller's later loads may come before it.
func StoreRelease(word *Uint64, value uint64) { store(word, value, false) }

// MoveUnfenced stores the guard's note and then the counter, as [StoreRelease] does. It looks at the
// guard after each, and stops and fails once that is not [Unfenced]. It may
// prefetch the address ahead.
func MoveUnfenced(guard *Guard, counter *Uint64, note, value uint64, _ uintptr) bool {
	store(&guard.Note, note, true)
	if guard.Word.Load() != Unfenced {
		return false
	}
	store(counter, value, true)
	return guard.Word.Load() == Unfenced
}

// StoreRelease32 is [StoreRelease] for a narrow word.
func StoreRelease32(word *Uint32, value uint32) { word.Store(value) }

// HandOn is [StoreRelease] and then [Prefetch], in one call.
func HandOn(word *Uint64, value uint64, _ uintptr) { StoreRelease(word, value) }

// HandOnRun is [HandOn] for n > 0 words that lie stride bytes apart. Each value is step
// more than the one before.
func HandOnRun(word *Uint64, stride uintptr, n int, value, step uint64, _ uintptr) {
	for i := range uintptr(n) {
		(*Uint64)(unsafe.Add(unsafe.Pointer(word), i*stride)).Store(value + uint64(i)*step)
	}
}

// Prefetch may ask for the cache line that lies so many bytes ahead of a place,
// to write it. That line need not exist.
func Prefetch(unsafe.Pointer, uintptr) {}

// Publish is [HandOn] for a word that other processes share, which the explorer never schedules.
func Publish(word *atomic.Uint64, value uint64, _ uintptr) { word.Store(value) }
