package core

import (
	"context"
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// waiter is a call's place in a [Line]. From joining until its result is sent, it
// belongs to whoever holds the line's lock.
//
// A line keeps its waiters for later calls. Its own waiter serves calls that find the line
// empty, which is most of them. For one item, that needs neither the lock nor the list.
type waiter struct {
	tokens       chan struct{} // at most a nudge, and then the end of the call
	call         interface{ try() Result }
	prev, next   *waiter
	moved, least int
	isListed     bool
	isNudged     bool // and has not polled since
	isKept       bool

	hasNudge prim.Uint32 // 1 if the next token is one
	result   Result
	left     prim.Uint64 // of the own waiter: the line's state, less its flags, when it was last used
}

// What a waiter can learn in place of its call's result.
const (
	nudged    Result = 0 // there is a stall: poll
	cancelled Result = -4
)

// init makes a waiter that, like a channel, belongs to the bubble in which its queue was made.
func (w *waiter) init(call interface{ try() Result }, q *sides) {
	const room = 2
	w.call, w.isKept = call, true
	if !q.isInBubble && prim.InBubble() {
		w.tokens = prim.MakeOutsideBubble(room)
	} else {
		w.tokens = make(chan struct{}, room)
	}
}

// count adds the result of a try, and reports whether the call is over.
func (w *waiter) count(r Result) bool {
	if w.moved += int(max(r, 0)); r > 0 && w.moved < w.least {
		return false
	}
	w.result, w.moved, w.isNudged = r.After(w.moved), 0, false
	return true
}

func (w *waiter) nudge() {
	if !w.isNudged {
		w.isNudged = true
		prim.StoreRelease32(&w.hasNudge, 1)
		prim.Send(w.tokens)
	}
}

// news is what the end of a sleep means.
func (w *waiter) news(gotToken bool) Result {
	switch {
	case !gotToken:
		return cancelled
	case w.hasNudge.Load() != 0:
		return nudged
	}
	return w.result
}

// takeOwn announces the caller as the only waiter, with these bits, if the line is empty and
// its own waiter is free. The ticket is for that waiter's left field, and 0 on failure.
func (l *Line) takeOwn(bits uint64) (own *waiter, ticket uint64) {
	if own = l.own.Load(); own != nil {
		if idle := own.left.Load(); l.state.CompareAndSwap(idle, idle+onceAlone|asleep|bits) {
			ticket = idle + onceAlone
		}
	}
	return own, ticket
}

// takeWaiter announces the caller, and gives it a waiter if it gets the lock and the line has one.
func (l *Line) takeWaiter() (w *waiter, ticket uint64, hasLock bool) {
	if !l.hasSleepers() {
		if w, ticket = l.takeOwn(locked); ticket != 0 {
			return w, ticket, true
		}
	}
	if !l.lockSoon(asleep) {
		return nil, 0, false
	}
	return l.spares.pop(), 0, true
}

// isOwnInUse reports whether a call has yet to leave the line's own waiter.
func (l *Line) isOwnInUse() bool {
	own := l.own.Load()
	return own != nil && own.left.Load() != l.state.Load()&^flags
}

// keep stores a waiter whose call is over. The first one becomes the line's own.
func (l *Line) keep(w *waiter, ticket uint64) {
	if ticket != 0 {
		prim.StoreRelease(&w.left, ticket)
		return
	}
	if !w.isKept || l.own.Load() == nil && l.own.CompareAndSwap(nil, w) {
		return
	}
	hint(&l.pace.isCrowded, 1)
	l.spares.push(w)
}

// enter lists a waiter, lets go of the lock, and does all else that comes before a sleep.
func (l *Line) enter(w *waiter) {
	l.add(w)
	// Behind another waiter there is nothing to look at: whatever serves that one goes on to this.
	if w.prev != nil && l.unlock() {
		l.askIfDue()
		return
	}
	l.beforeSleep()
}

// arrive is enter for a caller that does not have the lock. The waiter is not kept, as
// there would be one more of them each time.
func (l *Line) arrive(w *waiter) {
	w.isKept = false
	l.arrivals.push(w)
	for {
		switch seen := l.state.Load(); {
		case l.tryLock(seen, asleep|arrived):
			l.beforeSleep()
			return
		case seen&locked != 0 && l.state.CompareAndSwap(seen, seen|asleep|arrived):
			return // the holder is a waiter or serves some, so the relay is seen to
		}
	}
}

// needsMore reports whether a waiter that is alone, on a side that is not ready, must call
// enterAlone all the same.
func (l *Line) needsMore() bool { return l.isShared() || l.pace.mustAsk.Load() != 0 || l.mustTry() }

// enterAlone is enter for a waiter that is in line already.
func (l *Line) enterAlone() {
	l.lock(0)
	l.beforeSleep()
}

func (l *Line) beforeSleep() {
	if !l.serve() {
		l.tendRelay()
	}
	l.askIfDue()
}

// settle follows a waiter's first news, which is mostly its result, to the end of its wait.
func (l *Line) settle(ctx context.Context, w *waiter, r Result) (int, error) {
	for stalls := uint(0); r == nudged; stalls++ {
		prim.StoreRelease32(&w.hasNudge, 0)
		if standBy(w.tokens, ctx.Done(), stalls) {
			r = w.result
			break
		}
		if ctx.Err() != nil {
			r = cancelled
			break
		}
		l.lock(0)
		w.isNudged = false
		if !l.serve() {
			stalls = 0
			l.tendRelay()
		}
		r = w.news(prim.Sleep(w.tokens, ctx.Done()))
	}
	if r == cancelled {
		r = l.leave(w)
	}
	l.tendRelay()
	if r == cancelled {
		return 0, ctx.Err()
	}
	return int(max(r, 0)), r.Err()
}

// leave takes a waiter out of the line, unless it has been served, and returns its result.
func (l *Line) leave(w *waiter) Result {
	l.lock(0)
	if w.isListed {
		w.count(cancelled)
		l.remove(w)
		prim.Send(w.tokens)
	}
	l.serve()
	if w.news(prim.Sleep(w.tokens, nil)) == nudged {
		prim.StoreRelease32(&w.hasNudge, 0)
		prim.Sleep(w.tokens, nil)
	}
	return w.result
}

// standBy waits for another call to get on, for the times-th time in a row, and reports whether
// it got a token. That call is a few instructions from its end, or else it is not running and
// spinning will not help.
func standBy(tokens, done <-chan struct{}, times uint) bool {
	const (
		firstPauseNs     = 64
		firstNap         = 62500 * time.Nanosecond
		mostNapDoublings = 8 // to 16 ms
	)
	if times < prim.Pauses {
		prim.Pause(firstPauseNs << times)
		return false
	}
	return prim.Nap(tokens, done, firstNap<<min(times-prim.Pauses, mostNapDoublings))
}
