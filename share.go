//go:build cgo && (amd64 || arm64)

package ringq

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"sync"
	"time"
	"unsafe"
)

// sharing counts those outside a front that use its block. While there are any,
// the front's gates have relays.
type sharing struct {
	block  block
	relays relays

	mu    sync.Mutex
	users int
}

// pins keeps each exported block pinned, and alive, until its release.
var pins sync.Map // of *runtime.Pinner

func newShareable[T any](ring *copyingRing[T], h header) (Queue[T], *sharing) {
	f, nodes := newFront(ring, h)
	s := &sharing{block: ring.block, relays: newRelays(&f.Producers, &f.Consumers)}
	return exportable[T]{queue[T]{f}, s.export}.ofKind(h.kind, nodes), s
}

func (s *sharing) join() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users++; s.users == 1 {
		s.relays.start(s.block)
	}
}

func (s *sharing) part() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users--; s.users == 0 {
		s.relays.stop()
	}
}

func (s *sharing) export() (unsafe.Pointer, func(), error) {
	pin := new(runtime.Pinner)
	pin.Pin(s.block.pointer())
	pins.Store(pin, nil)
	s.join()
	return s.block.pointer(), sync.OnceFunc(func() {
		s.part()
		pin.Unpin()
		pins.Delete(pin)
	}), nil
}

func importQueue[T any](p unsafe.Pointer) (Queue[T], error) {
	if p == nil {
		return nil, errors.New("ringq: Import of a nil pointer")
	}
	// Only the block itself can tell its size.
	ring, h, err := attach[T](blockAt(p), math.MaxInt)
	if err != nil {
		return nil, err
	}
	q, s := newShareable(ring, h)
	s.join() // for the owner, who never parts
	return q, nil
}

// attach checks that the size bytes at b hold a queue of T.
func attach[T any](b block, size int) (*copyingRing[T], header, error) {
	if err := checkCopyable[T](KindSeq); err != nil {
		return nil, header{}, err
	}
	t := reflect.TypeFor[T]()
	if problem := b.check(size, t.Size()); problem != "" {
		if size >= headerSize {
			if actual := b.header().itemSize; actual != t.Size() && b.check(size, actual) == "" {
				problem += fmt.Sprintf(": its items take %d bytes, and %v takes %d", actual, t, t.Size())
			}
		}
		return nil, header{}, errors.New("ringq: " + problem)
	}
	ring, h := &copyingRing[T]{block: b}, b.header()
	if !h.allocated {
		ring.stall = new(stallWatch)
	}
	return ring, h, nil
}

// stallWatch notices a closed queue that cannot be drained, because a producer in
// another process has died between claiming a slot and filling it. A producer that
// is only slow looks the same, so this takes the same grace as the C waits do.
type stallWatch struct {
	mu    sync.Mutex
	head  uint64
	since time.Time
}

const stallGrace = 500 * time.Millisecond

// isStranded follows a dequeue that found b empty.
func (w *stallWatch) isStranded(b block) bool {
	closed, head := b.progress()
	if !closed || !w.mu.TryLock() { // a try never waits
		return false
	}
	defer w.mu.Unlock()
	if w.since.IsZero() || head != w.head {
		w.head, w.since = head, time.Now()
	}
	return time.Since(w.since) >= stallGrace
}
