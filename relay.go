//go:build cgo && (amd64 || arm64)

package ringq

import (
	"runtime"
	"sync"

	"github.com/ringq/ringq/internal/core"
)

// relay lets C wake goroutines. They sleep in their line, as on any queue, and one
// more goroutine sleeps in C and serves them all. It is the only one to hold a thread,
// and it ends when the line has no waiters left, or has stalled.
//
// C may free an imported block after the last call, so no watch may outlast that.
// One starts only while the line has waiters, and the last of them to leave waits
// for its end. So does Close.
type relay struct {
	line      *core.Line
	side      side
	allocated bool   // by ringq_create, so that a watch can hold it past ringq_destroy
	run       func() // watch, bound once so that arming allocates nothing

	mu      sync.Mutex
	looked  sync.Cond // the watch has looked at the line again, or ended
	block   block     // zero while the queue is not shared
	held    block     // the same, for as long as the watch runs
	running bool
}

// relays serves both sides of one queue.
type relays [2]*relay

func newRelays(lines [2]*core.Line, allocated bool) *relays {
	rs := &relays{{line: lines[producers], side: producers}, {line: lines[consumers], side: consumers}}
	for _, r := range rs {
		r.allocated = allocated
		r.run = r.watch
		r.looked.L = &r.mu
	}
	return rs
}

func (rs *relays) start(b block) {
	for _, r := range rs {
		r.mu.Lock()
		r.block = b
		r.mu.Unlock()
		r.line.SetRelay(r)
	}
}

// stop returns once neither relay will touch the block again.
func (rs *relays) stop() {
	for _, r := range rs {
		r.line.SetRelay(nil)
		r.mu.Lock()
		r.block = block{}
		for r.running {
			r.held.wake(r.side)
			r.looked.Wait()
		}
		r.mu.Unlock()
		r.line.Wake() // for C's last call, which no watch will now pass on
	}
}

func (r *relay) isShared() bool { return r.block != block{} }

// Arm starts the watch, unless it is running.
func (r *relay) Arm() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isShared() || r.running || !r.line.HasWaiters() {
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
	for r.running && (!r.line.HasWaiters() || r.held.isReady(r.side)) {
		r.held.wake(r.side)
		r.looked.Wait()
	}
}

// watch serves with the mutex held, so that an Arm after a stall finds it ended.
func (r *relay) watch() {
	letOthersGoFirst()
	r.mu.Lock()
	defer r.mu.Unlock()
	b := r.held
	for r.isShared() && r.line.HasWaiters() {
		// Looking before announcing spares a busy peer its system call.
		var announced uint32
		ready := b.isReady(r.side)
		if !ready {
			announced = b.announce(r.side)
			ready = b.isReady(r.side)
		}
		if ready && (r.line.Serve() || !r.line.HasWaiters()) {
			break
		}
		// A peer may have died between blocking this side and waking the other.
		if other := producers + consumers - r.side; !ready && b.isReady(other) {
			b.wake(other)
		}
		r.looked.Broadcast()
		r.mu.Unlock()
		if ready {
			letOthersGoFirst()
		} else {
			b.sleep(r.side, announced)
		}
		r.mu.Lock()
	}
	if r.allocated {
		b.letGo()
	}
	r.held, r.running = block{}, false
	r.looked.Broadcast()
}

// letOthersGoFirst runs the goroutines that are queued on this processor. A goroutine that sleeps
// in C keeps its processor until the runtime notices, which can take 10 ms. One yield in 61
// returns before the local queue has had its turn, but never two in a row.
func letOthersGoFirst() {
	runtime.Gosched()
	runtime.Gosched()
}
