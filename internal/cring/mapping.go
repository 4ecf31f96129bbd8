package cring

import (
	"errors"
	"runtime"
	"sync"
	"time"
)

// FileCalls are the [Calls] on a block in a file. Shut and IsVisited are the steps of a release, as
// csrc/core/go_unmap.h has them.
type FileCalls interface {
	Calls
	IsStale() bool
	Shut() (isFenced bool)
	IsVisited() bool
}

// Mapping unmaps a queue file only when no call is inside.
type Mapping struct {
	sharing *Sharing
	calls   FileCalls
	unmap   func(start *byte)
	unused  runtime.Cleanup // unmaps a file that is dropped without a release
	once    sync.Once
}

// NewMapping takes over the file of a ring whose calls are [FileCalls].
func NewMapping(s *Sharing, unmap func(start *byte)) *Mapping {
	s.Join() // for the other processes
	// Every call on the block keeps its door alive.
	unused := runtime.AddCleanup(s.ring.Block.Door, unmap, s.ring.Block.Start)
	return &Mapping{sharing: s, calls: s.ring.calls.(FileCalls), unmap: unmap, unused: unused}
}

// Dropped is ringq_dropped, or 0 after a release.
func (m *Mapping) Dropped() uint64 { return m.calls.Dropped() }

// IsStale is ringq_is_stale, or false after a release.
func (m *Mapping) IsStale() bool { return m.calls.IsStale() }

// Release ends every wait, and unmaps the file.
func (m *Mapping) Release() (err error) {
	m.once.Do(func() {
		m.sharing.part()
		isFenced := m.calls.Shut()
		for m.calls.IsVisited() { // they are only trying, so they will not be long
			time.Sleep(50 * time.Microsecond)
		}
		for _, line := range m.sharing.lines {
			line.Wake()
		}
		if !isFenced {
			err = errors.New("ringq: membarrier was refused, so the file stays mapped until it is collected")
			return
		}
		m.unused.Stop()
		m.unmap(m.sharing.ring.Block.Start)
	})
	return err
}
