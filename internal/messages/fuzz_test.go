//go:build linux

package messages_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

// The fields that hold a length or an offset: docs/format.md.
var counters = []int64{136, 144, 256, 264, 384, 416, 424}

const (
	firstDescriptor = 512
	fuzzCapacity    = 4096
)

func newFuzzed(t testing.TB, p qt.MessagePackage) (m qt.Messages, file *os.File) {
	path := qt.NewPath(t)
	m = create(t, p, path, fuzzCapacity)
	send(t, m, string(make([]byte, 2000)), "first")
	_, err := m.TryDequeue(nil)
	require.NoError(t, err)
	require.NoError(t, prepare(t, m, 1500).Commit(3))
	prepare(t, m, 20).Abort()
	send(t, m, string(make([]byte, 700)), "")
	file, err = os.OpenFile(path, os.O_RDWR, 0)
	require.NoError(t, err)
	t.Cleanup(func() { file.Close() })
	return m, file
}

// use makes every try, and returns all that they say. A read outside the block would panic in the
// twin, whose answers the C must match.
func use(t *testing.T, m qt.Messages) (said []string) {
	for round := range 6 {
		said = append(said, fmt.Sprint(m.Len(), m.Dropped(), m.TryEnqueue(qt.Numbered(1, round*400))))
		for range 2 * round {
			message, err := m.TryDequeue(nil)
			require.LessOrEqual(t, len(message), m.MaxSize())
			said = append(said, fmt.Sprint(string(message), err))
		}
	}
	m.Close()
	return append(said, fmt.Sprint(drain(m)))
}

// FuzzADamagedBlockGivesBothPackagesTheSameAnswers takes ten bytes for each word to damage: which,
// and the bits to flip. The damage comes after the opening, so no check has seen it.
func FuzzADamagedBlockGivesBothPackagesTheSameAnswers(f *testing.F) {
	for word := range len(counters) + 9 {
		for _, bits := range []uint64{1, 2, 3 << 10, 1 << 12, 1 << 20, 1 << 21, 1 << 63} {
			f.Add(binary.LittleEndian.AppendUint64([]byte{byte(word), 0}, bits))
		}
	}
	f.Fuzz(func(t *testing.T, damage []byte) {
		defer qt.Watchdog(t.Name()).Stop()
		var said [2][]string
		var blocks [2][]byte
		for i, p := range qt.MessagePackages {
			m, file := newFuzzed(t, p)
			block := qt.ReadFile(t, file.Name())
			for rest := damage; len(rest) >= 10; rest = rest[10:] {
				which := int(binary.LittleEndian.Uint16(rest))
				offset := int64(firstDescriptor + 8*(max(which-len(counters), 0)%((len(block)-firstDescriptor)/8)))
				if which < len(counters) {
					offset = counters[which]
				}
				word := block[offset:][:8]
				binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)^binary.LittleEndian.Uint64(rest[2:]))
				_, err := file.WriteAt(word, offset)
				require.NoError(t, err)
			}
			said[i] = use(t, m)
			if again, err := p.Open(file.Name()); err == nil {
				require.NoError(t, again.Release())
			} else {
				require.ErrorContains(t, err, "damaged")
				said[i] = append(said[i], "refused")
			}
			blocks[i] = qt.ReadFile(t, file.Name())
		}
		require.Equal(t, said[0], said[1])
		require.Equal(t, blocks[0], blocks[1])
	})
}

func TestADamagedLengthOrOffsetIsAnErrorAndLosesNothing(t *testing.T) {
	const trailer = 2688 + 2000 + 16 + 1504 - 4
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		for name, damage := range map[string]struct {
			offset int64
			value  byte
		}{
			"unused bytes":   {firstDescriptor + 2*8, 0xfd},
			"end":            {firstDescriptor + 2*8 + 2, 0x1f},
			"lap":            {firstDescriptor + 2*8 + 5, 1},
			"trailer":        {trailer + 3, 1},
			"head":           {384 + 2, 0x77},
			"the head index": {416 + 7, 1},
		} {
			m, file := newFuzzed(t, p)
			sound := qt.ReadFile(t, file.Name())[damage.offset:][:1]
			_, err := file.WriteAt([]byte{damage.value}, damage.offset)
			require.NoError(t, err)
			before, err := drain(m)
			require.ErrorContains(t, err, "the block is damaged", name)

			_, err = file.WriteAt(sound, damage.offset)
			require.NoError(t, err)
			after, err := drain(m)
			require.Same(t, pure.ErrEmpty, err)
			require.Len(t, append(before, after...), 4, name)
		}
	})
}
