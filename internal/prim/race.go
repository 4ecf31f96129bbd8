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
