package core

import (
	_ "sync/atomic" // or else the compiler does not inline prim's atomics

	"github.com/ringq/ringq/internal/prim"
)

// Flags is the one word of a [Queue] that every call reads. It is written under the queue's lock.
type Flags struct{ flags prim.Uint32 }

const (
	producersWait = 1 << Producers // a goroutine waits on this side, or may be selecting on its signal
	consumersWait = 1 << Consumers
	noFastPath    = 1 << 2
)

// DisableFastPath sends every call on a new queue through the queue's own methods.
func (f *Flags) DisableFastPath() { f.flags.Store(noFastPath) }

// IsQuiet reports that no one waits on either side, and that the fast paths are not disabled.
func (f *Flags) IsQuiet() bool { return f.flags.Load() == 0 }

// MayEnqueue reports whether an enqueue may take the fast path. It must not pass a waiting producer, and
// should hand its item to a waiting consumer.
func (f *Flags) MayEnqueue() bool { return f.flags.Load() == 0 }

// MayDequeue reports whether a dequeue may take the fast path. It must not pass a waiting consumer.
// Waiting producers are served afterwards.
func (f *Flags) MayDequeue() bool { return f.flags.Load()&^producersWait == 0 }

func (f *Flags) onlyConsumersWait() bool { return f.flags.Load()&^noFastPath == consumersWait }

// HasWaiters reports whether a goroutine waits on this side, or may be selecting on it.
func (f *Flags) HasWaiters(s Side) bool { return f.flags.Load()&(1<<(s&1)) != 0 }
