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
// A try never waits, not even for the lock. If that is taken, the try sets missed, and the holder
// serves the waiters again after it has unlocked.

import (
	"context"
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// wait puts a call in its side's wait queue, and parks until the call is over. The caller has taken
// the lock, and wait releases it.
func (q *Queue[T]) wait(ctx context.Context, w *waiter[T], op operation, items []T) Result {
	s := op.side()
	w.op, w.items, w.moved, w.isStalled, w.isWaiting = op, items, 0, false, true
	q.waiters[s].push(w)
	q.unlock()
	q.recheck(s, items)

	for cancel, polls := ctx.Done(), uint(0); ; {
		event := w.parker.Park(cancel)
		if event == prim.Stalled {
			event = backOffFromStall(w.parker, cancel, polls)
		}
		switch event {
		case prim.Served:
			q.updateListener(s)
			return w.result
		case prim.Stalled:
			polls = q.poll(w, polls)
		case prim.Cancelled:
			q.cancel(w)
			cancel, polls = nil, 0
		}
	}
}

// poll serves the waiters for one that was told of a stall. It returns how many polls in a row have found one.
func (q *Queue[T]) poll(w *waiter[T], polls uint) uint {
	q.mu.Lock()
	w.isStalled = false
	if q.serve(); w.isStalled {
		polls++
	} else {
		polls = 0
	}
	q.unlock()
	q.updateListener(w.op.side())
	return polls
}

// cancel ends a waiter's call, unless another goroutine has served it first. Either way, the waiter is
// then told that it is served.
func (q *Queue[T]) cancel(w *waiter[T]) {
	q.mu.Lock()
	if w.isWaiting {
		q.finish(w, Cancelled)
	}
	q.serveAndUnlock() // those behind it, who may need less room or have to poll in its place
}

// recheck follows the setting of a side's flag, which a call that came just before has not seen.
func (q *Queue[T]) recheck(s Side, items []T) {
	if q.isReady(s, items) {
		q.lockAndServe()
	}
	q.updateListener(s)
}

func (q *Queue[T]) isReady(s Side, items []T) bool {
	if s == Producers {
		return q.ring.CanEnqueue(items)
	}
	return q.ring.CanDequeue()
}

// backOffFromStall gives the stalled call time to go on. It is either a few instructions from its
// end, or else not running, and then spinning will not help.
func backOffFromStall(p prim.Parker, cancel <-chan struct{}, polls uint) prim.Event {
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

// Wake serves a side's waiters, if it has any. It follows a claim by the other side, and never waits.
func (q *Queue[T]) Wake(s Side) {
	if q.flags.Load()&(1<<s) != 0 {
		q.wake()
	}
}

// WakeAll is Wake for both sides.
func (q *Queue[T]) WakeAll() {
	if q.flags.Load()&(producersWait|consumersWait) != 0 {
		q.wake()
	}
}

func (q *Queue[T]) wake() {
	if !q.mu.TryLock() {
		q.missed.Store(1)
		if !q.mu.TryLock() { // the holder may have left before it could see that
			return
		}
	}
	q.serveAndUnlock()
}

func (q *Queue[T]) lockAndServe() {
	q.mu.Lock()
	q.serveAndUnlock()
}

func (q *Queue[T]) serveAndUnlock() {
	q.serve()
	q.unlock()
}

// serve goes back and forth between the sides, as serving one can unblock the other.
func (q *Queue[T]) serve() {
	if q.missed.Load() != 0 {
		q.missed.Store(0)
	}
	q.serveSide(Consumers)
	for q.serveSide(Producers) && q.isAwaited(Consumers) {
		q.serveSide(Consumers)
	}
}

// serveSide makes the waiters' tries for them, from the first on, until one blocks. Selectors come
// last. It reports whether any try succeeded.
func (q *Queue[T]) serveSide(s Side) (hasMoved bool) {
	for w := q.waiters[s].first; w != nil; w = q.waiters[s].first {
		r := q.try(w.op, w.items[w.moved:], Brief)
		if r.blocks() {
			if !w.isStalled && q.isReady(s, w.items) {
				w.isStalled = true
				w.parker.Unpark(prim.Stalled)
			}
			return hasMoved
		}
		hasMoved = hasMoved || r > 0
		q.record(w, r)
	}
	if q.signals[s] != nil && q.isReady(s, nil) {
		prim.Close(q.signals[s])
		q.signals[s] = nil
	}
	return hasMoved
}

// handOff gives an item straight to the first waiting consumer, if the ring is empty. On a shared
// ring that would starve the consumers in C. It gains a third on the row "ping-pong".
func (q *Queue[T]) handOff(item *T) bool {
	if q.noHandOff || q.listener.Load() != nil || !q.mu.TryLock() {
		return false
	}
	w := q.waiters[Consumers].first
	canTake := w != nil && w.op != prepareDequeue && !q.ring.CanDequeue()
	if canTake {
		w.items[w.moved] = *item
		q.record(w, 1)
	}
	q.unlock()
	return canTake
}

// record adds the result of a try to a waiter's call, which mostly ends it.
func (q *Queue[T]) record(w *waiter[T], r Result) {
	if w.op == dequeueAll && r > 0 && w.moved+int(r) < len(w.items) {
		w.moved += int(r)
	} else {
		q.finish(w, r)
	}
}

// finish ends a waiter's call with the result of its last try. The next unlock wakes it.
func (q *Queue[T]) finish(w *waiter[T], r Result) {
	w.result, w.isWaiting = r.After(w.moved+int(max(r, 0))), false
	q.waiters[w.op.side()].remove(w)
	if w.parker.IsReusable() {
		q.spares.push(w)
	}
	w.nextToWake, q.toWake = q.toWake, w
}

func (q *Queue[T]) isAwaited(s Side) bool { return q.waiters[s].first != nil || q.signals[s] != nil }

// unlock brings the flags up to date and releases the lock. It wakes the served goroutines only
// then, so that they find the lock free.
func (q *Queue[T]) unlock() {
	for {
		flags := q.flags.Load() & noFastPath
		if q.isAwaited(Producers) {
			flags |= producersWait
		}
		if q.isAwaited(Consumers) {
			flags |= consumersWait
		}
		prim.StoreRelease32(&q.flags, flags) // Unlock is the fence that must follow
		served := q.toWake
		q.toWake = nil
		q.mu.Unlock()

		for w := served; w != nil; w = served {
			served = w.nextToWake
			w.parker.Unpark(prim.Served)
		}
		if q.missed.Load() == 0 || !q.mu.TryLock() {
			return
		}
		q.serve()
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
	q.unlock()
	q.recheck(s, nil)
	return signal
}
