package cring

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/relay"
)

// Sharing counts those outside a front that use its block. While there are any,
// the front's lines have relays.
type Sharing struct {
	ring      *Counters
	lines     [2]*core.Line // by side
	allocated bool

	mu     sync.Mutex
	users  int
	relays *relay.Pair // made by the first user
}

// pins keeps each exported block pinned, and alive, until its release.
var pins sync.Map // of *runtime.Pinner

func (s *Sharing) init(ring *Counters, producers, consumers *core.Line, allocated bool) {
	s.ring, s.lines, s.allocated = ring, [...]*core.Line{producers, consumers}, allocated
}

// Join counts one more user.
func (s *Sharing) Join() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relays == nil {
		s.relays = relay.New(s.lines, s.allocated)
	}
	if s.users++; s.users == 1 {
		s.relays.Start(s.ring.calls)
	}
}

func (s *Sharing) part() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users--; s.users == 0 {
		s.relays.Stop()
	}
}

// Export pins the block and counts a user, until the function is called. It cannot fail.
func (s *Sharing) Export() (unsafe.Pointer, func(), error) {
	pin := new(runtime.Pinner)
	pin.Pin(unsafe.Pointer(s.ring.Block.Start))
	pins.Store(pin, nil)
	s.Join()
	return unsafe.Pointer(s.ring.Block.Start), sync.OnceFunc(func() {
		s.part()
		pin.Unpin()
		pins.Delete(pin)
	}), nil
}
