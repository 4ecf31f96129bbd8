//go:build linux

package messages_test

import (
	"bytes"
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

func isMapped(t *testing.T, path string) bool {
	return bytes.Contains(qt.ReadFile(t, "/proc/self/maps"), []byte(filepath.Dir(path)+"/"))
}

func TestANewFileHasMode0600AndNeverReplacesAnother(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		old := syscall.Umask(0o277)
		m, err := p.Create(path, 100)
		syscall.Umask(old)
		send(t, kept(t, m, err), "precious")
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.Equal(t, fs.FileMode(0o600), info.Mode())

		_, err = p.Create(path, 100)
		require.EqualError(t, err, "create queue "+path+": file exists")
		entries, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)
		require.Len(t, entries, 1)
		requireHolds(t, m, pure.ErrEmpty, "precious")
	})
}

func TestAFileThatHoldsNoMessagesIsRefusedWithTheCauseAndLeftAlone(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		create(t, p, path, 1024)
		sound := qt.ReadFile(t, path)
		with := func(offset int, value uint32) []byte {
			content := bytes.Clone(sound)
			binary.LittleEndian.PutUint32(content[offset:], value)
			return content
		}
		for cause, content := range map[string][]byte{
			"the file is empty":                nil,
			"not a ringq queue":                []byte("some other file"),
			"shorter than a queue's header":    sound[:100],
			"shorter than its capacity needs":  sound[:len(sound)-1],
			"newer than 2":                     with(8, 3),
			"newer than 1":                     with(8, 2),
			"unknown queue kind":               with(12, 9),
			"from 1 to 2^30":                   with(16, 0),
			"do not fit its kind and capacity": with(16, 2048),
			"its counters are impossible":      with(384, 1<<20),
			"a fixed size, not messages":       qt.ReadFile(t, "../checks/sharetest/testdata/format1/seq.ringq"),
		} {
			path := qt.WriteFile(t, content)
			_, err := p.Open(path)
			require.ErrorContains(t, err, "open queue "+path+": ringq: ")
			require.ErrorContains(t, err, cause)
			require.Equal(t, string(content), string(qt.ReadFile(t, path)))
			require.False(t, isMapped(t, path))
			if cause != "a fixed size, not messages" {
				require.ErrorContains(t, p.Remove(path), cause)
				require.FileExists(t, path)
			}
		}
		_, err := p.Open(qt.NewPath(t))
		require.ErrorIs(t, err, fs.ErrNotExist)
		require.ErrorIs(t, p.Remove(qt.NewPath(t)), fs.ErrNotExist)
		fifo := qt.NewPath(t)
		require.NoError(t, syscall.Mkfifo(fifo, 0o600))
		_, err = p.Open(fifo)
		require.ErrorIs(t, err, fs.ErrInvalid)
	})
}

func TestOpenFileSendsMessagesToOpenMessages(t *testing.T) {
	if ringq.Backend != "c" {
		t.Skip("OpenFile needs cgo")
	}
	path := qt.NewPath(t)
	prepare(t, create(t, qt.MessagePackages[0], path, 100), 1)
	content := qt.ReadFile(t, path)
	path = qt.WriteFile(t, content)
	_, err := ringq.OpenFile[uint64](path)
	require.ErrorContains(t, err, "OpenMessages")
	_, err = ringq.OpenFile[struct{}](path)
	require.ErrorContains(t, err, "OpenMessages")
	require.Equal(t, content, qt.ReadFile(t, path))
}

func TestAKeptFileOpensWhole(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		m := open(t, p, qt.WriteFile(t, qt.ReadFile(t, keptFile)))
		require.Equal(t, []int{4096, 2048, 1}, []int{m.Cap(), m.MaxSize(), int(m.Dropped())})
		requireHolds(t, m, pure.ErrClosed, "before the wrap", string(qt.Numbered(7, 700)), "", "short", "last")
		require.EqualValues(t, 2, m.Dropped())
	})
}

// keptFile has wrapped, and holds a short commit, an abort, a dead producer's claim and a close.
const keptFile = "testdata/format1.ringq"

func TestASecondConsumerIsRefusedUntilTheFirstHasGone(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		path := qt.NewPath(t)
		one, two := create(t, first, path, 100), open(t, second, path)
		requireHolds(t, one, pure.ErrEmpty)
		send(t, two, "kept")
		_, err := two.Dequeue(forever, nil)
		require.ErrorIs(t, err, pure.ErrBusy)
		require.ErrorContains(t, err, "a live consumer already")
		for range two.All(forever) {
			t.Fatal("a second consumer got a message")
		}
		require.ErrorIs(t, two.Err(), pure.ErrBusy)
		require.NoError(t, one.Release())
		requireHolds(t, two, pure.ErrEmpty, "kept")
	})
}

func TestTheOpenerBeyondTheLimitIsRefusedUntilOneHasGone(t *testing.T) {
	if !qt.Thorough() {
		t.Skip("it tries half a million locks, so the plain run is enough")
	}
	path := qt.NewPath(t)
	first := create(t, qt.MessagePackages[0], path, 100)
	for i := range 1022 {
		open(t, qt.MessagePackages[i%2], path)
	}
	for _, p := range qt.MessagePackages {
		_, err := p.Open(path)
		require.ErrorIs(t, err, pure.ErrBusy)
		require.ErrorContains(t, err, "1023 peers")
	}
	require.NoError(t, first.Release())
	last := open(t, qt.MessagePackages[1], path)
	require.NoError(t, qt.MessagePackages[0].Remove(path))
	require.Same(t, pure.ErrClosed, last.TryEnqueue(nil))
}

func TestRemoveFileClosesTheQueueAndIsStaleTells(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		dir := t.TempDir()
		t.Chdir(dir)
		m := create(t, first, "queue", 100)
		t.Chdir(t.TempDir())
		require.False(t, m.IsStale())
		wait := qt.Start(func() error { _, err := m.Dequeue(forever, nil); return err })
		untilAsleep(1)

		path := filepath.Join(dir, "queue")
		require.NoError(t, second.Remove(path))
		require.Same(t, pure.ErrClosed, wait())
		require.NoFileExists(t, path)
		require.True(t, m.IsStale())
		require.False(t, create(t, second, path, 100).IsStale())
		require.True(t, m.IsStale())
		require.Same(t, pure.ErrClosed, m.TryEnqueue(nil))
	})
}

func TestAPathThatCannotBeExaminedIsNotStaleAndIsRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, length := strings.Repeat("d", 250), 0; length <= syscall.PathMax; length += len(name) {
		require.NoError(t, os.Mkdir(name, 0o700))
		require.NoError(t, os.Chdir(name))
	}
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		require.False(t, create(t, p, "queue", 100).IsStale())
		require.NoError(t, p.Remove("queue"))
		require.NoFileExists(t, "queue")
	})
}

func TestRemoveFileClosesEveryKind(t *testing.T) {
	if ringq.Backend != "c" {
		t.Skip("CreateFile needs cgo")
	}
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		for _, kind := range kinds.All {
			path := qt.NewPath(t)
			f, err := ringq.CreateFile[uint64](path, ringq.Kind(kind.ID), 4)
			require.NoError(t, err)
			wait := qt.Start(func() error { _, err := f.Dequeue(forever); return err })
			untilAsleep(1)
			require.False(t, f.IsStale())
			require.NoError(t, p.Remove(path))
			require.Same(t, pure.ErrClosed, wait())
			require.Same(t, pure.ErrClosed, f.TryEnqueue(1))
			require.True(t, f.IsStale())
			require.NoError(t, f.Release())
			require.False(t, f.IsStale())
		}
	})
}

func TestAReservationOrALoopKeepsAReleasedFileUntilItEnds(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		m := create(t, p, path, 100)
		r := prepare(t, m, 4)
		require.NoError(t, m.Release())
		require.NoError(t, r.Commit(copy(r.Bytes(), "late")))
		require.False(t, isMapped(t, path))

		m = open(t, p, path)
		var got []string
		for message := range m.All(forever) {
			require.NoError(t, m.Release())
			got = append(got, string(message))
		}
		require.Equal(t, []string{"late"}, got)
		require.False(t, isMapped(t, path))
		requireHolds(t, open(t, p, path), pure.ErrEmpty)
	})
}

func TestAFileThatIsDroppedWithoutReleaseIsUnmapped(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		m, err := p.Create(path, 100)
		require.NoError(t, err)
		require.True(t, isMapped(t, path))
		requireHolds(t, m, pure.ErrEmpty)
		for isMapped(t, path) {
			runtime.GC()
		}
	})
}

func TestOpeningReservesTheSpaceOfASparseCopy(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		original := qt.NewPath(t)
		create(t, p, original, 1<<20)
		content := qt.ReadFile(t, original)
		path := qt.WriteFile(t, bytes.TrimRight(content, "\x00"))
		require.NoError(t, os.Truncate(path, int64(len(content))))
		open(t, p, path)
		var stat syscall.Stat_t
		require.NoError(t, syscall.Stat(path, &stat))
		require.GreaterOrEqual(t, stat.Blocks*512, int64(len(content)))
	})
}
