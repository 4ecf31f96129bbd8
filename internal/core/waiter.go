package core

import "github.com/ringq/ringq/internal/prim"

// waiter is a call that waits, as the runtime's sudog is for a channel. From joining a wait queue
// until its goroutine is told that it is served, it belongs to whoever holds the queue's lock.
type waiter[T any] struct {
	prev, next *waiter[T] // in its side's wait queue, or among the spares
	nextServed *waiter[T]
	parker     prim.Parker

	op        operation
	isWaiting bool // it is in its side's wait queue
	isStalled bool // it has been told of a stall, and has not polled since
	items     []T  // to enqueue, or to dequeue into; item, but during a batch or a prepare
	moved     int  // how many of them so far
	result    Result
	item      [1]T

	uses     uint32      // how many calls have taken it
	releases prim.Uint32 // the same, once the last of them has read its result
}

// lockAndGetWaiter takes the lock, and returns a waiter for the caller. That is the oldest spare,
// unless the goroutine that it last served has yet to run.
func (q *Queue[T]) lockAndGetWaiter(op operation) *waiter[T] {
	if !q.mu.TryLock() {
		q.lockSlowly()
	}
	w := q.spares.first
	if w != nil {
		q.spares.remove(w)
		if w.releases.Load() != w.uses {
			q.spares.push(w)
			w = nil
		}
	}
	if w == nil {
		w = q.newWaiter()
	}
	w.op, w.uses = op, w.uses+1
	return w
}

func (q *Queue[T]) newWaiter() *waiter[T] {
	w := new(waiter[T])
	w.items = w.item[:]
	w.parker.Init(q.isInBubble)
	return w
}

// lockSlowly follows a lost race for the lock. Where several goroutines wait on each side, nearly every
// call takes the lock, and two processors at that are slower than one. So the loser first leaves the
// winner its cache lines for many calls. That is for the row "capacity 1, 4×4".
func (q *Queue[T]) lockSlowly() {
	const pauseNs = 8000 // longer would leave a processor idle that has work to do
	if q.crowded.Load() == 1<<Producers|1<<Consumers {
		prim.Pause(pauseNs)
	}
	q.mu.Lock()
}

// release lets go of the call's item, and lets another call use the waiter.
func (w *waiter[T]) release() {
	w.item = [1]T{}
	prim.StoreRelease32(&w.releases, w.uses)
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
