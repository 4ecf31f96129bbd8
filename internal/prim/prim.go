//go:build !ringq_explore

// Package prim is all that the Go queues need from the runtime: atomics, a
// pause, and a way to sleep. The ringq_explore build tag swaps it for a
// deterministic scheduler. Without the tag, it is aliases and inlined calls.
package prim

import (
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"
)

// Uint32 is an atomic word. Every operation on one is sequentially consistent.
type Uint32 = atomic.Uint32

// Uint64 is likewise.
type Uint64 = atomic.Uint64

// Pointer is likewise.
type Pointer[T any] = atomic.Pointer[T]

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

// store stands in for the stores without a fence, where there is no assembly.
func store(word *Uint64, value uint64, _ bool) { word.Store(value) } //nolint:unused // by store_atomic.go

// Pauses is how often a call pauses for another before it naps.
const Pauses = 5

// Send puts a token in a channel that has room for it.
func Send(tokens chan<- struct{}) { tokens <- struct{}{} }

// Close closes a channel.
func Close(signal chan<- struct{}) { close(signal) }

// Sleep waits for a token and reports true, or for done, which may be nil.
func Sleep(tokens, done <-chan struct{}) bool {
	if done == nil {
		<-tokens
		return true
	}
	select {
	case <-tokens:
		return true
	case <-done:
		return false
	}
}

// Nap is Sleep for at most d. In a bubble it only yields: the clock there may stand
// still, and synctest.Wait must not take a call in flight for one that waits.
func Nap(tokens, done <-chan struct{}, d time.Duration) bool {
	if InBubble() {
		runtime.Gosched()
		return len(tokens) > 0 && Sleep(tokens, nil)
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-tokens:
		return true
	case <-done:
	case <-timer.C:
	}
	return false
}
