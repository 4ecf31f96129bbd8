package core

import "github.com/ringq/ringq/internal/prim"

// waiter is a call that waits, as the runtime's sudog is for a channel. From joining a wait queue
// until its goroutine is told that it is served, it belongs to whoever holds the queue's lock.
type waiter[T any] struct {
	prev, next *waiter[T] // in its side's wait queue, or among the spares
	nextToWake *waiter[T]
	parker     prim.Parker

	op        operation
	isWaiting bool        // it is in its side's wait queue
	isStalled bool        // it has been told of a stall, and has not polled since
	inUse     prim.Uint32 // 1 until its goroutine has read the result
	items     []T         // to enqueue, or to dequeue into
	moved     int         // how many of them so far
	result    Result
	item      [1]T // the items of a one-item call
}

// lockAndGetWaiter takes the lock, and returns a waiter for the caller. That is the oldest spare,
// unless the goroutine that it last served has yet to run.
func (q *Queue[T]) lockAndGetWaiter() *waiter[T] {
	q.mu.Lock()
	w := q.spares.first
	if w != nil {
		q.spares.remove(w)
		if w.inUse.Load() != 0 {
			q.spares.push(w)
			w = nil
		}
	}
	if w == nil {
		w = &waiter[T]{parker: prim.NewParker(q.isInBubble)}
	}
	prim.StoreRelease32(&w.inUse, 1)
	return w
}

// release lets go of the call's items, and lets another call use the waiter.
func (w *waiter[T]) release() {
	w.items, w.item = nil, [1]T{}
	prim.StoreRelease32(&w.inUse, 0)
}

// waitQueue is a doubly linked list, so that a cancelled waiter can leave from its middle.
type waitQueue[T any] struct{ first, last *waiter[T] }

func (l *waitQueue[T]) push(w *waiter[T]) {
	if w.prev, w.next = l.last, nil; w.prev == nil {
		l.first = w
	} else {
		w.prev.next = w
	}
	l.last = w
}

func (l *waitQueue[T]) remove(w *waiter[T]) {
	if w.prev == nil {
		l.first = w.next
	} else {
		w.prev.next = w.next
	}
	if w.next == nil {
		l.last = w.prev
	} else {
		w.next.prev = w.prev
	}
}
