//go:build !race

package prim

import "unsafe"

// RaceRelease does nothing without the race detector.
func RaceRelease(unsafe.Pointer) {}

// RaceAcquire does nothing without the race detector.
func RaceAcquire(unsafe.Pointer) {}

// RaceReleaseMerge is likewise.
func RaceReleaseMerge(unsafe.Pointer) {}
