//go:build !ringq_explore

package prim

import (
	"sync"
	"sync/atomic"
)

// bubbleBridge carries the events of one wait into a bubble, where a goroutine waits on a queue that
// was made outside. The waiter's channel then belongs to the bubble, and it would be fatal for a
// goroutine outside to send on it. But anyone may unlock a mutex.
type bubbleBridge struct {
	signal  sync.Mutex    // locked unless events are pending
	pending atomic.Uint32 // a bit for each
}

func newBubbleBridge(deliver func(Event)) *bubbleBridge {
	b := new(bubbleBridge)
	b.signal.Lock()
	go func() {
		for {
			b.signal.Lock()
			if b.pending.Swap(0)&(1<<Served) != 0 {
				deliver(Served)
				return
			}
			deliver(Stalled)
		}
	}()
	return b
}

func (b *bubbleBridge) send(e Event) {
	if b.pending.Or(1<<e) == 0 {
		b.signal.Unlock()
	}
}
