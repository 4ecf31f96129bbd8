//go:build !ringq_explore

// Package prim is all that the Go queues need from the runtime: atomics, a lock, a pause, and a way
// to park. The ringq_explore build tag swaps it for a deterministic scheduler. Without the tag, it
// is aliases and inlined calls.
package prim

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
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

// store stands in for the stores without a fence, where there is no assembly.
func store(word *Uint64, value uint64, _ bool) { word.Store(value) } //nolint:unused // by store_atomic.go

// Close closes a channel.
func Close(signal chan<- struct{}) { close(signal) }

// Go starts a goroutine.
func Go(f func()) { go f() }

// LetOthersRun runs the goroutines that are queued on this processor. A goroutine that sleeps in a
// system call keeps its processor until the runtime notices, which can take 10 ms. One yield in 61
// returns before the local queue has had its turn, but never two in a row.
func LetOthersRun() {
	runtime.Gosched()
	runtime.Gosched()
}

// Spins is how often a waiter spins during a stall, before it sleeps between its polls.
const Spins = 5

// Parker is where one goroutine parks. Nothing unparks the zero value.
type Parker struct {
	events chan Event
	bridge *bubbleBridge // nil but for a wait in a bubble on a queue from outside it
}

// NewParker returns a parker for a queue that was made in a bubble of testing/synctest, or outside.
func NewParker(isQueueInBubble bool) Parker {
	p := Parker{events: make(chan Event, mostEvents)}
	if !isQueueInBubble && InBubble() {
		p.bridge = newBubbleBridge(p.events)
	}
	return p
}

// IsReusable reports whether the parker can serve later waits too.
func (p Parker) IsReusable() bool { return p.bridge == nil }

// Unpark sends an event. It never blocks.
func (p Parker) Unpark(e Event) {
	if p.bridge == nil {
		p.events <- e
	} else {
		p.bridge.send(e)
	}
}

// Park waits for an event, or for cancel, which may be nil.
func (p Parker) Park(cancel <-chan struct{}) Event {
	if cancel == nil {
		return <-p.events
	}
	select {
	case e := <-p.events:
		return e
	case <-cancel:
		return Cancelled
	}
}

// ParkFor is Park that gives Stalled after d. In a bubble it only yields: the clock there may stand
// still, and synctest.Wait must not take a call in flight for one that waits.
func (p Parker) ParkFor(d time.Duration, cancel <-chan struct{}) Event {
	if InBubble() {
		runtime.Gosched()
		return Stalled
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case e := <-p.events:
		return e
	case <-cancel:
		return Cancelled
	case <-timer.C:
		return Stalled
	}
}
