package core

import (
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/prim"
)

// Line is where one side of a queue, its producers or its consumers, waits.
//
// A waiter never tries again by itself. Whoever unblocks it makes its try for it,
// and wakes it when its call is over. Waiters are served from the first on, and a
// waiting call that finds one asleep joins behind it, so no one starves. Selectors
// come last: they get a signal if anything is left.
//
// No wake-up is lost because of four steps, of which at least one load sees the
// other goroutine's write:
//
//	waiter: announce in state        caller: claim, by writing a counter
//	        load the counters                load state
//
// A waiter can therefore see a claim whose slot is not ready, and whose caller has
// missed the announcement. That is a stall, and the first waiter polls until it ends.
//
// The locked bit guards the list. A caller that finds it set does not wait, but sets
// the again bit, and the holder then serves once more before it lets go. A waiter
// that cannot get the lock leaves itself for the holder in the same way, and so keeps its turn.
type Line struct {
	state prim.Uint64 // | times alone so far | alone | watched | asleep | arrived | again | locked |
	own   prim.Pointer[waiter]
	*room
}

// room is what only waits need of a [Line]. It lies apart, so that a call which finds no
// waiters reads one cache line for both sides.
type room struct {
	relay prim.Pointer[Relay]
	guard guard
	queue *sides

	// Only the holder of the lock changes these.
	first, last *waiter
	signal      prim.Pointer[chan struct{}]

	spares, arrivals stack
	pace             pace
}

const (
	locked    = 1 << iota
	again     // the ring has changed since the holder of the lock looked
	arrived   // there are waiters for the holder to list
	asleep    // a call waits
	watched   // the signal has been handed out
	alone     // that call is the line's own waiter, and is not on the list
	onceAlone // the unit of a count, which tells one such wait from the next

	flags = onceAlone - 1
)

func (l *Line) isProducers() bool { return l == &l.queue.Producers }

func (l *Line) other() *Line {
	if l.isProducers() {
		return &l.queue.Consumers
	}
	return &l.queue.Producers
}

func (l *Line) isReady() bool {
	if l.isProducers() {
		return l.queue.counters.CanEnqueue()
	}
	return l.queue.counters.CanDequeue()
}

// mustTry reports whether isReady knows nothing of a waiter until its try has failed.
func (l *Line) mustTry() bool { return l.queue.isSized && l.isProducers() }

func (l *Line) hasSleepers() bool { return l.state.Load()&asleep != 0 }

// HasWaiters reports whether a goroutine sleeps here, or may be selecting on the signal.
func (l *Line) HasWaiters() bool { return l.state.Load()&(asleep|watched) != 0 }

// Wake serves this side. It follows a claim by the other side, and never waits.
func (l *Line) Wake() {
	if l.state.Load()&flags != 0 {
		l.wake()
	}
}

// tell wakes this side if the other side's call moved items, and spells out that
// call's result.
func (l *Line) tell(r Result) (int, error) {
	if r < 0 {
		return 0, r.Err()
	}
	l.Wake()
	return int(r), nil
}

// wake goes back and forth, as serving one side can unblock the other.
func (l *Line) wake() {
	for ; l.lockOrTell(); l = l.other() {
		if moved, _ := l.serveAndUnlock(); !moved {
			return
		}
	}
}

// tryLock takes the lock, and sets these bits with it, if the state is as it was seen.
func (l *Line) tryLock(seen, bits uint64) bool {
	if seen&locked != 0 || !l.state.CompareAndSwap(seen, seen&^alone|locked|bits) {
		return false
	}
	if seen&alone != 0 {
		l.add(l.own.Load())
	}
	return true
}

// lockOrTell takes the lock if anyone waits, or else has its holder look again.
func (l *Line) lockOrTell() bool {
	for seen := l.state.Load(); seen&flags != 0; seen = l.state.Load() {
		if l.tryLock(seen, 0) {
			return true
		}
		// Also if the bit is set: the holder must see this call's release store.
		if seen&locked != 0 && l.state.CompareAndSwap(seen, seen|again) {
			break
		}
	}
	return false
}

// lockSoon fails if the holder of the lock seems not to be running.
func (l *Line) lockSoon(bits uint64) bool {
	for losses := uint(0); !l.tryLock(l.state.Load(), bits); losses++ {
		if losses == prim.Pauses {
			return false
		}
		l.backOff(losses)
	}
	return true
}

// lock is for calls that may wait, and have no turn to lose.
func (l *Line) lock(bits uint64) {
	for naps := uint(0); !l.lockSoon(bits); naps++ {
		standBy(nil, nil, prim.Pauses+naps)
	}
}

// unlock fails if the holder must look at the ring again.
func (l *Line) unlock() bool {
	var waiting uint64
	if l.first != nil {
		waiting = asleep
	}
	if l.signal.Load() != nil {
		waiting |= watched
	}
	for seen := l.state.Load(); seen&arrived == 0 && (seen&again == 0 || waiting == 0); seen = l.state.Load() {
		if l.state.CompareAndSwap(seen, seen&^flags|waiting) {
			return true
		}
	}
	l.state.And(^uint64(again | arrived))
	for w := l.arrivals.takeAll(); w != nil; {
		next := w.next
		l.add(w)
		w = next
	}
	return false
}

// serve is serveAndUnlock for both sides.
func (l *Line) serve() (stalled bool) {
	moved, stalled := l.serveAndUnlock()
	if moved {
		l.other().Wake()
	}
	return stalled
}

// serveAndUnlock makes the waiters' tries for as long as the side is ready. It wakes
// them last, so that they find the lock free and the ring left alone.
func (l *Line) serveAndUnlock() (moved, stalled bool) {
	var served *waiter
	var signal *chan struct{}
	for end := &served; ; {
		failures := 0
		for l.first != nil && failures < 2 && (failures == 0 && l.mustTry() || l.isReady()) {
			w := l.first
			r := w.call.try()
			if r.blocks() {
				failures++ // the first may be a rival's doing
				continue
			}
			failures, moved = 0, moved || r > 0
			if w.count(r) {
				l.remove(w)
				*end, end = w, &w.next
			}
		}
		if stalled = failures == 2; stalled {
			l.first.nudge()
		} else if l.first == nil && l.signal.Load() != nil && l.isReady() {
			signal = l.signal.Swap(nil)
		}
		if l.unlock() {
			break
		}
	}
	for served != nil {
		w := served
		served = w.next
		prim.Send(w.tokens)
	}
	if signal != nil {
		prim.Close(*signal)
	}
	return moved, stalled
}

// handedOver counts an item that the first waiter got past the ring, and lets go of the lock.
func (l *Line) handedOver(w *waiter) {
	isOver := w.count(1)
	if isOver {
		l.remove(w)
	}
	if !l.unlock() {
		l.serve()
	}
	if isOver {
		prim.Send(w.tokens)
	}
}

func (l *Line) add(w *waiter) {
	if w.prev, w.next = l.last, nil; w.prev == nil {
		l.first = w
	} else {
		w.prev.next = w
	}
	l.last, w.isListed = w, true
}

func (l *Line) remove(w *waiter) {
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
	w.next, w.isListed = nil, false
}

// watch returns a channel that is closed once a try is worth making.
func (l *Line) watch() <-chan struct{} {
	if signal := l.signal.Load(); signal != nil {
		return *signal
	}
	fresh := make(chan struct{})
	l.lock(watched)
	l.signal.CompareAndSwap(nil, &fresh)
	signal := *l.signal.Load()
	l.serve()
	l.tendRelay()
	return signal
}
