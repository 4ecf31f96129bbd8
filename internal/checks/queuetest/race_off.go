//go:build !race

package queuetest

// Race is whether the race detector is on.
const Race = false
