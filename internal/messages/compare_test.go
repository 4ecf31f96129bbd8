//go:build linux

package messages_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// messageFile is a file on which one package makes every call.
type messageFile struct {
	qt.MessagePackage
	path  string
	peers [2]qt.Messages // the first is the consumer
	open  []qt.Reservation
}

func (f *messageFile) bytes(t *rapid.T) []byte {
	content, err := os.ReadFile(f.path)
	require.NoError(t, err)
	return content
}

func (f *messageFile) release() {
	for _, r := range f.open {
		r.Abort()
	}
	for _, m := range f.peers {
		_ = m.Release()
	}
	_ = os.Remove(f.path)
}

// restart goes on with a new file of this content, as if every peer had died.
func (f *messageFile) restart(t *rapid.T, content []byte) {
	f.release()
	f.open = nil
	require.NoError(t, os.WriteFile(f.path, content, 0o600))
	for i := range f.peers {
		var err error
		f.peers[i], err = f.Open(f.path)
		require.NoError(t, err)
	}
}

// shifted moves every position of an empty block back by a lap, so that they soon wrap past 2^64.
func shifted(block []byte) []byte {
	word := func(offset uint64) uint64 { return binary.LittleEndian.Uint64(block[offset:]) }
	offsets := []uint64{144, 264, 384}
	for i := range max(word(16)/16, 1) + 2 {
		offsets = append(offsets, 512+8*i)
	}
	for _, offset := range offsets {
		binary.LittleEndian.PutUint64(block[offset:], word(offset)-word(40)-1)
	}
	return block
}

// entry is a claim in the slice that models the queue.
type entry struct {
	message          []byte
	size             int
	isOpen, isOrphan bool
}

func TestMessagesInCAndGoAgreeWithASliceAndByteForByte(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		capacity := rapid.OneOf(rapid.IntRange(1, 300), rapid.IntRange(2000, 5000)).Draw(t, "capacity")
		var files [2]*messageFile
		for i, p := range qt.MessagePackages {
			f := &messageFile{MessagePackage: p, path: filepath.Join(dir, p.Name)}
			m, err := p.Create(f.path, capacity)
			require.NoError(t, err)
			f.peers, files[i] = [2]qt.Messages{m, m}, f
			defer f.release()
			f.restart(t, shifted(f.bytes(t)))
		}
		var model []*entry
		var number, dropped uint64
		isClosed := false

		both := func(call func(f *messageFile) ([]byte, error)) ([]byte, error) {
			fromGo, goErr := call(files[0])
			fromC, cErr := call(files[1])
			require.Equal(t, fmt.Sprint(string(fromGo), goErr), fmt.Sprint(string(fromC), cErr))
			return fromGo, goErr
		}
		claim := func(t *rapid.T, inPlace bool) {
			most := files[0].peers[0].MaxSize()
			size, peer := rapid.IntRange(0, most+1).Draw(t, "size"), rapid.IntRange(0, 1).Draw(t, "peer")
			number++
			e := &entry{message: qt.Numbered(number, size), size: size, isOpen: inPlace}
			_, err := both(func(f *messageFile) ([]byte, error) {
				if !inPlace {
					return nil, f.peers[peer].TryEnqueue(e.message)
				}
				r, err := f.peers[peer].Prepare(qt.Cancelled(), size)
				if err == nil {
					copy(r.Bytes(), e.message)
					f.open = append(f.open, r)
				}
				return nil, err
			})
			used := 0
			for _, e := range append(slices.Clone(model), e) {
				used += max((e.size+15)/16, 1) * 16
			}
			switch {
			case size > most:
				require.ErrorIs(t, err, ringq.ErrTooLarge)
			case isClosed:
				require.Same(t, ringq.ErrClosed, err)
			case err == nil:
				require.LessOrEqual(t, used, max(capacity, 16))
				model = append(model, e)
			default: // a wrap wastes less than one message
				require.NotEmpty(t, model)
				require.Greater(t, used+most, capacity)
			}
		}
		end := func(t *rapid.T, commits bool) {
			open := slices.DeleteFunc(slices.Clone(model), func(e *entry) bool { return !e.isOpen })
			if len(open) == 0 {
				t.Skip()
			}
			i := rapid.IntRange(0, len(open)-1).Draw(t, "reservation")
			e, length := open[i], rapid.IntRange(0, open[i].size).Draw(t, "length")
			if e.isOpen, e.message = false, e.message[:length]; !commits {
				e.message = nil
			}
			for _, f := range files {
				if commits {
					require.NoError(t, f.open[i].Commit(length))
				}
				f.open[i].Abort()
				f.open = slices.Delete(f.open, i, i+1)
			}
		}
		dequeue := func(t *rapid.T) {
			got, err := both(func(f *messageFile) ([]byte, error) { return f.peers[0].TryDequeue(nil) })
			for ; len(model) > 0 && model[0].message == nil; model = model[1:] {
				if model[0].isOrphan {
					dropped++
				}
			}
			switch {
			case len(model) == 0 && isClosed:
				require.Same(t, ringq.ErrClosed, err)
			case len(model) == 0 || model[0].isOpen:
				require.Same(t, ringq.ErrEmpty, err)
			default:
				require.NoError(t, err)
				require.Equal(t, string(model[0].message), string(got))
				model = model[1:]
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"enqueue":       func(t *rapid.T) { claim(t, false) },
			"prepare":       func(t *rapid.T) { claim(t, true) },
			"commit":        func(t *rapid.T) { end(t, true) },
			"abort":         func(t *rapid.T) { end(t, false) },
			"dequeue":       dequeue,
			"dequeue again": dequeue,
			"close": func(t *rapid.T) {
				if rapid.IntRange(0, 20).Draw(t, "chance") != 10 {
					t.Skip()
				}
				files[0].peers[1].Close()
				files[1].peers[1].Close()
				isClosed = true
			},
			"die": func(t *rapid.T) {
				for _, f := range files {
					f.restart(t, f.bytes(t))
				}
				for _, e := range model {
					if e.isOpen {
						e.message, e.isOpen, e.isOrphan = nil, false, true
					}
				}
			},
			"": func(t *rapid.T) {
				require.True(t, bytes.Equal(files[0].bytes(t), files[1].bytes(t)), "the blocks differ")
				held := len(slices.DeleteFunc(slices.Clone(model), func(e *entry) bool { return e.message == nil }))
				for _, f := range files {
					require.Equal(t, held, f.peers[1].Len())
					require.Equal(t, dropped, f.peers[1].Dropped())
				}
			},
		})
	})
}
