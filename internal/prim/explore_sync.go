//go:build ringq_explore

package prim

import (
	"time"

	"github.com/ringq/ringq/internal/checks/explore"
)

// Mutex is sync.Mutex. Any of the goroutines that wait for it may get it next.
type Mutex struct{ isLocked bool }

// TryLock takes the lock if it is free.
func (m *Mutex) TryLock() bool {
	explore.Step()
	return m.take()
}

func (m *Mutex) take() bool {
	if m.isLocked {
		explore.Read(0)
		return false
	}
	m.isLocked = true
	explore.Wrote(1)
	return true
}

// Lock waits for the lock.
func (m *Mutex) Lock() {
	for explore.Step(); !m.take(); {
		explore.Block(func() bool { return !m.isLocked })
	}
}

// Unlock releases it.
func (m *Mutex) Unlock() {
	if explore.Step(); !m.isLocked {
		explore.Failf("unlock of an unlocked mutex")
	}
	m.isLocked = false
	explore.Wrote(0)
}

// Cond is sync.Cond.
type Cond struct {
	L          *Mutex
	broadcasts int
}

// Wait waits for a broadcast.
func (c *Cond) Wait() {
	seen := c.broadcasts
	c.L.Unlock()
	explore.Block(func() bool { return c.broadcasts != seen })
	c.L.Lock()
}

// Broadcast is no step, as its caller holds the lock.
func (c *Cond) Broadcast() { c.broadcasts++ }

// Go starts a goroutine.
func Go(f func()) { explore.Go("a helper", f) }

// LetOthersRun yields.
func LetOthersRun() { explore.Yield() }

// These are as few as still lead to both a spin and a sleep.
const (
	Spins  = 1
	Yields = 0
)

// Parker is where one goroutine parks.
type Parker struct{ events chan Event }

// Init makes a parker.
func (p *Parker) Init(bool) { p.events = make(chan Event, mostEvents) }

// IsReusable says yes.
func (*Parker) IsReusable() bool { return true }

// Unpark sends an event, and fails if there is no room for it.
func (p *Parker) Unpark(e Event) {
	explore.Step()
	select {
	case p.events <- e:
		explore.Wrote(uint64(e))
	default:
		explore.Failf("Unpark would block")
	}
}

// Park waits for an event, or for cancel, which may be nil.
func (p *Parker) Park(cancel <-chan struct{}) Event { return p.receive(explore.Sleep, cancel) }

// Event is what ended that.
func (*Parker) Event(e Event) Event { return e }

// ParkFor is Park that may give Stalled for no reason.
func (p *Parker) ParkFor(_ time.Duration, cancel <-chan struct{}) Event {
	if p.events == nil && cancel != nil { // no waiter's poll, but a timer that is meant to fire
		return p.receive(explore.AwaitTimer, cancel)
	}
	return p.receive(explore.Nap, cancel)
}

// receive goes both ways if both an event and cancel are ready, as select may.
func (p *Parker) receive(wait func(isReady func() bool), cancel <-chan struct{}) Event {
	wait(func() bool { return len(p.events) > 0 || cancel != nil && explore.IsReady(cancel) })
	event := Stalled
	switch isCancelled := explore.IsReady(cancel); {
	case isCancelled && (len(p.events) == 0 || explore.Choose(2) == 1):
		event = Cancelled
	case len(p.events) > 0:
		event = <-p.events
	}
	explore.Wrote(uint64(event))
	return event
}
