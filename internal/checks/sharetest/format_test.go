//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"path/filepath"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

// Offsets in a block of format version 1.
const (
	atVersion  = 8
	atKind     = 12
	atCapacity = 16
	atItemSize = 24
	atSize     = 32
	atMask     = 40
	atClosing  = 72
	atHolders  = 76
	atTail     = 256
	atHeadSeen = 264
	atHead     = 384
	headerSize = 512
)

func blockOf(q cpeer.Queue, size int) []byte { return unsafe.Slice((*byte)(q.Pointer()), size) }

// sample is the item in the kept files. Its six bytes tell a padded stride from a packed one.
type sample [3]uint16

func samples(first, n int) (items []sample) {
	for _, i := range count(uint64(first), n) {
		items = append(items, sample{uint16(i), 0xabcd, ^uint16(i)})
	}
	return items
}

// keptFile is a file in testdata/format1 or format2. Every release must open these, so they are never
// written again. Each has items 9 to 12 of its history, which wrap round the ring.
type keptFile struct {
	qt.Kind
	closed    bool
	isFormat2 bool
}

const keptCapacity = 5

var keptFiles = func() (files []keptFile) {
	for _, kind := range kinds.All {
		files = append(files, keptFile{Kind: kind})
	}
	return append(files, keptFile{Kind: kinds.Seq, closed: true}, keptFile{Kind: kinds.MPSC, isFormat2: true})
}()

func (k keptFile) name() string {
	dir, name := "format1", k.Word()
	if k.isFormat2 {
		dir = "format2"
	}
	if k.closed {
		name += "-closed"
	}
	return filepath.Join(dir, name+".ringq")
}

func (k keptFile) content(t testing.TB) []byte {
	return qt.ReadFile(t, filepath.Join("testdata", k.name()))
}

// replay makes the file anew.
func (k keptFile) replay(t *testing.T) []byte {
	path := qt.NewPath(t)
	f := create[sample](t, path, k.Kind, keptCapacity)
	for _, item := range samples(1, 12) {
		if f.Len() == keptCapacity && !k.Overwrites {
			_, err := f.TryDequeue()
			require.NoError(t, err)
		}
		require.NoError(t, f.TryEnqueue(item))
	}
	_, err := f.TryDequeue()
	require.NoError(t, err)
	if k.closed {
		f.Close()
	}
	return qt.ReadFile(t, path)
}

func TestKeptFilesStillOpenAndWork(t *testing.T) {
	for _, k := range keptFiles {
		t.Run(k.name(), func(t *testing.T) {
			f := open[sample](t, qt.WriteFile(t, k.content(t)))
			dropped := 0
			if k.Overwrites {
				dropped = 7
			}
			require.Equal(t, []int{keptCapacity, 4, dropped}, []int{f.Cap(), f.Len(), int(f.Dropped())})
			items, err := drain(f)
			require.Equal(t, samples(9, 4), items)
			if k.closed {
				require.Same(t, ringq.ErrClosed, err)
				require.Same(t, ringq.ErrClosed, f.TryEnqueue(sample{}))
				return
			}
			require.Same(t, ringq.ErrEmpty, err)
			for lap := range 3 {
				_, err := f.EnqueueBatch(qt.Cancelled(), samples(100*lap, keptCapacity))
				require.NoError(t, err)
				items, _ = drain(f)
				require.Equal(t, samples(100*lap, keptCapacity), items)
			}
		})
	}
}

// This is what holds amd64 and arm64 to one format.
func TestTheSameCallsWriteTheKeptBytes(t *testing.T) {
	for _, k := range keptFiles {
		if k == (keptFile{Kind: kinds.MPSC}) {
			continue // a new one is of format 2
		}
		want, got := k.content(t), k.replay(t)
		copy(got[atHeadSeen:][:8], want[atHeadSeen:]) // the format allows any earlier head
		require.Equal(t, want, got, k.name())
	}
}
