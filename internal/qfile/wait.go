package qfile

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/internal/core"
)

// The flags of a sleepers word. csrc/core/wait.h has the protocol.
const (
	asleep    = 1
	waking    = 2
	wakeFlags = asleep | waking
)

const wakeAll = math.MaxInt32

// Announce announces a sleeper, and returns the value that it should sleep on.
func (h *Header) Announce(s core.Side) uint32 { return h.Sleepers[s].Or(asleep) | asleep }

// SleepFor holds the thread until the side is woken, for at most so long unless that is negative. It may
// return early.
func (h *Header) SleepFor(s core.Side, announced uint32, most time.Duration) {
	wordSleep(&h.Sleepers[s], announced, most)
}

// Wake wakes whoever sleeps on this side. It follows a claim by the other side.
func (h *Header) Wake(s core.Side) {
	if h.Sleepers[s].Load()&wakeFlags != 0 {
		wakeSleepers(&h.Sleepers[s])
	}
}

func wakeSleepers(word *atomic.Uint32) {
	seen := word.Load()
	if seen&asleep != 0 {
		// If this fails, another waker has started the new epoch.
		if next := ((seen | wakeFlags) + 1) | waking; word.CompareAndSwap(seen, next) {
			seen = next
		}
	}
	wordWake(word, wakeAll)
	if seen&wakeFlags == waking {
		word.CompareAndSwap(seen, seen-waking)
	}
}

// CloseTail is ringq_close for a file of any kind but Messages.
func (h *Header) CloseTail() {
	h.Closing.Store(1)
	h.Tail.Or(ClosedBit)
	h.Wake(core.Producers)
	h.Wake(core.Consumers)
}
