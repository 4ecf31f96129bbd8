package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestInspectDescribesMessages(t *testing.T) {
	path := created(t, "--capacity 256")
	succeed(t, "send "+path, "a\nb\nmore than one grain\n")
	_, err := opened(t, path).TryDequeue(nil)
	require.NoError(t, err)
	opened(t, path).Close()

	assert.Equal(t, fmt.Sprintf(`kind:     messages (format version 1)
capacity: 256 bytes, at most 128 in a message
fill:     2 messages in 48 bytes (18%%)
closed:   yes
dropped:  0
peers:    2 (pid %d)
consumer: yes
wedged:   no
`, os.Getpid()), succeed(t, "inspect "+path, ""))
	assert.JSONEq(t, fmt.Sprintf(`{"kind": "messages", "version": 1, "capacity": 256, "item_size": 0, "max_size": 128,
		"len": 2, "fill": 48, "closed": true, "dropped": 0, "peers": 2, "pids": [%d], "consumer": true,
		"wedged": false, "reason": ""}`, os.Getpid()), succeed(t, "inspect "+path+" --json", ""))
}

func TestInspectReadsEveryKeptFileAndChangesNothing(t *testing.T) {
	for _, kept := range keptFiles(t) {
		path := written(t, qt.ReadFile(t, kept))
		require.NoError(t, os.Chmod(path, 0o400))
		events, err := syscall.InotifyInit1(syscall.IN_NONBLOCK | syscall.IN_CLOEXEC) // root can write whatever the mode
		require.NoError(t, err)
		_, err = syscall.InotifyAddWatch(events, path, syscall.IN_CLOSE_WRITE)
		require.NoError(t, err)

		i := inspected(t, path)
		assert.Contains(t, kept, fmt.Sprintf("format%d/%s", i.Version, i.Kind))
		assert.Equal(t, []uint64{5, 6, 4, 4}, []uint64{i.Capacity, i.ItemSize, i.Len, i.Fill}, kept)
		assert.Equal(t, map[string]uint64{"overwrite": 7}[i.Kind], i.Dropped, kept)
		assert.Equal(t, strings.Contains(kept, "closed"), i.Closed, kept)
		assert.True(t, i.isSound() && i.Peers == 0, "%s: %+v", kept, i)

		assert.Equal(t, qt.ReadFile(t, kept), qt.ReadFile(t, path))
		_, err = syscall.Read(events, make([]byte, 256))
		assert.ErrorIs(t, err, syscall.EAGAIN, "it was opened for writing")
		require.NoError(t, syscall.Close(events))
	}
}

// abandoned returns a file in which a dead producer's claim lies between the messages a and b.
func abandoned(t testing.TB) string {
	path := created(t, "--capacity 256")
	m := opened(t, path)
	require.NoError(t, m.TryEnqueue([]byte("a")))
	r, err := m.EnqueuePrepare(t.Context(), 20)
	require.NoError(t, err)
	defer r.Abort()
	require.NoError(t, m.TryEnqueue([]byte("b")))
	return written(t, qt.ReadFile(t, path))
}

func TestDeadProducerDoesNotWedgeMessages(t *testing.T) {
	path := abandoned(t)
	i := inspected(t, path)
	assert.True(t, i.isSound() && i.Len == 2, "%+v", i)
	assert.Equal(t, "a\nb\n", drained(t, path))
	assert.EqualValues(t, 1, inspected(t, path).Dropped)
}

func TestConsumerThatDiedBetweenItsTwoStoresDoesNotWedgeMessages(t *testing.T) {
	path := created(t, "--capacity 256")
	succeed(t, "send "+path, "a\nb\n")
	patch(t, path, atHead, 1<<12)
	i := inspected(t, path)
	assert.True(t, i.isSound() && i.Len == 1, "%+v", i)
	assert.Equal(t, "b\n", drained(t, path))
}

func TestBusyMessagesAreNeverWedged(t *testing.T) {
	path := created(t, "--capacity 1024")
	sender, receiver := child(t, "ringq", "send", path), child(t, "ringq", "recv", path)
	sender.Stdin = endlessLines{}
	require.NoError(t, sender.Start())
	require.NoError(t, receiver.Start())
	waitUntil(t, func() bool { return *inspected(t, path).Consumer && inspected(t, path).Peers == 2 })
	for range qt.Scale(60) {
		i := inspected(t, path)
		require.True(t, i.isSound(), "%+v", i)
		require.ElementsMatch(t, []int{sender.Process.Pid, receiver.Process.Pid}, i.PIDs)
	}
}

type endlessLines struct{}

func (endlessLines) Read(p []byte) (int, error) {
	return copy(p, strings.Repeat("short\n\nand one of several grains, to vary them\n", 100)), nil
}

// Whatever a word is changed to, inspect answers. If it says sound, the library opens the file; if
// it says wedged, repair makes it sound or says why not.
func FuzzInspectAndRepair(f *testing.F) {
	seeds := [][]byte{qt.ReadFile(f, abandoned(f))}
	for _, kept := range keptFiles(f) {
		seeds = append(seeds, qt.ReadFile(f, kept))
	}
	for which := range seeds {
		for _, offset := range []uint16{atKind, atTail, atHead, atSlots + 16} {
			f.Add(uint8(which), offset, uint64(1), offset+8, uint64(0x1002))
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, first uint16, firstFlips uint64, second uint16, secondFlips uint64) {
		content := append([]byte{}, seeds[int(which)%len(seeds)]...)
		flip := func(offset uint16, flips uint64) {
			word := content[int(offset)%(len(content)-4)&^3:]
			binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)^flips)
		}
		flip(first, firstFlips)
		flip(second, secondFlips)
		path := written(t, content)
		if got := invoke(app{}, "inspect "+path); got.status != exitSame {
			require.Regexp(t, "header|block|kind|capacity|version|magic", got.stderr)
			return
		}
		before := inspected(t, path)
		require.NotNil(t, before.Wedged)
		if got := invoke(app{}, "repair "+path); got.status != exitSame {
			require.Regexp(t, "no telling|needs cgo", got.stderr)
			require.Equal(t, content, qt.ReadFile(t, path))
			return
		}
		after := inspected(t, path)
		require.True(t, after.isSound() && after.Len == before.Len && after.Closed == before.Closed, "%+v, then %+v", before, after)
		if after.Kind == "messages" {
			require.GreaterOrEqual(t, uint64(strings.Count(drained(t, path), "\n")), after.Len)
		} else {
			require.NoError(t, ringq.RemoveFile(path)) // which checks it as an opener does
		}
	})
}
