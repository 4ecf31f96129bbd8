package block_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/block"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/qfile"
)

// load returns a copy of a file's block, and its bytes.
func load(t testing.TB, path string) (*block.Block, []byte) {
	file, h, err := qfile.OpenWithHeader(path, os.O_RDONLY, block.Check)
	require.NoError(t, err)
	require.NoError(t, file.Close())
	require.NoError(t, block.Check(h))
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	memory := qfile.Allocate(len(content))
	copy(memory, content)
	return block.New(h, memory), memory
}

func createMessages(t testing.TB, capacity int) (*ringq.Messages, string) {
	path := filepath.Join(t.TempDir(), "q")
	m, err := ringq.CreateMessages(path, capacity)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Release()) })
	return m, path
}

func TestItemsAndPeekFindTheMessagesThatWereSentLapAfterLap(t *testing.T) {
	for _, capacity := range []int{1, 16, 50, 256, 5000} {
		m, path := createMessages(t, capacity)
		want := []string{}
		check := func(isClosed bool) {
			b, _ := load(t, path)
			c, got := b.Survey(), []string{}
			for item := range b.Items() {
				got = append(got, string(b.Bytes(item)))
			}
			require.Equal(t, want, got)
			peeked := []string{}
			require.NoError(t, b.PeekMessages(func(message []byte) bool {
				peeked = append(peeked, string(message))
				return true
			}))
			require.Equal(t, want, peeked)
			require.Empty(t, c.Faults)
			require.Equal(t, isClosed, c.Closed)
			require.EqualValues(t, m.MaxSize(), b.MaxSize())
		}
		for round := range qt.Scale(400) {
			size := round * 613 % (m.MaxSize() + 1)
			if r, err := m.EnqueuePrepare(qt.Cancelled(), size); err == nil && round%5 == 4 {
				r.Abort()
			} else if err == nil {
				for i := range r.Bytes() {
					r.Bytes()[i] = byte(round + i)
				}
				want = append(want, string(r.Bytes()[:size/3]))
				require.NoError(t, r.Commit(size/3))
			} else if _, err := m.TryDequeue(nil); err == nil {
				want = want[1:]
			}
			check(false)
		}
		for m.TryEnqueue(nil) == nil {
			want = append(want, "")
		}
		m.Close()
		check(true)
	}
}

// The header's constants are a copy, so any byte may change under a block.
func FuzzCollectStaysWithinTheBlock(f *testing.F) {
	paths, err := filepath.Glob("../../../../internal/checks/sharetest/testdata/format*/*.ringq")
	require.NoError(f, err)
	require.NotEmpty(f, paths)
	m, path := createMessages(f, 2100)
	for _, size := range []int{0, 20, 1040, 3} {
		require.NoError(f, m.TryEnqueue(make([]byte, size)))
	}
	var blocks []*block.Block
	var memories [][]byte
	for i, path := range append(paths, path) {
		b, memory := load(f, path)
		blocks, memories = append(blocks, b), append(memories, memory)
		f.Add(uint8(i), append([]byte{}, memory...))
	}
	f.Fuzz(func(t *testing.T, which uint8, content []byte) {
		b, memory := blocks[int(which)%len(blocks)], memories[int(which)%len(blocks)]
		clear(memory[copy(memory, content):])
		c, items := b.Survey(), slices.Collect(b.Items())
		require.Len(t, items, int(c.Len))
		require.LessOrEqual(t, c.Fill, b.Capacity)
		require.True(t, c.Len <= b.Capacity || len(c.Faults) > 0)
		if b.Kind == block.Messages {
			_ = b.PeekMessages(func(message []byte) bool { // damage may well be an error
				require.LessOrEqual(t, uint64(len(message)), b.MaxSize())
				return true
			})
		}
		for _, item := range items {
			require.LessOrEqual(t, uint64(len(b.Bytes(item))), max(b.ItemSize, b.MaxSize()))
		}
	})
}
