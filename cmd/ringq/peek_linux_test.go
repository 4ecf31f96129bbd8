package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestPeekShowsTheOldestBesideAConsumerAndChangesNothing(t *testing.T) {
	path := created(t, "--capacity 256")
	assert.Empty(t, succeed(t, "peek "+path, ""))
	succeed(t, "send "+path, sixLines+sixLines)
	_, err := opened(t, path).TryDequeue(nil)
	require.NoError(t, err)
	succeed(t, "close "+path, "")
	before := qt.ReadFile(t, path)

	assert.Equal(t, "2\n3\n4\n5\n6\n1\n2\n3\n4\n5\n", succeed(t, "peek "+path, ""))
	assert.Equal(t, "2\n", succeed(t, "peek --count 1 "+path, ""))
	assert.Equal(t, sixLines[2:]+sixLines, succeed(t, "peek --count 100 "+path, ""))
	assertRefused(t, invoke(app{stdout: fullDisk{}}, "peek "+path), "cannot write to standard output: disk full")
	assert.Equal(t, before, qt.ReadFile(t, path))
}

func TestPeekPassesAnUnfinishedMessageAndStopsAtDamage(t *testing.T) {
	assert.Equal(t, "a\nb\n", succeed(t, "peek "+abandoned(t), ""))
	got := invoke(app{}, "peek "+damaged(t, 256, sixLines))
	assertRefused(t, got, `the block is damaged; see "ringq inspect"`)
	assert.Equal(t, "1\n", got.stdout)
}

func TestPeekEscapesOnlyForATerminal(t *testing.T) {
	const message = "\x1b]0;x\a\r\n\t\x00\x7f \\ \"é世\" \xff\x9b \u009b\u202e"
	path := created(t, "--capacity 256")
	succeed(t, "send --framing length "+path, withLength(message))
	assert.Equal(t, message+"\n", succeed(t, "peek "+path, ""))
	for _, style := range []string{"lines", "nul", "length"} {
		assert.Equal(t, outcome{exitSame, `\x1b]0;x\a\r\n\t\x00\x7f \\ "é世" \xff\x9b \u009b\u202e` + "\n", ""},
			invoke(app{stdoutIsTerminal: true}, "peek --framing "+style+" "+path))
	}
}

func TestPeekSkipsWhatTheConsumerTakesFirst(t *testing.T) {
	path := created(t, "--capacity 256")
	m := opened(t, path)
	succeed(t, "send "+path, sixLines)
	var shown []string
	require.NoError(t, queuefile.Peek(path, func(message []byte) bool {
		if shown = append(shown, string(message)); len(shown) == 1 {
			for range 4 {
				_, err := m.TryDequeue(nil)
				require.NoError(t, err)
			}
			succeed(t, "send "+path, strings.Repeat("x\n", 14))
		}
		return len(shown) < 4
	}))
	assert.Equal(t, []string{"1", "5", "6", "x"}, shown)
}

func TestPeekShowsOnlyWholeMessagesInOrderUnderTraffic(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	path := created(t, "--capacity 16384")
	m := opened(t, path)
	wait := qt.Start(func() error { // it keeps the queue full, so the room of each message is reused at once
		for n := uint64(0); ; n++ {
			for message := qt.Numbered(n, 2000+int(n%7)*300); m.TryEnqueue(message) != nil; {
				if _, err := m.TryDequeue(nil); err != nil && m.Len() == 0 {
					return nil
				}
			}
		}
	})
	for seen := 0; seen < qt.Scale(5000); {
		next := uint64(0)
		require.NoError(t, queuefile.Peek(path, func(message []byte) bool {
			n, err := qt.NumberOf(message)
			require.NoError(t, err)
			require.GreaterOrEqual(t, n, next)
			next, seen = n+1, seen+1
			return true
		}))
	}
	m.Close()
	require.NoError(t, wait())
}
