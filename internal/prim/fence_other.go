//go:build !ringq_explore && !(linux && amd64)

package prim

// PrepareFence says no: here Go has no store without a fence, or the system no fence for other threads.
func PrepareFence() bool { return false }

// FenceEveryone fails.
func FenceEveryone() bool { return false }
