//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"bytes"
	"fmt"
	"os"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// openAndTry puts content in the file at path. The check must leave the file as it was, and
// whatever it accepts must survive every kind of try. The items may be nonsense.
func openAndTry(t *testing.T, path string, content []byte) (accepted bool) {
	// A try that spins in C cannot be stopped, and the fuzzer keeps the input of a crash.
	watchdog := time.AfterFunc(time.Minute, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("a try hangs on this file:\n%x", content))
	})
	defer watchdog.Stop()

	overwriteFile(t, path, content)
	f, err := ringq.OpenFile[sample](path)
	require.True(t, bytes.Equal(content, qt.ReadFile(t, path)), "the check wrote to the file")
	if err != nil {
		require.ErrorContains(t, err, ": ringq: ")
		return false
	}
	batch := make([]sample, 2*keptCapacity)
	for step := range 30 {
		if step == 25 {
			f.Close()
		}
		moved := 0
		switch step % 5 {
		case 0:
			_ = f.TryEnqueue(sample{})
		case 1:
			_, _ = f.TryDequeue()
		case 2:
			moved, _ = f.TryEnqueueBatch(batch)
		default:
			moved, _ = f.TryDequeueBatch(batch)
		}
		if moved < 0 || moved > len(batch) || f.Len() < 0 || f.Len() > f.Cap() {
			t.Fatalf("step %d moved %d items, and left %d of %d", step, moved, f.Len(), f.Cap())
		}
	}
	require.NoError(t, f.Release())
	return true
}

// overwriteFile does not truncate to nothing first, which makes some file systems flush.
func overwriteFile(t *testing.T, path string, content []byte) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	require.NoError(t, err)
	defer file.Close()
	_, err = file.Write(content)
	require.NoError(t, err)
	require.NoError(t, file.Truncate(int64(len(content))))
}

func FuzzOpenFile(f *testing.F) {
	for _, k := range keptFiles {
		f.Add(k.content(f), uint8(0), uint8(0), int64(0))
	}
	path := qt.NewPath(f)
	// Counters are judged against each other, so the fuzzer can also move two words in step.
	f.Fuzz(func(t *testing.T, content []byte, first, second uint8, delta int64) {
		content = bytes.Clone(content)
		for _, offset := range []int{8 * int(first), 8 * int(second)} {
			if offset+8 <= len(content) {
				add64(offset, uint64(delta))(content)
			}
		}
		openAndTry(t, path, content)
	})
}

func TestNoDamagedWordMakesATryHang(t *testing.T) {
	deltas := []int64{1, -1, 2, -2, 16, -16, 1 << 32, 1 << 62, -1 << 62}
	if !qt.Thorough() {
		deltas = []int64{1, 1 << 62}
	}
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		path, sound := qt.NewPath(t), keptFile{Kind: kind}.content(t)
		verdicts := map[bool]int{}
		for offset := 0; offset < len(sound); offset += 8 {
			for _, delta := range deltas {
				verdicts[openAndTry(t, path, add64(offset, uint64(delta))(bytes.Clone(sound)))]++
			}
		}
		require.Len(t, verdicts, 2, "some files should be accepted, and some refused")
	})
}
