//go:build !ringq_explore

// Package prim is all that the Go queues need from the runtime: atomics, a lock, a pause, and a way
// to park. The ringq_explore build tag swaps it for a deterministic scheduler. Without the tag, it
// is aliases and inlined calls.
package prim

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Every operation on an atomic word is sequentially consistent.
type (
	// Uint32 is an atomic word.
	Uint32 = atomic.Uint32
	// Uint64 is likewise.
	Uint64 = atomic.Uint64
	// Pointer is likewise.
	Pointer[T any] = atomic.Pointer[T]
	// Mutex is a lock.
	Mutex = sync.Mutex
	// Cond is a condition variable.
	Cond = sync.Cond
)

// Pause keeps the processor busy for roughly ns, touching no memory.
//
//go:noinline
func Pause(ns uint32) {
	x := ns
	for range ns {
		x *= x // three or four cycles
	}
	runtime.KeepAlive(x)
}

// Preset sets a word that no other goroutine can see yet.
func Preset(word *Uint64, value uint64) { *(*uint64)(unsafe.Pointer(word)) = value }

// Broadcast closes a channel. It first wakes a random few of the goroutines that wait there, one by one.
// Close alone wakes them in a fixed order, in which the same one would always win the race that follows.
func Broadcast(signal chan<- struct{}) {
	for coins := rand.Uint32(); coins&1 != 0; coins >>= 1 {
		select {
		case signal <- struct{}{}:
		default:
			coins = 0
		}
	}
	close(signal)
}

// Go starts a goroutine.
func Go(f func()) { go f() }

// LetOthersRun runs the goroutines that are queued on this processor. A goroutine that sleeps in a
// system call keeps its processor until the runtime notices, which can take 10 ms. One yield in 61
// returns before the local queue has had its turn, but never two in a row.
func LetOthersRun() {
	runtime.Gosched()
	runtime.Gosched()
}
