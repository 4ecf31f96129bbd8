//go:build !ringq_explore

package prim

import (
	"runtime"
	"sync/atomic"
	"time"
)

// During a stall, a waiter polls after each of so many spins, and then sleeps between its polls. A try
// also yields so many times before it sleeps.
const (
	Spins  = 5
	Yields = 32
)

// Parker is where one goroutine parks. Nothing unparks the zero value.
type Parker struct {
	tokens    chan struct{} // one for each event; a channel of values would be slower
	isStalled atomic.Bool   // the next token is for Stalled
	bridge    *bubbleBridge // nil but for a wait in a bubble on a queue from outside it
}

// Init makes a parker for a queue that was made in a bubble of testing/synctest, or outside.
func (p *Parker) Init(isQueueInBubble bool) {
	p.tokens = make(chan struct{}, mostEvents)
	if !isQueueInBubble && InBubble() {
		p.bridge = newBubbleBridge(p.send)
	}
}

// IsReusable reports whether the parker can serve later waits too.
func (p *Parker) IsReusable() bool { return p.bridge == nil }

// Unpark sends an event. It never blocks.
func (p *Parker) Unpark(e Event) {
	if e == Served && p.bridge == nil {
		p.tokens <- struct{}{}
	} else {
		p.unparkSlowly(e)
	}
}

func (p *Parker) unparkSlowly(e Event) {
	if p.bridge != nil {
		p.bridge.send(e)
	} else {
		p.send(e)
	}
}

func (p *Parker) send(e Event) {
	if e == Stalled {
		p.isStalled.Store(true)
	}
	p.tokens <- struct{}{}
}

// Park waits for an event and reports true, or for cancel, which may be nil. It is small enough to be
// inlined: after a switch of goroutines, the processor mispredicts every return.
func (p *Parker) Park(cancel <-chan struct{}) bool {
	if cancel == nil {
		<-p.tokens
		return true
	}
	select {
	case <-p.tokens:
		return true
	case <-cancel:
		return false
	}
}

// Event turns the result of Park into the reason for which the goroutine goes on.
func (p *Parker) Event(isUnparked bool) Event {
	switch {
	case !isUnparked:
		return Cancelled
	case p.isStalled.Load():
		p.isStalled.Store(false)
		return Stalled
	}
	return Served
}

// ParkFor is Park that gives Stalled after d. In a bubble it only yields: the clock there may stand
// still, and synctest.Wait must not take a call in flight for one that waits.
func (p *Parker) ParkFor(d time.Duration, cancel <-chan struct{}) Event {
	if InBubble() {
		runtime.Gosched()
		return Stalled
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-p.tokens:
		return p.Event(true)
	case <-cancel:
		return Cancelled
	case <-timer.C:
		return Stalled
	}
}
