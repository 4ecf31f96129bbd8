//go:build cgo && (amd64 || arm64)

package ringq

import (
	"errors"
	"runtime"
	"sync"
	"time"
)

// mapping unmaps a queue file only when no call is inside. See bridge_visit.h.
type mapping struct {
	*sharing
	unused runtime.Cleanup // unmaps a file that is dropped without a release
	once   sync.Once
}

var visitsPrepared sync.Once

func newDoor() *door {
	visitsPrepared.Do(prepareVisits)
	return new(door)
}

func newMapping(s *sharing) *mapping {
	s.join() // for the other processes
	// Every call on the block keeps its door alive.
	unused := runtime.AddCleanup(s.block.door, block.unmap, block{p: s.block.p})
	return &mapping{sharing: s, unused: unused}
}

func (m *mapping) Dropped() uint64 { return m.block.dropped() }
func (m *mapping) isStale() bool   { return m.block.isStale() }

func (m *mapping) release() (err error) {
	m.once.Do(func() {
		m.part()
		isFenced := m.block.door.shut()
		for m.block.door.isVisited() { // they are only trying, so they will not be long
			time.Sleep(50 * time.Microsecond)
		}
		for _, line := range m.lines {
			line.Wake()
		}
		if !isFenced {
			err = errors.New("ringq: membarrier was refused, so the file stays mapped until it is collected")
			return
		}
		m.unused.Stop()
		m.block.unmap()
	})
	return err
}
