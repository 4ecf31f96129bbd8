//go:build !ringq_explore

package prim

import (
	"sync"
	"syscall"
)

func membarrier(command uintptr) bool {
	const number = 324
	_, _, errno := syscall.Syscall(number, command, 0, 0)
	return errno == 0
}

const fenceOwnThreads, registerForThat = 1 << 3, 1 << 4

var isRegistered = sync.OnceValue(func() bool { return membarrier(registerForThat) })

// PrepareFence readies the process for [FenceEveryone], and reports whether it has that.
// The first call can take milliseconds.
func PrepareFence() bool { return isRegistered() }

// FenceEveryone returns once each thread of the process has passed a full fence, or else false.
func FenceEveryone() bool { return membarrier(fenceOwnThreads) }
