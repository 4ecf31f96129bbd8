package prim

import (
	"runtime"
	"sync/atomic"
	"time"
)

// InBubble reports whether the caller runs under testing/synctest, whose clock
// alone has no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore that reading
}

// MakeOutsideBubble makes a channel that goroutines outside the caller's bubble may use too.
// Only a cleanup runs outside it on the caller's behalf, so this costs a collection.
func MakeOutsideBubble(room int) chan struct{} {
	var made atomic.Value
	runtime.AddCleanup(new(*int), func(made *atomic.Value) { made.Store(make(chan struct{}, room)) }, &made)
	for made.Load() == nil {
		runtime.GC()
		runtime.Gosched()
	}
	return made.Load().(chan struct{})
}
