package cring

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// Mapped is the [Calls] on a block in a file. Each holds a reference, so that the file is not unmapped
// under it. The futex needs none, as the sharing ends before Refs is closed, and a file has no
// prepare, commit, exchange or forced enqueue.
type Mapped struct {
	Calls
	Refs   *qfile.Refs
	Header *qfile.Header
	place  qfile.Place
}

// Sleep keeps the producers of all openers from being woken at once.
func (m *Mapped) Sleep(s core.Side, announced uint32) {
	if s == core.Producers {
		m.place.Sleep(m.Header, announced, func() { m.Calls.Sleep(s, announced) })
	} else {
		m.Calls.Sleep(s, announced)
	}
}

// Wake ends either kind of sleep.
func (m *Mapped) Wake(s core.Side) {
	if m.Calls.Wake(s); s == core.Producers {
		m.place.Interrupt(m.Header)
	}
}

// EndWait lets the next opener's producers be first.
func (m *Mapped) EndWait(s core.Side) {
	if s == core.Producers {
		m.place.Leave(m.Header)
	}
}

// Enqueue is the block's, or gives [core.Released].
func (m *Mapped) Enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := core.Released
	if m.Refs.Acquire(core.Producers) {
		r = m.Calls.Enqueue(items, n, backOff)
	}
	m.Refs.Release(core.Producers)
	return r
}

// Dequeue is likewise.
func (m *Mapped) Dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := core.Released
	if m.Refs.Acquire(core.Consumers) {
		r = m.Calls.Dequeue(items, n, backOff)
	}
	m.Refs.Release(core.Consumers)
	return r
}

// IsReady says yes after a release, so that each waiter's try is made and fails.
func (m *Mapped) IsReady(s core.Side) bool {
	return qfile.With(m.Refs, true, func() bool { return m.Calls.IsReady(s) })
}

// IsStalled says no after a release.
func (m *Mapped) IsStalled(s core.Side) bool {
	return qfile.With(m.Refs, false, func() bool { return m.Calls.IsStalled(s) })
}

// Length is 0 after a release.
func (m *Mapped) Length() int64 { return qfile.With(m.Refs, 0, m.Calls.Length) }

// Dropped is likewise.
func (m *Mapped) Dropped() uint64 { return qfile.With(m.Refs, 0, m.Calls.Dropped) }

// Close does nothing after a release.
func (m *Mapped) Close() { qfile.With(m.Refs, false, func() bool { m.Calls.Close(); return true }) }

// Hold does nothing: whatever a file says of itself, it must never be freed.
func (*Mapped) Hold() {}

// LetGo is likewise.
func (*Mapped) LetGo() {}
