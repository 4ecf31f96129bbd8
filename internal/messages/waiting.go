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
	result := q.try(want, !q.hasRequestedRoom.Load(), backOff)
	if result == core.Full && q.requestRoom(want) {
		result = q.try(want, !q.hasRequestedRoom.Load(), backOff)
	}
	if result != core.Full {
		q.withdrawRequest()
	} else if want.refusedSince.IsZero() {
		want.refusedSince = time.Now()
	}
	return result
}

// requestRoom follows a refusal, and reports whether another try may get further.
func (q *Queue) requestRoom(want *request) bool {
	return qfile.With(q.refs, false, func() bool {
		isFirstTry := want.refusedSince.IsZero()
		// A dead peer may have left a request. Only making one replaces that, and short waits never would.
		isDue := isFirstTry && q.ring.CanClaim(want.size) || !isFirstTry && time.Since(want.refusedSince) >= requestRoomAfter
		if !isDue || q.hasRequestedRoom.Load() || !q.ring.RequestRoom(want.size) {
			return false
		}
		if isFirstTry {
			q.ring.WithdrawRequest()
		} else {
			q.hasRequestedRoom.Store(true)
		}
		return true
	})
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

// CanEnqueue says no while the room is left for another peer, as a crowd that polled for it would keep that
// peer from running. [futex.Sleep] allows for a peer that never takes it.
func (r requests) CanEnqueue(one []request) bool {
	q := r.q
	return len(one) == 0 || qfile.With(q.refs, true, func() bool {
		if !q.ring.CanClaim(one[0].size) {
			return false
		}
		if q.file == nil || q.hasRequestedRoom.Load() || q.header().Wanted.Load() == 0 || q.ring.UsedGrains() == 0 || q.ring.IsClosed() {
			return true
		}
		q.hasLeftRoom.Store(true)
		return false
	})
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

func (q *Queue) header() *qfile.Header { return qfile.HeaderOf(q.file.Block) }

// futex makes a queue a [core.Futex]. It needs no references, as Release ends the sharing first.
type futex struct{ q *Queue }

func (f futex) Sleep(s core.Side, announced uint32) {
	const forever, untilNextLook = -1, 10 * time.Millisecond
	switch ring := f.q.ring; {
	case s == core.Producers:
		limit := time.Duration(forever)
		if f.q.hasLeftRoom.Swap(false) {
			limit = untilNextLook
		}
		if sleep := func() { ring.SleepFor(s, announced, limit) }; f.q.hasRequestedRoom.Load() {
			sleep() // the others leave their room for this one
		} else {
			f.q.place.Sleep(f.q.header(), announced, sleep)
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
		f.q.place.Interrupt(f.q.header())
	}
}

func (f futex) EndWait(s core.Side) {
	if s == core.Producers {
		f.q.place.Leave(f.q.header())
	}
}

func (f futex) Announce(s core.Side) uint32 { return f.q.ring.Announce(s) }
func (futex) Hold()                         {}
func (futex) LetGo()                        {}
