package core

import (
	"context"
	_ "sync/atomic" // or else the compiler does not inline prim's atomics
	"time"

	"github.com/ringq/ringq/internal/prim"
)

// Gate is where one side of a queue, its producers or its consumers, waits.
//
// No wake-up is lost because of four steps, of which at least one load sees
// the other goroutine's write:
//
//	waiter: announce in state        caller: claim, by writing a counter
//	        load the counters                load state
//
// A waiter can therefore see a claim whose slot is not ready, and whose caller
// has missed the announcement. It then naps. It sleeps without limit only when
// the counters show nothing in flight.
//
// One sleeper is woken at a time. The woken bit is set from just before the
// token is sent until its receiver is running, and callers do nothing
// meanwhile. So whoever leaves the gate wakes the next sleeper if there is more
// to do.
type Gate struct {
	state  prim.Uint64 // | sleeps so far: 32 bits | woken | watched | seated | sleepers: 29 bits |
	tokens chan struct{}
	signal prim.Pointer[chan struct{}] // for select; closed by the next wake
	relay  prim.Pointer[Relay]
	serve  func() // makes the seated waiter's try

	other       *Gate
	ring        Counters
	capacity    int64
	isProducers bool
	guard       guard
	pace        pace
	_           prim.Pad
}

// Relay wakes a [Gate] for callers that cannot, as they are not in Go.
type Relay interface {
	// Arm makes sure that the gate is woken once its side is ready.
	Arm()
	// Disarm returns once the relay is idle or the gate has waiters.
	Disarm()
}

const (
	sleeper = 1 << 0
	seated  = 1 << 29 // a waiter sleeps in the seat
	watched = 1 << 30 // the signal has been handed out
	woken   = 1 << 31 // the sign of the low half

	sleepsShift = 32
	oneSleep    = 1 << sleepsShift
	sleepers    = seated - sleeper
)

const (
	patience         = 8 // stalls before napping
	firstNap         = 62500 * time.Nanosecond
	mostNapDoublings = 8 // to 16 ms
)

// alreadyReady is the signal for a side that need not wait.
var alreadyReady = func() chan struct{} {
	signal := make(chan struct{})
	close(signal)
	return signal
}()

func (g *Gate) init(ring Counters, capacity int, isProducers bool, other *Gate) {
	g.other = other
	g.tokens = make(chan struct{}, 1)
	g.ring = ring
	g.capacity = int64(capacity)
	g.isProducers = isProducers
}

func (g *Gate) isReady() bool {
	if g.isProducers {
		return g.ring.CanEnqueue()
	}
	return g.ring.CanDequeue()
}

// HasWaiters reports whether a goroutine sleeps here, or may be selecting on
// the signal.
func (g *Gate) HasWaiters() bool { return g.state.Load()&(sleepers|watched) != 0 }

// Wake tells this side to try again. It follows a claim by the other side.
func (g *Gate) Wake() {
	if state := g.state.Load(); int32(state) > 0 || state&(watched|seated) != 0 {
		g.wakeWaiters()
	}
}

func (g *Gate) wakeWaiters() {
	state := g.state.Load()
	if state&seated != 0 && g.isReady() && g.unseat() {
		g.serve()
	}
	if state&watched != 0 {
		// In this order, a signal that is out always has the bit or a swap to come.
		g.state.And(^uint64(watched))
		if signal := g.signal.Swap(nil); signal != nil {
			prim.Close(*signal)
		}
	}
	for ; state&sleepers != 0 && state&woken == 0; state = g.state.Load() {
		if g.state.CompareAndSwap(state, state|woken) {
			prim.Send(g.tokens)
			return
		}
	}
}

// await waits until try reports that the call is over. The first try has failed.
func (g *Gate) await(ctx context.Context, try func() bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if g.linger() && try() {
		return nil
	}
	done := ctx.Done()
	for stalls := 0; ; {
		stalls = g.sleep(done, stalls)
		var err error
		if done != nil {
			err = ctx.Err()
		}
		if err != nil || try() {
			g.passOn()
			return err
		}
	}
}

// sleep returns when another try is worth making, or done is closed. It counts
// the stalls: tries in a row that failed although the counters said yes.
func (g *Gate) sleep(done <-chan struct{}, stalls int) int {
	g.state.Add(oneSleep + sleeper)
	gotToken := false
	switch {
	case !g.isReady():
		g.armRelay()
		gotToken = prim.Sleep(g.tokens, done)
		stalls = 0
	case stalls >= patience:
		gotToken = prim.Nap(g.tokens, done, firstNap<<(stalls-patience))
		stalls = min(stalls+1, patience+mostNapDoublings)
	default:
		if stalls > 0 {
			prim.Yield() // the goroutine that holds the slot may need this processor
		}
		stalls++
	}
	leaving := uint64(sleeper)
	if gotToken {
		leaving += woken
	}
	g.state.Add(-leaving)
	return stalls
}

// passOn makes up for the wakes that callers left out while this waiter had
// the token.
func (g *Gate) passOn() {
	switch {
	case !g.HasWaiters():
		g.disarmRelay()
	case g.isReady():
		g.wakeWaiters()
	default:
		g.armRelay()
	}
}

// whenReady returns a channel that is closed once a try is worth making.
func (g *Gate) whenReady() <-chan struct{} {
	if g.isReady() {
		return alreadyReady
	}
	signal := g.signal.Load()
	for ; signal == nil; signal = g.signal.Load() {
		fresh := make(chan struct{})
		g.signal.CompareAndSwap(nil, &fresh)
	}
	g.state.Or(watched)
	if g.isReady() {
		g.wakeWaiters()
		return alreadyReady
	}
	g.armRelay()
	return *signal
}

// SetRelay gives the gate a relay, which also serves those who are waiting
// already. Nil takes it away.
func (g *Gate) SetRelay(relay Relay) {
	if relay == nil {
		g.relay.Store(nil)
		return
	}
	g.relay.Store(&relay)
	if g.HasWaiters() {
		relay.Arm()
	}
}

func (g *Gate) armRelay() {
	if relay := g.relay.Load(); relay != nil {
		(*relay).Arm()
	}
}

func (g *Gate) disarmRelay() {
	if relay := g.relay.Load(); relay != nil {
		(*relay).Disarm()
	}
}
