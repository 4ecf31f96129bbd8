//go:build cgo && (amd64 || arm64)

package ringq

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"sync"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/relay"
)

// sharing counts those outside a front that use its block. While there are any,
// the front's lines have relays.
type sharing struct {
	block     block
	lines     [2]*core.Line // by side
	allocated bool

	mu     sync.Mutex
	users  int
	relays *relay.Pair // made by the first user
}

// pins keeps each exported block pinned, and alive, until its release.
var pins sync.Map // of *runtime.Pinner

func (s *sharing) init(b block, producers, consumers *core.Line, allocated bool) {
	s.block, s.lines, s.allocated = b, [...]*core.Line{producers, consumers}, allocated
}

func (s *sharing) join() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relays == nil {
		s.relays = relay.New(s.lines, s.allocated)
	}
	if s.users++; s.users == 1 {
		s.relays.Start(s.block)
	}
}

func (s *sharing) part() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users--; s.users == 0 {
		s.relays.Stop()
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
	b := blockAt(p)
	h, err := checkBlock[T](b, math.MaxInt)
	if err != nil {
		return nil, err
	}
	ring := newCopyingRing[T](b, h)
	ring.isMortal = !h.allocated
	ring.sharing.join() // for the owner, who never parts
	return ofKind(h.kind, exportable[T]{ring.queue(), &ring.sharing}), nil
}

// ofKind gives a queue its kind's type.
func ofKind[T any](kind Kind, q exportable[T]) Queue[T] {
	switch kind {
	case KindSeq:
		return &Seq[T]{q}
	case KindLFQ:
		return &LFQ[T]{q}
	case KindMPSC:
		return &MPSC[T]{q}
	case KindFFQ:
		return &FFQ[T]{q}
	case KindFFQM:
		return &FFQM[T]{q}
	case KindSPSC:
		return &SPSC[T]{q}
	default:
		return &Overwrite[T]{q}
	}
}

// checkBlock makes sure that the size bytes at b hold a queue of T.
func checkBlock[T any](b block, size int) (header, error) {
	t := reflect.TypeFor[T]()
	if err := checkCopyable(t, KindSeq); err != nil {
		return header{}, err
	}
	problem := b.check(size, t.Size())
	if problem == "" {
		return b.header(), nil
	}
	if problem == otherItemSize { // so there is a header to read
		return header{}, itemSizeError(b.header().itemSize, t)
	}
	return header{}, errors.New("ringq: " + problem)
}

const otherItemSize = "the queue was made for another item size"

func itemSizeError(itemSize uintptr, t reflect.Type) error {
	return fmt.Errorf("ringq: %s: its items take %d bytes, and %v takes %d", otherItemSize, itemSize, t, t.Size())
}
