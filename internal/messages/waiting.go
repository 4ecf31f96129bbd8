package messages

import (
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// request is the item with which a call waits in package core.
type request struct {
	bytes        []byte // to enqueue, or those that were peeked at
	size         int
	claim        *Claim    // where a prepare wants its answer; nil for an enqueue
	refusedSince time.Time // zero until its first try has failed
}

// requests makes a queue a [core.Ring] of requests, which come one at a time.
type requests struct{ q *Queue }

// requestRoomAfter is how long a producer waits before it has other peers leave room for it.
const requestRoomAfter = time.Millisecond

func (r requests) Enqueue(one []request, backOff core.BackOff) core.Result {
	q, want := r.q, &one[0]
	q.do(func() {
		switch {
		case want.refusedSince.IsZero():
			// A dead peer may have left a request. Only making one replaces that, and short waits never would.
			if q.ring.CanClaim(want.size) && q.ring.RequestRoom(want.size) {
				q.ring.WithdrawRequest()
			}
		case time.Since(want.refusedSince) >= requestRoomAfter && !q.hasRequestedRoom.Load() && q.ring.RequestRoom(want.size):
			q.hasRequestedRoom.Store(true)
		}
	})
	result := q.try(want, !q.hasRequestedRoom.Load(), backOff)
	if result != core.Full {
		q.withdrawRequest()
	} else if want.refusedSince.IsZero() {
		want.refusedSince = time.Now()
	}
	return result
}

// withdrawRequest may withdraw another waiter's request, which that one then makes anew.
func (q *Queue) withdrawRequest() {
	if q.hasRequestedRoom.Load() && q.hasRequestedRoom.Swap(false) {
		q.do(q.ring.WithdrawRequest)
	}
}

// Dequeue only peeks, so that the waiter can copy the message, or read it in place.
func (r requests) Dequeue(one []request, _ core.BackOff) (result core.Result) {
	one[0].bytes, result = r.q.peek()
	return result
}

func (r requests) CanEnqueue(one []request) bool {
	return len(one) == 0 || qfile.With(r.q.refs, true, func() bool { return r.q.ring.CanClaim(one[0].size) })
}

// CanDequeue says no behind a live producer's claim, as a reservation may stay open for too long to
// poll. That loses no wake-up: a goroutine that ends a claim releases its reference, which is a
// fence, before it looks for waiters. [futex.Sleep] allows for other peers.
func (r requests) CanDequeue() bool {
	return qfile.With(r.q.refs, true, func() bool { return r.q.ring.CanDequeue() && !r.q.ring.IsHeldUp(true) })
}

// WakeConsumer follows the end of a claim, if a consumer waits. While an earlier claim is open, it leaves
// the waking to the end of that one. Or else every enqueue would hold the lock for a try that must fail.
func (q *Queue) WakeConsumer() {
	if q.waiting.HasWaiters(core.Consumers) && !qfile.With(q.refs, false, func() bool { return q.ring.IsHeldUp(false) }) {
		q.waiting.ServeWaiters()
	}
}

func (r requests) Length() int64 { return qfile.With(r.q.refs, 0, r.q.ring.UsedGrains) }
func (r requests) Close()        { r.q.do(r.q.ring.Close) }

// futex makes a queue a [core.Futex]. It needs no references, as Release ends the sharing first.
type futex struct{ q *Queue }

func (f futex) Sleep(s core.Side, announced uint32) {
	const forever, untilNextLook = -1, 10 * time.Millisecond
	switch ring := f.q.ring; {
	case s == core.Producers:
		if f.q.hasRequestedRoom.Load() || !f.q.place.SleepBehind(f.header(), announced) {
			ring.SleepFor(s, announced, forever)
		}
		f.q.waiting.ServeIfWaiting(s) // for a try, in which the first waiter may request room
	case ring.CanDequeue(): // the owner of a claim may die, or have missed the announcement
		ring.SleepFor(s, announced, untilNextLook)
	default:
		ring.SleepFor(s, announced, forever)
	}
}

// WakeForgotten leaves the producers alone, as csrc/core/message_calls.c does.
func (f futex) WakeForgotten(s core.Side) {
	if s == core.Consumers {
		f.q.ring.Wake(s)
	}
}

func (f futex) Wake(s core.Side) {
	if f.q.ring.Wake(s); s == core.Producers {
		f.q.place.Interrupt(f.header())
	}
}

func (f futex) EndWait(s core.Side) {
	if s == core.Producers {
		f.q.place.Leave(f.header())
	}
}

func (f futex) header() *qfile.Header       { return qfile.HeaderOf(f.q.file.Block) }
func (f futex) Announce(s core.Side) uint32 { return f.q.ring.Announce(s) }
func (futex) Hold()                         {}
func (futex) LetGo()                        {}
