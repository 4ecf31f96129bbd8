package core

import "github.com/ringq/ringq/internal/prim"

// stack holds waiters that are not on a line's list. Anyone may push. Only the holder of
// the line's lock takes, so a waiter cannot leave and return during a pop.
type stack struct{ top prim.Pointer[waiter] }

func (s *stack) push(w *waiter) {
	for w.next = s.top.Load(); !s.top.CompareAndSwap(w.next, w); {
		w.next = s.top.Load()
	}
}

// pop returns the latest waiter, or nil.
func (s *stack) pop() *waiter {
	for w := s.top.Load(); w != nil; w = s.top.Load() {
		if s.top.CompareAndSwap(w, w.next) {
			return w
		}
	}
	return nil
}

// takeAll returns the earliest waiter, or nil. The others follow it in order.
func (s *stack) takeAll() (earliest *waiter) {
	if s.top.Load() == nil {
		return nil
	}
	for w := s.top.Swap(nil); w != nil; {
		w, w.next, earliest = w.next, earliest, w
	}
	return earliest
}
