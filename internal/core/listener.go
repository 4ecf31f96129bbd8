package core

import "github.com/ringq/ringq/internal/prim"

// Futex is how threads sleep and wake on a shared ring. csrc/core/wait.h has the protocol.
type Futex interface {
	Announce(s Side) uint32
	// Sleep holds its thread until the side is woken. It may return early.
	Sleep(s Side, announced uint32)
	Wake(s Side)
	// WakeForgotten wakes whoever a dead peer has left asleep on this side.
	WakeForgotten(s Side)
	// EndWait says that no goroutine waits on this side any more.
	EndWait(s Side)
	// Hold keeps a ring from ringq_create allocated until LetGo.
	Hold()
	LetGo()
}

// listener serves a queue's waiters on behalf of C threads and other processes, which cannot wake a
// goroutine. While a side has waiters, one goroutine sleeps on that side's futex. It is the only one
// to hold a thread.
//
// C may free an imported ring after the last call on it, so that goroutine must have ended by then.
// The last waiter to leave waits for it, and so does Close if it leaves none.
type listener struct {
	queue interface {
		HasWaiters(s Side) bool
		serveIfReady(s Side) (isReady, isStalled bool)
	}
	futex Futex
	run   [2]func() // listen for each side, bound once so that starting it allocates nothing

	mu        prim.Mutex
	looked    prim.Cond // a goroutine has looked at the waiters again, or has ended
	isRunning [2]bool
	isStopped bool
}

// Share starts to listen for those outside Go, also for goroutines that are waiting already.
func (q *Queue[T]) Share(futex Futex) {
	l := &listener{queue: q, futex: futex}
	l.run = [2]func(){func() { l.listen(Producers) }, func() { l.listen(Consumers) }}
	l.looked.L = &l.mu
	q.listener.Store(l)
	l.update(Producers)
	l.update(Consumers)
}

// Unshare undoes Share, and returns once the futex will not be used again.
func (q *Queue[T]) Unshare() {
	l := q.listener.Swap(nil)
	l.mu.Lock()
	l.isStopped = true
	l.mu.Unlock()
	l.update(Producers)
	l.update(Consumers)
	q.ServeWaiters() // for a peer's last call, which the listener may not have passed on
}

// updateListener follows each change in who waits on a side.
func (q *Queue[T]) updateListener(s Side) {
	if l := q.listener.Load(); l != nil {
		l.update(s)
	}
}

func (q *Queue[T]) serveIfReady(s Side) (isReady, isStalled bool) {
	q.mu.Lock()
	var items []T
	var served *waiter[T]
	if w := q.waiters[s].first; w != nil {
		items = w.items
	}
	// For selectors alone, a stall counts as not ready: the peer's call will wake the futex, or else closeLater ends the wait.
	if isReady = q.isReady(s, items) && (q.waiters[s].first != nil || !q.isStalled(s)); isReady {
		served = q.serve(nil)
		isStalled = q.waiters[s].first != nil && q.waiters[s].first.isStalled
	}
	q.unlock(served)
	return isReady, isStalled
}

func (l *listener) isNeeded(s Side) bool { return !l.isStopped && l.queue.HasWaiters(s) }

// update starts a side's goroutine if it is needed, and otherwise waits for it to end.
func (l *listener) update(s Side) {
	l.mu.Lock()
	for l.isRunning[s] && !l.isNeeded(s) {
		l.futex.Wake(s)
		l.looked.Wait()
	}
	if !l.isRunning[s] && l.isNeeded(s) {
		l.futex.Hold()
		l.isRunning[s] = true
		prim.Go(l.run[s])
	}
	l.mu.Unlock()
}

// listen ends at a stall too. The first waiter then polls, and starts it again.
func (l *listener) listen(s Side) {
	prim.LetOthersRun()
	l.mu.Lock()
	for l.isNeeded(s) {
		// Looking before announcing spares a busy peer its system call.
		var announced uint32
		isReady, isStalled := l.queue.serveIfReady(s)
		if !isReady {
			announced = l.futex.Announce(s)
			isReady, isStalled = l.queue.serveIfReady(s)
		}
		if isStalled || !l.isNeeded(s) {
			break
		}
		l.looked.Broadcast()
		l.mu.Unlock()
		if isReady {
			prim.LetOthersRun()
		} else {
			l.futex.WakeForgotten(s.Other()) // a peer may have died between blocking this side and waking that one
			l.futex.Sleep(s, announced)
		}
		l.mu.Lock()
	}
	l.futex.EndWait(s)
	l.futex.LetGo()
	l.isRunning[s] = false
	l.looked.Broadcast()
	l.mu.Unlock()
}
