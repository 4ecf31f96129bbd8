//go:build !ringq_explore

package prim

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Go does not tell whether other goroutines are waiting for a processor. But a yield that
// returns at once shows that none was. The answer serves the whole process for a while.
const (
	quickYield = 3 * time.Microsecond
	mostYields = 3 // the first may run the caller's partner, or wake an idle processor
	mostAway   = 100 * time.Microsecond

	yesLasts = 500 * time.Microsecond

	// Asking cost the caller its time away, so a no lasts many times that.
	noLastsPerAway = 16
	noLastsLeast   = time.Millisecond
	noLastsMost    = 200 * time.Millisecond
)

var (
	epoch  = time.Now()
	answer struct {
		_            Pad
		since, lasts atomic.Int64
		isSpare      atomic.Bool
		_            Pad
	}
)

// IsProcessorSpare reports whether a pause would keep no other goroutine from running.
// It says no if that is not known.
func IsProcessorSpare() (spare, known bool) {
	// Unsigned, as testing/synctest's clock is far from the real one.
	known = uint64(int64(time.Since(epoch))-answer.since.Load()) < uint64(answer.lasts.Load())
	return known && answer.isSpare.Load(), known
}

// AskForProcessor yields, and renews that answer. Unless hasOtherThreads, a process with
// one processor has none to spare. If others ran, excused can still make it a yes.
func AskForProcessor(hasOtherThreads bool, excused func(awayNs int64) bool) (spare bool) {
	var away time.Duration
	if hasOtherThreads || runtime.GOMAXPROCS(0) > 1 {
		start := time.Now()
		for i := 0; i < mostYields && !spare && away < mostAway; i++ {
			runtime.Gosched()
			before := away
			away = time.Since(start)
			spare = away-before < quickYield
		}
		spare = spare || excused(int64(away))
	}
	lasts := yesLasts
	if !spare {
		lasts = min(max(away*noLastsPerAway, noLastsLeast), noLastsMost)
	}
	answer.isSpare.Store(spare)
	answer.lasts.Store(int64(lasts))
	answer.since.Store(int64(time.Since(epoch)))
	return spare
}
