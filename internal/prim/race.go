//go:build race

package prim

import (
	"runtime"
	"unsafe"
)

// RaceRelease tells the race detector of a release that C's acquire pairs with.
func RaceRelease(place unsafe.Pointer) { runtime.RaceRelease(place) }

// RaceAcquire tells it that C has made that acquire.
func RaceAcquire(place unsafe.Pointer) { runtime.RaceAcquire(place) }

// RaceReleaseMerge is RaceRelease for a place that several goroutines release.
func RaceReleaseMerge(place unsafe.Pointer) { runtime.RaceReleaseMerge(place) }
