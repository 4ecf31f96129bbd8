package block_test

import (
	"encoding/binary"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

// A repair has two files in memory, and beside them only what Items takes.
func TestItemsComeInOrderAndTakeUnderAByteEach(t *testing.T) {
	const capacity, taken = 1 << 15, 1000
	// check is given a full queue that wraps round its end.
	check := func(name, path string) {
		b, _ := load(t, path)
		var before, after runtime.MemStats
		next := uint64(taken)
		runtime.ReadMemStats(&before)
		for item := range b.Items() {
			if binary.NativeEndian.Uint64(b.Bytes(item)) != next {
				break
			}
			next++
		}
		runtime.ReadMemStats(&after)
		require.EqualValues(t, taken+capacity, next, name)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(capacity), name)
	}
	fill := func(enqueue func(n uint64) error, dequeue func() error) {
		for n := range uint64(taken + capacity) {
			if n >= capacity {
				require.NoError(t, dequeue())
			}
			require.NoError(t, enqueue(n))
		}
	}

	m, path := createMessages(t, 16*capacity)
	fill(func(n uint64) error { return m.TryEnqueue(binary.NativeEndian.AppendUint64(nil, n)) },
		func() error { _, err := m.TryDequeue(nil); return err })
	check("messages", path)
	if ringq.Backend != "c" {
		return
	}
	for _, kind := range kinds.All {
		path := qt.NewPath(t)
		f, err := ringq.CreateFile[uint64](path, ringq.Kind(kind.ID), capacity)
		require.NoError(t, err)
		fill(f.TryEnqueue, func() error { _, err := f.TryDequeue(); return err })
		require.NoError(t, f.Release())
		check(kind.Name, path)
	}
}
