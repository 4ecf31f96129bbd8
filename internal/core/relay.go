package core

// Relay serves a [Line] for callers that cannot, as they are not in Go.
type Relay interface {
	// Arm makes sure that [Line.Serve] is called whenever the side is ready, until
	// the line has no waiters or Serve reports a stall.
	Arm()
	// Disarm returns once the relay is idle, or has waiters whose side is not ready.
	Disarm()
}

// Serve is [Line.Wake] for a caller that may wait for the lock. After a stall, the first
// waiter polls, and arms the relay when it stops.
func (l *Line) Serve() (stalled bool) {
	l.lock(0)
	return l.serve()
}

// SetRelay gives the line a relay, which also serves those who are waiting
// already. Nil takes it away.
func (l *Line) SetRelay(relay Relay) {
	if relay == nil {
		l.relay.Store(nil)
		return
	}
	l.relay.Store(&relay)
	l.tendRelay()
}

func (l *Line) isShared() bool { return l.relay.Load() != nil }

// tendRelay follows each change in who waits.
func (l *Line) tendRelay() {
	switch relay := l.relay.Load(); {
	case relay == nil:
	case l.HasWaiters():
		(*relay).Arm()
	default:
		(*relay).Disarm()
	}
}
