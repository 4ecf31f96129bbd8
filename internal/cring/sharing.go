package cring

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

// Sharing counts those outside Go that use a ring. While there are any, its queue listens for them.
type Sharing struct {
	block *Block
	queue interface {
		Share(core.Futex)
		Unshare()
	}
	mu    sync.Mutex
	users int
}

// Add adds to the count of users.
func (s *Sharing) Add(users int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		s.queue.Share(s.block.calls)
	}
	if s.users += users; s.users == 0 {
		s.queue.Unshare()
	}
}

// pins keeps each exported block pinned, and alive, until its release.
var pins sync.Map // of *runtime.Pinner

// Export pins the block and counts a user, until the function is called. It cannot fail.
func (s *Sharing) Export() (unsafe.Pointer, func(), error) {
	start, pin := unsafe.Pointer(s.block.Header), new(runtime.Pinner)
	pin.Pin(start)
	pins.Store(pin, nil)
	s.Add(1)
	return start, sync.OnceFunc(func() {
		s.Add(-1)
		pin.Unpin()
		pins.Delete(pin)
	}), nil
}
