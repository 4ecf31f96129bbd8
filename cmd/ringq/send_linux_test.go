package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestLinesArriveByteForByte(t *testing.T) {
	longest := strings.Repeat("x", 1<<17)
	for input, want := range map[string]string{
		"":                          "",
		"\n":                        "\n",
		"a\n\n\nb":                  "a\n\n\nb\n",
		"\xef\xbb\xbfa\r\nb\rc\r\n": "\xef\xbb\xbfa\r\nb\rc\r\n",
		"\xff\x00\xc3\n":            "\xff\x00\xc3\n",
		longest + "\nb\n":           longest + "\nb\n",
		longest:                     longest + "\n",
	} {
		path := created(t, "--capacity 262144")
		succeed(t, "send "+path, input)
		assert.EqualValues(t, strings.Count(want, "\n"), inspected(t, path).Len)
		assert.True(t, want == drained(t, path), "%.40q", input)
	}
}

func TestSendDoesNotWaitForTheNextLine(t *testing.T) {
	path := created(t, "")
	in, typed := io.Pipe()
	done := make(chan outcome)
	go func() { done <- invoke(app{stdin: in}, "send "+path) }()
	m := opened(t, path)
	defer qt.Watchdog(t.Name()).Stop()

	fmt.Fprint(typed, "one\ntw")
	message, err := m.Dequeue(t.Context(), nil)
	require.NoError(t, err)
	assert.Equal(t, "one", string(message))

	m.Close()
	fmt.Fprint(typed, "o\n")
	assertRefused(t, <-done, "line 2: the queue is closed; sent 1 line\n")
}

type endlessLine struct{}

func (endlessLine) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestSendStopsAtALineThatItCannotSend(t *testing.T) {
	for cause, rest := range map[string]io.Reader{
		"it has 129 bytes, and the queue takes at most 128; sent 2 lines": strings.NewReader(strings.Repeat("x", 129) + "\nc\n"),
		"it has 200000 bytes":                 strings.NewReader(strings.Repeat("x", 200000)),
		"it has at least ":                    endlessLine{},
		"cannot read standard input: no tape": io.MultiReader(strings.NewReader("half"), iotest.ErrReader(errors.New("no tape"))),
	} {
		path := created(t, "--capacity 256")
		assertRefused(t, invoke(app{stdin: io.MultiReader(strings.NewReader("a\nb\n"), rest)}, "send "+path), "line 3: "+cause)
		assert.Equal(t, "a\nb\n", drained(t, path))
	}
}

func TestSendRecvAndPeekNeedMessages(t *testing.T) {
	for _, kept := range keptFiles(t) {
		for _, name := range []string{"send", "recv", "peek"} {
			assertRefused(t, invoke(app{}, name+" "+written(t, qt.ReadFile(t, kept))), name+" needs a messages queue")
		}
	}
}

func TestRecvKeepsTheMessageThatItCannotWrite(t *testing.T) {
	path := created(t, "")
	succeed(t, "send "+path, "a\nb\n")
	assertRefused(t, invoke(app{stdout: fullDisk{}}, "recv "+path), "disk full; the message stays")

	readEnd, writeEnd, err := os.Pipe()
	require.NoError(t, err)
	defer writeEnd.Close()
	require.NoError(t, readEnd.Close())
	var stderr strings.Builder
	cmd := child(t, "ringq", "recv", path)
	cmd.Stdout, cmd.Stderr = writeEnd, &stderr
	require.Error(t, cmd.Run())
	assertRefused(t, outcome{cmd.ProcessState.ExitCode(), "", stderr.String()}, "broken pipe")

	assert.Equal(t, "a\nb\n", drained(t, path))
}

func TestSecondRecvIsRefused(t *testing.T) {
	path := created(t, "")
	succeed(t, "send "+path, "a\nb\n")
	_, err := opened(t, path).TryDequeue(nil)
	require.NoError(t, err)
	assertRefused(t, invoke(app{}, "recv "+path), "it has a live consumer already")
	assert.EqualValues(t, 1, inspected(t, path).Len)
}

func TestKilledRecvLosesNothingAndRepeatsAtMostOne(t *testing.T) {
	path := created(t, "--capacity 4096")
	sender := opened(t, path)
	sent := make(chan int)
	go func() {
		n := 0
		for sender.Enqueue(t.Context(), []byte(strconv.Itoa(n))) == nil {
			n++
		}
		sent <- n
	}()

	next := 0
	check := func(output string) {
		for i, line := range strings.Fields(output) {
			if i > 0 || line != strconv.Itoa(next-1) {
				require.Equal(t, strconv.Itoa(next), line)
				next++
			}
		}
	}
	for range qt.Scale(40) {
		cmd := child(t, "ringq", "recv", path)
		pipe, err := cmd.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		out := bufio.NewReader(pipe)
		_, err = out.Peek(1)
		require.NoError(t, err)
		time.Sleep(rand.N(2 * time.Millisecond))
		require.NoError(t, cmd.Process.Kill())
		output, err := io.ReadAll(out)
		require.NoError(t, err)
		require.EqualError(t, cmd.Wait(), "signal: killed")
		check(string(output))
	}
	check(drained(t, path))
	assert.Equal(t, <-sent, next)
}

// RINGQ_TEST_WHOLE_TREE=1 sends every file, and not only the first megabytes.
func TestGoSourceTreePassesThroughFourSenders(t *testing.T) {
	const senders = 4
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	require.NoError(t, err)

	// Each line starts with its sender's number.
	var inputs, outputs [senders]bytes.Buffer
	files, lines, size, isWhole := 0, 0, 0, os.Getenv("RINGQ_TEST_WHOLE_TREE") != ""
	tree := os.DirFS(filepath.Join(strings.TrimSpace(string(goroot)), "src"))
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if !isWhole && size > qt.Scale(6<<20) {
			return fs.SkipAll
		}
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := fs.ReadFile(tree, name)
		for line := range bytes.Lines(content) {
			fmt.Fprintf(&inputs[files%senders], "%d%s\n", files%senders, bytes.TrimSuffix(line, []byte("\n")))
			lines++
		}
		files, size = files+1, size+len(content)
		return err
	}))

	path, began := created(t, "--capacity 8388608"), time.Now()
	output, err := os.Create(newPath(t))
	require.NoError(t, err)
	defer output.Close()
	receiver := child(t, "ringq", "recv", path)
	receiver.Stdout, receiver.Stderr = output, os.Stderr
	require.NoError(t, receiver.Start())
	var running []*exec.Cmd
	for i := range inputs {
		require.NotZero(t, inputs[i].Len())
		cmd := child(t, "ringq", "send", path)
		cmd.Stdin, cmd.Stderr = bytes.NewReader(inputs[i].Bytes()), os.Stderr
		require.NoError(t, cmd.Start())
		running = append(running, cmd)
	}
	for _, cmd := range running {
		require.NoError(t, cmd.Wait())
	}
	succeed(t, "close "+path, "")
	require.NoError(t, receiver.Wait())
	t.Logf("%d files, %d lines, %d bytes in %v", files, lines, size, time.Since(began))

	for line := range bytes.Lines(qt.ReadFile(t, output.Name())) {
		outputs[line[0]-'0'].Write(line)
	}
	for i := range inputs {
		assert.True(t, bytes.Equal(inputs[i].Bytes(), outputs[i].Bytes()), "sender %d", i)
	}
}

func TestSendGivesUpOnAQueueThatStaysFull(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	for timeout, shown := range map[string]string{"0": "0s", "2ms": "2ms", "0.002": "2ms"} {
		path := created(t, "--capacity 64")
		assertRefused(t, invoke(app{stdin: strings.NewReader(sixLines)}, "send --timeout "+timeout+" "+path),
			"line 5: timed out after "+shown+", as the queue is full; sent 4 lines\n")
		assert.Equal(t, "1\n2\n3\n4\n", drained(t, path))
	}
}

func TestSendWithATimeoutWaitsForRoom(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	path, done := created(t, "--capacity 64"), make(chan outcome)
	go func() { done <- invoke(app{stdin: strings.NewReader(sixLines)}, "send --timeout 1h "+path) }()
	waitUntil(t, func() bool { return inspected(t, path).Len == 4 })
	assert.Equal(t, sixLines, succeed(t, "recv --count 6 "+path, ""))
	assert.Equal(t, outcome{}, <-done)
}
