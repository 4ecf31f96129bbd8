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
// A goroutine that selects on Readable or Writable has no waiter, and makes its own try: see select.go.

import (
	"context"

	"github.com/ringq/ringq/internal/prim"
)

// wait puts a call in its side's wait queue, and parks until the call is over. The caller has taken
// the lock, and wait releases it.
func (q *Queue[T]) wait(ctx context.Context, w *waiter[T]) Result {
	s := w.op.side()
	w.moved, w.isStalled, w.isWaiting, w.behind = 0, false, true, q.signals[s].Load()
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

// poll serves the waiters for one that was told to. It returns how many polls in a row have found one.
func (q *Queue[T]) poll(w *waiter[T], polls uint) uint {
	q.mu.Lock()
	if w.givesWay {
		q.unlock(nil)
		q.letSelectorsTry(w.op.side())
		q.mu.Lock()
	}
	w.isStalled, w.givesWay = false, false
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
	w.givesWay = false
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
