//go:build cgo && (amd64 || arm64)

package ringq

import (
	"sync"

	"github.com/ringq/ringq/internal/core"
)

// relay lets C wake goroutines. They sleep at their gate, as on any queue, and one
// more goroutine sleeps in C for them all. It is the only one to hold a thread, and
// it ends as soon as it has woken the gate or the gate has no waiters left.
//
// C may free an imported block after the last call, so no watch may outlast that.
// One starts only while the gate has waiters and its side is not ready, and Disarm
// waits for it if either has changed. The last sleeper to leave disarms, and so
// does Close.
type relay struct {
	gate      *core.Gate
	side      side
	allocated bool   // by ringq_create, so that a watch can hold it past ringq_destroy
	run       func() // watch, bound once so that arming allocates nothing

	mu      sync.Mutex
	looked  sync.Cond // the watch has looked at the gate again, or ended
	block   block     // zero while the queue is not shared
	held    block     // the same, for as long as the watch runs
	running bool
}

// relays serves both sides of one queue.
type relays [2]*relay

func newRelays(producerGate, consumerGate *core.Gate, allocated bool) relays {
	rs := relays{{gate: producerGate, side: producers}, {gate: consumerGate, side: consumers}}
	for _, r := range rs {
		r.allocated = allocated
		r.run = r.watch
		r.looked.L = &r.mu
	}
	return rs
}

func (rs relays) start(b block) {
	for _, r := range rs {
		r.mu.Lock()
		r.block = b
		r.mu.Unlock()
		r.gate.SetRelay(r)
	}
}

// stop returns once neither relay will touch the block again.
func (rs relays) stop() {
	for _, r := range rs {
		r.gate.SetRelay(nil)
		r.mu.Lock()
		b := r.block
		r.block = block{}
		for r.running {
			r.held.wake(r.side)
			r.looked.Wait()
		}
		r.mu.Unlock()
		if b.isReady(r.side) { // by C's last call, which no watch will now pass on
			r.gate.Wake()
		}
	}
}

func (r *relay) isShared() bool { return r.block != block{} }

// Arm starts the watch, unless it is running.
func (r *relay) Arm() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isShared() || r.running || !r.gate.HasWaiters() {
		return
	}
	if r.block.isReady(r.side) {
		r.gate.Wake()
		return
	}
	if r.allocated {
		r.block.hold()
	}
	r.held, r.running = r.block, true
	go r.run()
}

// Disarm waits for the end of a watch that has nothing left to wait for.
func (r *relay) Disarm() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.running && (!r.gate.HasWaiters() || r.held.isReady(r.side)) {
		r.held.wake(r.side)
		r.looked.Wait()
	}
}

func (r *relay) watch() {
	r.mu.Lock()
	b := r.held
	ready := false
	for r.isShared() && r.gate.HasWaiters() {
		// Looking before announcing spares a busy peer its system call.
		if ready = b.isReady(r.side); ready {
			break
		}
		announced := b.announce(r.side)
		if ready = b.isReady(r.side); ready {
			break
		}
		// A peer may have died between blocking this side and waking the other.
		if other := producers + consumers - r.side; b.isReady(other) {
			b.wake(other)
		}
		r.looked.Broadcast()
		r.mu.Unlock()
		b.sleep(r.side, announced)
		r.mu.Lock()
	}
	if r.allocated {
		b.letGo()
	}
	r.held, r.running = block{}, false
	r.looked.Broadcast()
	r.mu.Unlock()
	if ready {
		r.gate.Wake()
	}
}
