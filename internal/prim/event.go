package prim

// Event is why a parked goroutine goes on.
type Event uint8

// The events.
const (
	Served    Event = iota // its call is over
	Stalled                // it should poll
	Cancelled              // its context is done
)

// mostEvents is how many can be pending for a waiter: one Stalled, and then Served.
const mostEvents = 2
