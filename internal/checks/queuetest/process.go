package queuetest

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Scale returns a count of repetitions: n, or fewer where each one costs more.
func Scale(n int) int {
	switch {
	case testing.Short():
		n /= 20
	case Race:
		n /= 8
	}
	return max(n, 1)
}

// Thorough reports whether a sweep in one goroutine should take every case, and not a sample. The
// race detector has nothing to find in one, and the plain run has taken them all.
func Thorough() bool { return !testing.Short() && !Race }

// Watchdog ends the process, showing every goroutine, unless it is stopped in time. Tests wait
// with no deadline of their own, as a deadline would rescue a waiter whose wake-up was lost.
func Watchdog(name string) *time.Timer {
	const patience = 3 * time.Minute
	return time.AfterFunc(patience, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("%s still runs after %v", name, patience))
	})
}

// Cancelled returns a context that is already done. With it, a waiting call never waits.
func Cancelled() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

// IsReady reports whether a select would take this channel now.
func IsReady(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Footprint returns the bytes that the process occupies. Only Linux counts what C has allocated.
func Footprint() int64 {
	var size, resident int64
	statm, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(statm), &size, &resident); err == nil && resident > 0 {
		return resident * int64(os.Getpagesize())
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.Sys - stats.HeapReleased)
}

// Together runs n goroutines to their end. None starts its work before all are there.
func Together(n int, work func(id int)) {
	var arrived atomic.Int32
	var group sync.WaitGroup
	for id := range n {
		group.Go(func() {
			for arrived.Add(1); int(arrived.Load()) < n; {
				runtime.Gosched()
			}
			work(id)
		})
	}
	group.Wait()
}

// Start runs a call in a goroutine. The result waits for it, and gives its error.
func Start(call func() error) (wait func() error) {
	done := make(chan error, 1)
	go func() { done <- call() }()
	return func() error { return <-done }
}
