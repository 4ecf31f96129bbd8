package core

import "github.com/ringq/ringq/internal/prim"

// waiter is a call that waits, as the runtime's sudog is for a channel. From joining a wait queue
// until its goroutine is told that it is served, it belongs to whoever holds the queue's lock.
type waiter[T any] struct {
	prev, next *waiter[T] // in its side's wait queue, or among the spares
	nextServed *waiter[T]
	parker     prim.Parker

	op        operation
	isWaiting bool    // it is in its side's wait queue
	isStalled bool    // it has been told to poll, and has not yet
	givesWay  bool    // the selectors before it have been woken, and it must let them try first
	behind    *signal // its side's signal when it began to wait, if there was one
	items     []T     // to enqueue, or to dequeue into: a batch's slice, or else item[:]
	moved     int     // how many of them so far
	result    Result
	item      [1]T

	// A served waiter is a spare at once, but is free only when its goroutine has read the result. Then these are equal.
	taken    uint32
	recycled prim.Uint32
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
		if w.recycled.Load() != w.taken {
			q.spares.push(w)
			w = nil
		}
	}
	if w == nil {
		w = q.newWaiter()
	}
	w.op, w.taken = op, w.taken+1
	return w
}

func (q *Queue[T]) newWaiter() *waiter[T] {
	w := new(waiter[T])
	w.items = w.item[:]
	w.parker.Init(q.isInBubble)
	return w
}

// markCrowded notes, for good, that two calls have waited on this side at a time.
func (q *Queue[T]) markCrowded(s Side) {
	if q.crowded.Load()&(1<<s) == 0 {
		q.crowded.Or(1 << s)
	}
}

// lockSlowly follows a lost race for the lock. Where several goroutines wait on each side, nearly every
// call takes the lock, and two processors at that are slower than one. So the loser first leaves the
// winner its cache lines for many calls. (Benchmark: capacity 1, 4×4.)
func (q *Queue[T]) lockSlowly() {
	const pauseNs = 8000 // longer would leave a processor idle that has work to do
	if q.crowded.Load() == 1<<Producers|1<<Consumers {
		prim.Pause(pauseNs)
	}
	q.mu.Lock()
}

// startPolling wakes a waiter that nothing else may come to serve.
func (w *waiter[T]) startPolling() {
	if !w.isStalled {
		w.isStalled = true
		w.parker.Unpark(prim.Stalled)
	}
}

// recycle lets go of the call's item, and lets another call use the waiter.
func (w *waiter[T]) recycle() {
	w.item = [1]T{}
	prim.StoreRelease32(&w.recycled, w.taken)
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
