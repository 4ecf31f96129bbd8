package messages

import (
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/relay"
)

// request is what a waiting call leaves in its line.
type request struct {
	bytes []byte // to enqueue, or those that were peeked at
	size  int
	claim *Claim // where a prepare wants its answer; nil for an enqueue
}

// insistAfter is how long a producer waits before other peers must leave room for it.
const insistAfter = time.Millisecond

// waits makes a queue the [core.Ring] of its front, and the [relay.Block] of its relays.
// Its Dequeue only peeks, and leaves the caller inside the consumer's gate.
type waits struct {
	q *Queue

	// Of the first producer in line.
	size    atomic.Int64
	insists atomic.Bool
	since   time.Time // under the line's lock
}

// Enqueue is brief only for the first waiter in line, and then has the line's lock.
func (w *waits) Enqueue(want *request, backOff core.BackOff) core.Result {
	q := w.q
	if backOff != core.Brief {
		q.do(func(r Ring) {
			// Or else waits that are too brief to insist would defer to a dead waiter for good.
			if r.CanClaim(want.size) && r.Insist(want.size) {
				r.Relent()
			}
		})
		return q.try(want, true, backOff)
	}
	if !w.since.IsZero() && !w.insists.Load() && time.Since(w.since) >= insistAfter &&
		look(q, false, func(r Ring) bool { return r.Insist(want.size) }) {
		w.insists.Store(true)
	}
	r := q.try(want, !w.insists.Load(), backOff)
	if r != core.Full {
		w.since = time.Time{}
		w.relent()
	} else if w.size.Store(int64(want.size)); w.since.IsZero() {
		w.since = time.Now()
	}
	return r
}

// relent may be called for another waiter, which then insists anew.
func (w *waits) relent() {
	if w.insists.Load() && w.insists.Swap(false) {
		w.q.do(Ring.Relent)
	}
}

func (w *waits) Dequeue(into *request, _ core.BackOff) (r core.Result) {
	into.bytes, r = w.q.peek()
	return r
}

func (w *waits) EnqueueBatch(want []request, backOff core.BackOff) core.Result {
	return w.Enqueue(&want[0], backOff)
}

func (w *waits) DequeueBatch(into []request, backOff core.BackOff) core.Result {
	return w.Dequeue(&into[0], backOff)
}

func (w *waits) CanEnqueue() bool {
	return look(w.q, true, func(r Ring) bool { return r.CanClaim(int(w.size.Load())) })
}

func (w *waits) Length() int64 {
	return look(w.q, 0, func(r Ring) int64 {
		used, _ := r.Grains()
		return used
	})
}

func (w *waits) Enqueued() uint32 {
	return look(w.q, 0, func(r Ring) uint32 {
		_, soFar := r.Grains()
		return soFar
	})
}

// CanDequeue says no behind a live producer's claim, which may stay open for long. A goroutine
// that ends one leaves the gate before it looks for sleepers, and Sleep allows for other peers.
func (w *waits) CanDequeue() bool {
	return look(w.q, true, func(r Ring) bool { return r.CanDequeue() && !r.IsHeldUp() })
}

func (w *waits) Close() { w.q.do(Ring.Close) }

// The relays stop before the gates are shut, so they need not enter.

func (w *waits) IsReady(s relay.Side) bool {
	if s == relay.Producers {
		return w.CanEnqueue()
	}
	return w.CanDequeue()
}

func (w *waits) Sleep(s relay.Side, announced uint32) {
	const (
		forever = -1
		nap     = 10 * time.Millisecond
	)
	switch ring := w.q.ring; {
	case s == relay.Producers:
		ring.Nap(s, announced, forever)
		w.q.front.Producers.Wake() // for a try, in which the first waiter may insist
	case ring.CanDequeue(): // the claim's owner may die, or have missed the announcement
		ring.Nap(s, announced, nap)
	default:
		ring.Nap(s, announced, forever)
	}
}

// Rouse leaves the producers alone, as message_calls.c does.
func (w *waits) Rouse(s relay.Side) {
	if s == relay.Consumers {
		w.q.ring.Wake(s)
	}
}

func (w *waits) Announce(s relay.Side) uint32 { return w.q.ring.Announce(s) }
func (w *waits) Wake(s relay.Side)            { w.q.ring.Wake(s) }
func (*waits) Hold()                          {}
func (*waits) LetGo()                         {}
