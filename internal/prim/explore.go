//go:build ringq_explore

// Package prim hands every operation, under this build tag, to the scheduler in
// package explore. That runs one goroutine at a time, so the words are plain.
// Everything in prim.go and parker.go needs a twin here or in explore_sync.go.
package prim

import "github.com/ringq/ringq/internal/checks/explore"

type (
	// Uint32 is atomic.Uint32.
	Uint32 = word[uint32]
	// Uint64 is atomic.Uint64.
	Uint64 = word[uint64]
)

type word[T uint32 | uint64] struct{ value T }

// Peek is for checks: a load that is not a step.
func (w *word[T]) Peek() T { return w.value }

func (w *word[T]) Load() T {
	explore.Step()
	value := w.value
	explore.Read(uint64(value))
	return value
}

// set ends a step that writes, and returns the old value.
func (w *word[T]) set(value T) T {
	old := w.value
	w.value = value
	explore.Wrote(uint64(value))
	return old
}

func (w *word[T]) Store(value T)  { w.Swap(value) }
func (w *word[T]) Swap(value T) T { explore.Step(); return w.set(value) }
func (w *word[T]) Add(delta T) T  { explore.Step(); return w.set(w.value+delta) + delta }
func (w *word[T]) And(mask T) T   { explore.Step(); return w.set(w.value & mask) }
func (w *word[T]) Or(mask T) T    { explore.Step(); return w.set(w.value | mask) }

func (w *word[T]) CompareAndSwap(old, value T) bool {
	explore.Step()
	if w.value != old {
		explore.Read(uint64(w.value))
		return false
	}
	w.set(value)
	return true
}

// Pointer is atomic.Pointer. A trace shows it as 0 if nil, or else as 1.
type Pointer[T any] struct{ value *T }

func (p *Pointer[T]) traced() uint64 {
	if p.value == nil {
		return 0
	}
	return 1
}

// Load reads the pointer.
func (p *Pointer[T]) Load() *T {
	explore.Step()
	value := p.value
	explore.Read(p.traced())
	return value
}

// Store writes the pointer.
func (p *Pointer[T]) Store(value *T) { p.Swap(value) }

// Swap writes the pointer and returns the old one.
func (p *Pointer[T]) Swap(value *T) *T {
	explore.Step()
	value, p.value = p.value, value
	explore.Wrote(p.traced())
	return value
}

// CompareAndSwap writes the pointer if it is old.
func (p *Pointer[T]) CompareAndSwap(old, value *T) bool {
	explore.Step()
	if p.value != old {
		explore.Read(p.traced())
		return false
	}
	p.value = value
	explore.Wrote(p.traced())
	return true
}

// Pause only shows in the trace, as others may run before the next step anyway.
func Pause(ns uint32) {
	explore.Read(uint64(ns))
}

// Preset is no step.
func Preset(w *Uint64, value uint64) { w.value = value }

// Broadcast closes a channel.
func Broadcast(signal chan<- struct{}) {
	explore.Step()
	close(signal)
	explore.Wrote(0)
}
