package main

import (
	"bufio"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

func replayText(backends []verify.Backend, text string) outcome {
	return invoke(app{stdin: strings.NewReader(text), backends: backends}, "replay -")
}

func TestReplayPrintsOneResultALine(t *testing.T) {
	got := replayText(nil, "new seq 1\nenqueue 7\nenqueue 8\ndequeue\ndequeue\n")
	assert.Equal(t, exitSame, got.status)
	assert.Equal(t, "ok\nok\nfull\n7\nempty\n", got.stdout)
}

func TestReplayReadsAFile(t *testing.T) {
	const tour = "../../csrc/conformance/scripts/tour"
	expected, err := os.ReadFile(tour + ".expected")
	require.NoError(t, err)
	got := invoke(app{}, "replay "+tour+".txt")
	assert.Equal(t, exitSame, got.status)
	assert.Equal(t, string(expected), got.stdout)
}

func TestReplayKeepsTheResultsBeforeABadLine(t *testing.T) {
	got := replayText(nil, "new lfq 2\n\nlen\nenqueue seven\nlen\n")
	assert.Equal(t, exitTrouble, got.status)
	assert.Equal(t, "ok\n0\n", got.stdout)
	assert.Contains(t, got.stderr, "ringq replay: standard input: line 4: an item must be")
}

func TestReplayStopsWhereTheBackendsDiffer(t *testing.T) {
	got := replayText(brokenC(oneTooLarge), "new seq 1\nenqueue 7\n# now full\nenqueue 8\nlen\n")
	assert.Equal(t, outcome{exitDifferent, "ok\nok\n", "ringq replay: standard input: line 4: enqueue: " +
		`C gave "ok", Go gave "full", a plain slice gave "full"` + "\n"}, got)
}

func TestReplayWithoutCSaysSo(t *testing.T) {
	got := replayText([]verify.Backend{pureGo()}, "new seq 1")
	assert.Equal(t, outcome{exitSame, "ok\n", "ringq replay: " + noC + ", so the script runs on pure Go alone\n"}, got)
}

func TestReplayAnswersEachLineBeforeTheNextIsTyped(t *testing.T) {
	stdin, keyboard := io.Pipe()
	screen, stdout := io.Pipe()
	done := make(chan outcome)
	go func() { done <- invoke(app{stdin: stdin, stdout: stdout}, "replay -") }()

	answers := bufio.NewScanner(screen)
	for _, turn := range [][2]string{{"new ffq 1\n", "ok"}, {"enqueue 5\r", "ok"}, {"\ndequeue\r\n", "5"}} {
		_, err := io.WriteString(keyboard, turn[0])
		require.NoError(t, err)
		require.True(t, answers.Scan())
		assert.Equal(t, turn[1], answers.Text())
	}
	keyboard.Close()
	assert.Equal(t, exitSame, (<-done).status)
}

func TestScriptReplaysAndReachesTheEdges(t *testing.T) {
	for _, kind := range script.Kinds {
		text := invoke(app{}, "script --seed 1 --ops 1000 --queue "+strings.ToUpper(string(kind))).stdout
		assert.True(t, strings.HasPrefix(text, "new "+string(kind)+" "))
		got := replayText(nil, text)
		require.Equal(t, exitSame, got.status, got.stderr)
		assert.Equal(t, 1000, strings.Count(text, "\n"))
		assert.Equal(t, 1000, strings.Count(got.stdout, "\n"))

		assert.Contains(t, got.stdout, "18446744073709551615")
		assert.Greater(t, strings.Count(got.stdout, "empty"), 20)
		assert.Greater(t, strings.Count(got.stdout, "closed"), 10)
		if !kind.Rules().Overwrites {
			assert.Greater(t, strings.Count(got.stdout, "full"), 20)
		}
	}
}

func TestScriptRecordsTheCommandThatRepeatsIt(t *testing.T) {
	text := invoke(app{}, "script").stdout
	first, _, _ := strings.Cut(text, "\n")
	_, commandLine, found := strings.Cut(first, "# ringq ")
	require.True(t, found, first)
	assert.Equal(t, text, invoke(app{}, commandLine).stdout)
}
