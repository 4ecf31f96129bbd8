package core

// Waiting works as it does on a channel, in the runtime's chan.go. There is one lock, and a wait
// queue for each side. A call that cannot go on joins its side's wait queue, with its item, and
// parks. Whoever unblocks it moves the item for it, and wakes it when its call is over. So waiters
// are served in the order of their arrival, and never lose a race.
//
// Three things differ, all because the ring works without the lock.
//
// A call learns of waiters from the queue's flags. Of the two loads here, at least one sees the
// other goroutine's write, so no wake-up is lost:
//
//	waiter: set its side's flag              caller: claim a slot, by writing a counter
//	        load the ring's counters                 load the flags
//
// A waiter can therefore see a slot that is claimed and not yet ready, by a call that has missed
// the flag. That is a stall. No one may come to serve the waiter, so it polls until the stall ends.
//
// A call that has moved an item never waits, not even for the lock. If that is taken, it sets missed,
// and the holder serves the waiters again after it has unlocked.
//
// A goroutine that selects on Readable or Writable is in no wait queue. It waits on its side's signal:
// a channel, which is closed once a try is worth making and no call is left waiting there.

import (
	"context"
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// wait puts a call in its side's wait queue, and parks until the call is over. The caller has taken
// the lock, and wait releases it.
func (q *Queue[T]) wait(ctx context.Context, w *waiter[T]) Result {
	s := w.op.side()
	w.moved, w.isStalled, w.isWaiting = 0, false, true
	q.waiters[s].push(w)
	if w.prev != nil {
		q.markCrowded(s)
	}
	q.countWait(s)
	q.unlock(nil) // which sets this side's flag

	// A call that came just before has not seen the flag, so look at the ring again. And on Messages this
	// call's own failed try may have made room for the other side, by passing aborted reservations.
	if q.isReady(s, w.items) || q.HasWaiters(s.Other()) {
		q.ServeWaiters()
	}
	q.updateListener(s)

	for cancel, polls := ctx.Done(), uint(0); ; {
		isUnparked := w.parker.Park(cancel)
		event := w.parker.Event(isUnparked)
		if event == prim.Stalled {
			event = backOffFromStall(&w.parker, cancel, polls)
		}
		switch event {
		case prim.Served:
			q.updateListener(s)
			return w.result
		case prim.Stalled:
			polls = q.poll(w, polls)
		case prim.Cancelled:
			q.cancel(w)
			cancel, polls = nil, 0 // it goes round once more, for the event Served
		}
	}
}

// poll serves the waiters for one that was told of a stall. It returns how many polls in a row have found one.
func (q *Queue[T]) poll(w *waiter[T], polls uint) uint {
	q.mu.Lock()
	w.isStalled = false
	served := q.serve(nil)
	if polls++; !w.isStalled {
		polls = 0
	}
	q.unlock(served)
	q.updateListener(w.op.side())
	return polls
}

// cancel ends a waiter's call, unless it can be served after all. Either way, the waiter is then told
// that it is served.
func (q *Queue[T]) cancel(w *waiter[T]) {
	q.mu.Lock()
	served := q.serve(nil)
	if w.isWaiting {
		// Those behind it may need less room, or have to poll in its place.
		served = q.serve(q.record(w, Cancelled, served))
	}
	q.unlock(served)
}

func (q *Queue[T]) isReady(s Side, items []T) bool {
	if s == Producers {
		return q.ring.CanEnqueue(items)
	}
	return q.ring.CanDequeue()
}

// backOffFromStall gives the stalled call time to go on. It is either a few instructions from its
// end, or else not running, and then spinning will not help.
func backOffFromStall(p *prim.Parker, cancel <-chan struct{}, polls uint) prim.Event {
	const (
		firstSpinNs   = 64
		firstSleep    = 62500 * time.Nanosecond
		mostDoublings = 8 // to 16 ms
	)
	if polls < prim.Spins {
		prim.Pause(firstSpinNs << polls)
		return prim.Stalled
	}
	return p.ParkFor(firstSleep<<min(polls-prim.Spins, mostDoublings), cancel)
}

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

// serveSide makes the waiters' tries for them, from the first on, until one blocks. Those who select come
// last: it closes their signal. It also reports whether any try succeeded.
func (q *Queue[T]) serveSide(s Side, served *waiter[T]) (_ *waiter[T], hasMoved bool) {
	for w := q.waiters[s].first; w != nil; w = q.waiters[s].first {
		r := q.try(w.op, w.items[w.moved:], Brief)
		if r.blocks() && q.isReady(s, w.items) { // mostly by a call that came just after the try
			if r = q.try(w.op, w.items[w.moved:], Brief); r.blocks() && !w.isStalled {
				w.isStalled = true
				w.parker.Unpark(prim.Stalled)
			}
		}
		if r.blocks() {
			return served, hasMoved
		}
		served, hasMoved = q.record(w, r, served), hasMoved || r > 0
	}
	if q.signals[s] != nil && q.isReady(s, nil) {
		prim.Close(q.signals[s])
		q.signals[s] = nil
	}
	return served, hasMoved
}

// handOff gives an item straight to the first waiting consumer, if the ring is empty. On a shared
// ring that would starve the consumers in C. (Benchmark: ping-pong.)
func (q *Queue[T]) handOff(item *T) bool {
	if q.noHandOff || q.listener.Load() != nil || !q.mu.TryLock() {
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
	w.result, w.isWaiting, w.nextServed = r.After(w.moved), false, served
	q.waiters[w.op.side()].remove(w)
	if w.parker.IsReusable() {
		q.spares.push(w)
	}
	return w
}

func (q *Queue[T]) isAwaited(s Side) bool { return q.waiters[s].first != nil || q.signals[s] != nil }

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

// alreadyReady is the signal for a side that need not wait.
var alreadyReady = func() chan struct{} {
	signal := make(chan struct{})
	close(signal)
	return signal
}()

// Signal is Writable or Readable: a channel that is closed once a try on this side is worth making.
func (q *Queue[T]) Signal(s Side) <-chan struct{} {
	if q.isReady(s, nil) {
		return alreadyReady
	}
	q.mu.Lock()
	if q.signals[s] == nil {
		q.signals[s] = make(chan struct{})
	}
	signal := q.signals[s]
	q.unlock(nil)
	if q.isReady(s, nil) {
		q.lockAndServe()
	}
	q.updateListener(s)
	return signal
}
