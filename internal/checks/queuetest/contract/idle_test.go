//go:build unix

package contract

import (
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// One waiter that spun would use the whole second, or its share of a busy machine.
func TestIdleWaitsUseNoCPU(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	_, wake := startWaiters(t)
	defer wake()
	debug.FreeOSMemory() // leaves the collector nothing to do
	before := cpuTime(t)
	time.Sleep(time.Second)
	require.Less(t, cpuTime(t)-before, 50*time.Millisecond)
}

func cpuTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	require.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
