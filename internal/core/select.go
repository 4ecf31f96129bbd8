package core

// A goroutine that selects on Readable or Writable waits on its side's signal: a channel, which is closed
// once a try is worth making. All the selectors of a side share one signal, as a select that takes another
// case never says so, and a channel for each would pile up.
//
// The signal has a turn among the waiting calls, by when it was made. No try can be made for a selector, so
// when its turn comes, the waiter behind it gives way for a moment. That waiter then goes on by itself.

import "github.com/ringq/ringq/internal/prim"

// alreadyReady is the signal for a side that need not wait.
var alreadyReady = func() chan struct{} {
	signal := make(chan struct{})
	close(signal)
	return signal
}()

type signal struct {
	ready   chan struct{}
	isTimed bool // it will be closed after a while in any case; the queue's lock guards this
}

// Readable returns a channel that is closed once a dequeue is worth trying.
func (q *Queue[T]) Readable() <-chan struct{} { return q.signal(Consumers, q.ring.CanDequeue()) }

// Writable is likewise.
func (q *Queue[T]) Writable() <-chan struct{} { return q.signal(Producers, q.ring.CanEnqueue(nil)) }

func (q *Queue[T]) signal(s Side, isReady bool) <-chan struct{} {
	if isReady && !q.isStalled(s) {
		return alreadyReady
	}
	if pending := q.signals[s].Load(); pending != nil && !isReady {
		return pending.ready // whoever made it looks at the ring again
	}
	q.mu.Lock()
	pending := q.signals[s].Load()
	if pending == nil {
		pending = &signal{ready: make(chan struct{})}
		q.signals[s].Store(pending)
	}
	q.unlock(nil)
	if q.isReady(s, nil) {
		if q.isStalled(s) {
			q.closeLater(s, pending)
		} else {
			q.lockAndServe()
		}
	}
	q.updateListener(s)
	return pending.ready
}

// selectorsAreNext reports whether the side has a signal, and no waiter from before it.
func (q *Queue[T]) selectorsAreNext(s Side) bool {
	pending, w := q.signals[s].Load(), q.waiters[s].first
	return pending != nil && (w == nil || w.behind == pending)
}

// serveSelectors wakes them, if the side is ready.
func (q *Queue[T]) serveSelectors(s Side) {
	if !q.isReady(s, nil) {
		return
	}
	q.closeSignal(s)
	if w := q.waiters[s].first; w != nil {
		w.givesWay = true
		w.startPolling()
	}
}

func (q *Queue[T]) closeSignal(s Side) { prim.Broadcast(q.signals[s].Swap(nil).ready) }

// letSelectorsTry waits until they have used the item, or the room. They may all have left, so it soon gives up.
func (q *Queue[T]) letSelectorsTry(s Side) {
	const firstSpinNs = 500 // 16 µs in all
	prim.LetOthersRun()
	for spins := 0; spins < prim.Spins && q.isReady(s, nil); spins++ {
		prim.Pause(firstSpinNs << spins)
	}
}

// During a stall a select would spin, as the side seems ready and each try fails. To ask the ring about that
// can cost a cgo call, so a select asks only after a failed try. A side's word in Queue.stalls is 0 until there
// has been one, and then one more than the signals that this stall has outlasted.

func (q *Queue[T]) suspectStall(s Side) {
	if q.stalls[s].Load() == 0 {
		q.stalls[s].Store(1)
	}
}

func (q *Queue[T]) isStalled(s Side) bool { return q.stalls[s].Load() != 0 && q.isStillStalled(s) }

func (q *Queue[T]) isStillStalled(s Side) bool {
	if ring, ok := q.ring.(StallingRing); ok && ring.IsStalled(s) {
		return true
	}
	q.stalls[s].Store(0)
	return false
}

// closeLater closes a signal after a while, unless the end of the stall has. The call in flight may have missed
// the flag, or its process may have died.
func (q *Queue[T]) closeLater(s Side, pending *signal) {
	q.mu.Lock()
	isFirst := !pending.isTimed
	pending.isTimed = true
	q.unlock(nil)
	if !isFirst {
		return
	}
	letGo := func() {}
	if l := q.listener.Load(); l != nil {
		l.futex.Hold()
		letGo = l.futex.LetGo
	}
	prim.Go(func() {
		stalls := max(q.stalls[s].Load(), 1)
		backOffFromStall(new(prim.Parker), pending.ready, uint(stalls)+prim.Spins-2) // one spin, and then sleeps
		q.mu.Lock()
		if q.signals[s].Load() == pending {
			q.stalls[s].Store(stalls + 1)
			q.closeSignal(s)
		}
		q.unlock(nil)
		q.updateListener(s)
		letGo()
	})
}
