package core

// The waker's half of waiting. wait.go has the waiter's half, and the protocol.

import "github.com/ringq/ringq/internal/prim"

// ServeIfWaiting calls ServeWaiters if a side has waiters. It follows a claim by the other side.
func (q *Queue[T]) ServeIfWaiting(s Side) {
	if q.HasWaiters(s) {
		q.ServeWaiters()
	}
}

// ServeWaiters moves the items of both sides' waiters, as far as it can, and wakes them. It never waits.
func (q *Queue[T]) ServeWaiters() {
	if !q.mu.TryLock() {
		q.missed.Store(1)
		if !q.mu.TryLock() { // the holder may have left before it could see that
			return
		}
	}
	q.unlock(q.serve(nil))
}

func (q *Queue[T]) lockAndServe() {
	q.mu.Lock()
	q.unlock(q.serve(nil))
}

// serve goes back and forth between the sides, as serving one can unblock the other. It adds the
// waiters whose calls are over to the list served, and returns that.
func (q *Queue[T]) serve(served *waiter[T]) *waiter[T] {
	if q.missed.Load() != 0 {
		q.missed.Store(0)
	}
	for hasEnqueued := true; hasEnqueued; {
		served, _ = q.serveSide(Consumers, served)
		served, hasEnqueued = q.serveSide(Producers, served)
		hasEnqueued = hasEnqueued && q.isAwaited(Consumers)
	}
	return served
}

// serveSide makes the waiters' tries for them, from the first on, until one blocks. It also reports whether
// any try succeeded.
func (q *Queue[T]) serveSide(s Side, served *waiter[T]) (_ *waiter[T], hasMoved bool) {
	for {
		if q.selectorsAreNext(s) {
			q.serveSelectors(s)
		}
		w := q.waiters[s].first
		if w == nil || w.givesWay {
			return served, hasMoved
		}
		r := q.try(w.op, w.items[w.moved:], Brief)
		if r.blocks() && q.isReady(s, w.items) { // mostly by a call that came just after the try
			if r = q.try(w.op, w.items[w.moved:], Brief); r.blocks() {
				w.startPolling()
			}
		}
		if r.blocks() {
			return served, hasMoved
		}
		served, hasMoved = q.record(w, r, served), hasMoved || r > 0
	}
}

// handOff gives an item straight to the first waiting consumer, if the ring is empty. On a shared
// ring that would starve the consumers in C, and on any ring those who select. (Benchmark: ping-pong.)
func (q *Queue[T]) handOff(item *T) bool {
	if q.noHandOff || q.listener.Load() != nil || q.signals[Consumers].Load() != nil || !q.mu.TryLock() {
		return false
	}
	w := q.waiters[Consumers].first
	if w == nil || w.op == prepareDequeue || q.ring.CanDequeue() {
		q.unlock(nil)
		return false
	}
	w.items[w.moved] = *item
	q.unlock(q.record(w, 1, nil))
	return true
}

// record adds the result of a try to a waiter's call. If that ends the call, as it mostly does, it
// moves the waiter from its wait queue to the list served. It returns that list.
func (q *Queue[T]) record(w *waiter[T], r Result, served *waiter[T]) *waiter[T] {
	w.moved += int(max(r, 0))
	if w.op == dequeueAll && r > 0 && w.moved < len(w.items) {
		return served
	}
	w.result, w.isWaiting, w.givesWay, w.nextServed = r.After(w.moved), false, false, served
	q.waiters[w.op.side()].remove(w)
	if w.parker.IsReusable() {
		q.spares.push(w)
	}
	return w
}

func (q *Queue[T]) isAwaited(s Side) bool {
	return q.waiters[s].first != nil || q.signals[s].Load() != nil
}

// unlock brings the flags up to date and releases the lock. It wakes the served goroutines only
// then, so that they find the lock free. If a call has missed the lock meanwhile, it serves again.
func (q *Queue[T]) unlock(served *waiter[T]) {
	for {
		flags := q.flags.Load() & noFastPath
		if q.isAwaited(Producers) {
			flags |= producersWait
		}
		if q.isAwaited(Consumers) {
			flags |= consumersWait
		}
		prim.StoreRelease32(&q.flags, flags) // Unlock is the fence that must follow
		q.mu.Unlock()

		for w := served; w != nil; w = served {
			served = w.nextServed
			w.parker.Unpark(prim.Served)
		}
		if q.missed.Load() == 0 || !q.mu.TryLock() {
			return
		}
		served = q.serve(nil)
	}
}
