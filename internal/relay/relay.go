// Package relay lets C threads and other processes wake goroutines.
package relay

import (
	"runtime"
	"sync"

	"github.com/ringq/ringq/internal/core"
)

// Side is C's rq_side.
type Side uint32

// The sides.
const (
	Producers Side = iota
	Consumers
)

// Block has the steps of a wait, as csrc/core/wait.h has them. Only Sleep blocks.
type Block interface {
	IsReady(s Side) bool
	Announce(s Side) uint32
	Sleep(s Side, announced uint32)
	Wake(s Side)
	// Rouse wakes whoever a dead peer has left asleep on this side.
	Rouse(s Side)
	// Hold keeps a block from ringq_create allocated until LetGo.
	Hold()
	LetGo()
}

// relay serves one side. Its goroutines sleep in their line, as on any queue, and one
// more sleeps on the block and serves them all. It is the only one to hold a thread,
// and it ends when the line has no waiters left, or has stalled.
//
// C may free an imported block after the last call, so no watch may outlast that.
// One starts only while the line has waiters, and the last of them to leave waits
// for its end. So does Close.
type relay struct {
	line      *core.Line
	side      Side
	allocated bool   // by ringq_create, so that a watch can hold it past ringq_destroy
	run       func() // watch, bound once so that arming allocates nothing

	mu      sync.Mutex
	looked  sync.Cond // the watch has looked at the line again, or ended
	block   Block     // nil while the queue is not shared
	held    Block     // the same, for as long as the watch runs
	running bool
}

// Pair serves both sides of one queue.
type Pair [2]*relay

// New makes the relays of the lines, by [Side]. An allocated block is one from ringq_create.
func New(lines [2]*core.Line, allocated bool) *Pair {
	rs := &Pair{{line: lines[Producers], side: Producers}, {line: lines[Consumers], side: Consumers}}
	for _, r := range rs {
		r.allocated = allocated
		r.run = r.watch
		r.looked.L = &r.mu
	}
	return rs
}

// Start serves the lines from now on.
func (rs *Pair) Start(b Block) {
	for _, r := range rs {
		r.mu.Lock()
		r.block = b
		r.mu.Unlock()
		r.line.SetRelay(r)
	}
}

// Stop returns once neither relay will touch the block again.
func (rs *Pair) Stop() {
	for _, r := range rs {
		r.line.SetRelay(nil)
		r.mu.Lock()
		r.block = nil
		for r.running {
			r.held.Wake(r.side)
			r.looked.Wait()
		}
		r.mu.Unlock()
		r.line.Wake() // for a peer's last call, which no watch will now pass on
	}
}

func (r *relay) isShared() bool { return r.block != nil }

// Arm starts the watch, unless it is running.
func (r *relay) Arm() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isShared() || r.running || !r.line.HasWaiters() {
		return
	}
	if r.allocated {
		r.block.Hold()
	}
	r.held, r.running = r.block, true
	go r.run()
}

// Disarm waits for the end of a watch that has nothing left to wait for.
func (r *relay) Disarm() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.running && (!r.line.HasWaiters() || r.held.IsReady(r.side)) {
		r.held.Wake(r.side)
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
		ready := b.IsReady(r.side)
		if !ready {
			announced = b.Announce(r.side)
			ready = b.IsReady(r.side)
		}
		if ready && (r.line.Serve() || !r.line.HasWaiters()) {
			break
		}
		if !ready { // a peer may have died between blocking this side and waking the other
			b.Rouse(Producers + Consumers - r.side)
		}
		r.looked.Broadcast()
		r.mu.Unlock()
		if ready {
			letOthersGoFirst()
		} else {
			b.Sleep(r.side, announced)
		}
		r.mu.Lock()
	}
	if r.allocated {
		b.LetGo()
	}
	r.held, r.running = nil, false
	r.looked.Broadcast()
}

// letOthersGoFirst runs the goroutines that are queued on this processor. A goroutine that sleeps
// in a system call keeps its processor until the runtime notices, which can take 10 ms. One yield in 61
// returns before the local queue has had its turn, but never two in a row.
func letOthersGoFirst() {
	runtime.Gosched()
	runtime.Gosched()
}
