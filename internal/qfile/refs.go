package qfile

import (
	"runtime"
	"sync/atomic"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// Refs counts the references to a block, so that its file is unmapped only once no call is using it.
// No one waits while holding one.
//
// Each side has a count of its own, so that a producer and a consumer share no cache line. Calls
// that belong to neither side count as producers.
type Refs struct {
	sides [2]struct {
		_        prim.Pad
		count    atomic.Uint64 // oneRef for each reference, plus closed
		isUnused atomic.Bool   // closed, and the last reference has gone
	}
	_            prim.Pad
	unusedSides  atomic.Int32
	keepsMapping atomic.Bool
	IsPeeking    *atomic.Bool    // a caller holds a message in place, and the consumer's reference
	file         *File           // nil for a block in Go's heap
	cleanup      runtime.Cleanup // releases a file that is dropped without a Close
}

const (
	closed = 1
	oneRef = 2
)

// NewRefs takes over a file, which may be nil.
func NewRefs(f *File) *Refs {
	isPeeking := new(atomic.Bool)
	r := &Refs{file: f, IsPeeking: isPeeking}
	if f != nil {
		r.cleanup = runtime.AddCleanup(r, func(f *File) {
			if isPeeking.Load() {
				f.close() // the collector cannot tell whether that message is still being read
			} else {
				f.Release()
			}
		}, f)
	}
	return r
}

// Acquire takes a reference, and reports whether the block may be used, which it may not after Close.
// Release must follow either way.
func (r *Refs) Acquire(s core.Side) bool { return r.sides[s].count.Add(oneRef)&closed == 0 }

// AcquireAlone takes a side's only reference. It returns 1, and Release must follow, or why it cannot.
func (r *Refs) AcquireAlone(s core.Side) core.Result {
	switch count := &r.sides[s].count; {
	case count.CompareAndSwap(0, oneRef):
		return 1
	case count.Load()&closed != 0:
		return core.Released
	}
	return core.Busy
}

// Release gives a reference back. It is a full fence.
func (r *Refs) Release(s core.Side) {
	if r.sides[s].count.Add(^uint64(oneRef-1)) == closed {
		r.markUnused(s)
	}
}

// Close refuses further references. The file is released now, or with the last of those that are left.
func (r *Refs) Close() {
	for s := range core.Side(len(r.sides)) {
		if r.sides[s].count.Or(closed) == 0 {
			r.markUnused(s)
		}
	}
}

// KeepMapped has the release give up the file's locks, but leave its mapping for the collector.
func (r *Refs) KeepMapped() { r.keepsMapping.Store(true) }

func (r *Refs) markUnused(s core.Side) {
	if !r.sides[s].isUnused.Swap(true) && int(r.unusedSides.Add(1)) == len(r.sides) && r.file != nil {
		r.cleanup.Stop()
		if r.keepsMapping.Load() {
			r.file.close()
			runtime.AddCleanup(r, mapping.unmap, r.file.mapping)
		} else {
			r.file.Release()
		}
	}
}

// IsUnused reports whether the last reference of a side has gone, after Close.
func (r *Refs) IsUnused(s core.Side) bool { return r.sides[s].isUnused.Load() }

// IsStale reports whether there is a file that has lost its path. It is false after Close.
func (r *Refs) IsStale() bool { return r.file != nil && With(r, false, r.file.IsStale) }

// With holds a reference while it asks a question. After Close it gives the answer ifClosed.
func With[T any](r *Refs, ifClosed T, ask func() T) T {
	defer r.Release(core.Producers)
	if !r.Acquire(core.Producers) {
		return ifClosed
	}
	return ask()
}
