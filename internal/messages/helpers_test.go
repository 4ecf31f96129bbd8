//go:build linux

package messages_test

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

var forever = context.Background()

// ends are two views of one queue, which may be the same value.
type ends struct{ in, out qt.Messages }

func kept(t testing.TB, m qt.Messages, err error) qt.Messages {
	t.Helper()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Release()) })
	return m
}

func create(t testing.TB, p qt.MessagePackage, path string, capacity int) qt.Messages {
	m, err := p.Create(path, capacity)
	return kept(t, m, err)
}

func open(t testing.TB, p qt.MessagePackage, path string) qt.Messages {
	m, err := p.Open(path)
	return kept(t, m, err)
}

func run(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		defer qt.Watchdog(t.Name()).Stop()
		test(t)
	})
}

func eachPackage(t *testing.T, test func(*testing.T, qt.MessagePackage)) {
	for _, p := range qt.MessagePackages {
		run(t, p.Name, func(t *testing.T) { test(t, p) })
	}
}

// eachPair runs a test for each package with each, on one file.
func eachPair(t *testing.T, test func(t *testing.T, first, second qt.MessagePackage)) {
	for _, first := range qt.MessagePackages {
		for _, second := range qt.MessagePackages {
			run(t, first.Name+"+"+second.Name, func(t *testing.T) { test(t, first, second) })
		}
	}
}

// eachWay runs a test in memory, on one opening of a file, and from one package to the other.
func eachWay(t *testing.T, test func(t *testing.T, newQueue func(capacity int) ends)) {
	for i, p := range qt.MessagePackages {
		other := qt.MessagePackages[1-i]
		run(t, p.Name+"/memory", func(t *testing.T) {
			test(t, func(capacity int) ends {
				m, err := p.New(capacity)
				return ends{kept(t, m, err), m}
			})
		})
		run(t, p.Name+"/file", func(t *testing.T) {
			test(t, func(capacity int) ends {
				m := create(t, p, qt.NewPath(t), capacity)
				return ends{m, m}
			})
		})
		run(t, p.Name+"/to "+other.Name, func(t *testing.T) {
			test(t, func(capacity int) ends {
				path := qt.NewPath(t)
				return ends{create(t, p, path, capacity), open(t, other, path)}
			})
		})
	}
}

func send(t testing.TB, m qt.Messages, messages ...string) {
	t.Helper()
	for _, message := range messages {
		require.NoError(t, m.TryEnqueue([]byte(message)))
	}
}

// drain returns the messages that tries give, and the error that ends them.
func drain(m qt.Messages) (messages []string, err error) {
	for {
		message, err := m.TryDequeue(nil)
		if err != nil {
			return messages, err
		}
		messages = append(messages, string(message))
	}
}

func requireHolds(t testing.TB, m qt.Messages, end error, want ...string) {
	t.Helper()
	got, err := drain(m)
	require.Equal(t, want, got)
	require.ErrorIs(t, err, end)
}

// fill returns how many empty messages fit.
func fill(m qt.Messages) (n int) {
	for m.TryEnqueue(nil) == nil {
		n++
	}
	return n
}

func prepare(t testing.TB, m qt.Messages, size int) qt.Reservation {
	t.Helper()
	r, err := m.Prepare(qt.Cancelled(), size)
	require.NoError(t, err)
	t.Cleanup(r.Abort)
	return r
}

// untilAsleep waits for n goroutines to be parked in wait queues.
func untilAsleep(n int) {
	stacks := make([]byte, 1<<22)
	for strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "]:\ngithub.com/ringq/ringq/internal/prim.(*Parker).Park(") != n {
		time.Sleep(100 * time.Microsecond)
	}
}
