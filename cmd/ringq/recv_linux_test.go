package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// finished runs a child to its end.
func finished(t *testing.T, cmd *exec.Cmd) outcome {
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		require.ErrorAs(t, err, new(*exec.ExitError))
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func redirected(cmd *exec.Cmd, redirection string) *exec.Cmd {
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `exec "$@" ` + redirection, "sh"}, cmd.Args...)
	return cmd
}

func TestRecvDiscardsMessagesOnlyWhenToldTo(t *testing.T) {
	skipUnderEmulator(t)
	const closed = "standard output is closed"
	causes := map[string]string{">&-": closed, "<&- >&-": closed, "1</dev/null": "bad file descriptor", ">/dev/full": "no space left", ">/dev/null": ""}
	if causes["1<>/dev/null"] = closed; ringq.Backend == "c" {
		causes["1<>/dev/null"] = ""
	}
	for redirection, cause := range causes {
		path := created(t, "--capacity 256")
		succeed(t, "send "+path, "a\nb\n")
		succeed(t, "close "+path, "")
		got := finished(t, redirected(child(t, "ringq", "recv", path), redirection))
		if cause == "" {
			assert.Equal(t, outcome{}, got, redirection)
			assert.Empty(t, drained(t, path), redirection)
		} else {
			assertRefused(t, got, cause)
			assert.Equal(t, "a\nb\n", drained(t, path), redirection)
		}
	}
}

func TestRecvOnAQuietQueueEndsWhenItsReaderGoes(t *testing.T) {
	socketPair := func() (*os.File, *os.File, error) {
		fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
		return os.NewFile(uintptr(fds[0]), ""), os.NewFile(uintptr(fds[1]), ""), err
	}
	for _, connect := range []func() (*os.File, *os.File, error){os.Pipe, socketPair} {
		path := created(t, "--capacity 256")
		succeed(t, "send "+path, "a\n")
		readEnd, writeEnd, err := connect()
		require.NoError(t, err)
		var stderr strings.Builder
		cmd := child(t, "ringq", "recv", path)
		cmd.Stdout, cmd.Stderr = writeEnd, &stderr
		require.NoError(t, cmd.Start())
		require.NoError(t, writeEnd.Close())
		line, err := bufio.NewReader(readEnd).ReadString('\n')
		require.NoError(t, err)
		require.Equal(t, "a\n", line)

		require.NoError(t, readEnd.Close())
		require.Error(t, cmd.Wait())
		assertRefused(t, outcome{cmd.ProcessState.ExitCode(), "", stderr.String()}, "broken pipe")
		succeed(t, "send "+path, "b\n")
		assert.Equal(t, "b\n", drained(t, path))
	}
}

func TestRecvTakesOnlyWhatItIsAskedFor(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	path := created(t, "--capacity 256")
	succeed(t, "send "+path, sixLines)
	assert.Equal(t, "1\n2\n", succeed(t, "recv --count 2 "+path, ""))
	assert.Equal(t, "3\n", succeed(t, "recv --drain --count 1 "+path, ""))
	assert.Equal(t, "4\n5\n6\n", succeed(t, "recv --drain --count 9 "+path, ""))
	assert.Empty(t, succeed(t, "recv --drain "+path, ""))

	done := make(chan outcome)
	go func() { done <- invoke(app{}, "recv --count 1 "+path) }()
	waitUntil(t, func() bool { return *inspected(t, path).Consumer })
	succeed(t, "send "+path, "7\n8\n")
	assert.Equal(t, outcome{exitSame, "7\n", ""}, <-done)

	succeed(t, "close "+path, "")
	assert.Equal(t, "8\n", succeed(t, "recv --count 5 "+path, ""))
}

func TestDrainPassesADeadProducerAndNamesALiveOneThatHoldsItUp(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	assert.Equal(t, "a\nb\n", succeed(t, "recv --drain "+abandoned(t), ""))

	path := created(t, "--capacity 256")
	succeed(t, "send "+path, "a\n")
	r, err := opened(t, path).EnqueuePrepare(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, "a\n", succeed(t, "recv --drain "+path, ""))
	succeed(t, "send "+path, "b\n")
	assertRefused(t, invoke(app{}, "recv --drain "+path), fmt.Sprintf("held up by pid %d, with 1 message behind", os.Getpid()))
	r.Abort()
	assert.Equal(t, "b\n", succeed(t, "recv --drain "+path, ""))
}

func TestDrainReportsWhatKeepsItFromTheMessages(t *testing.T) {
	path := damaged(t, 256, sixLines)
	assertRefused(t, invoke(app{}, "recv --drain "+path), "the block is damaged")

	path = created(t, "--capacity 256")
	_, err := opened(t, path).TryDequeue(nil)
	require.ErrorIs(t, err, ringq.ErrEmpty)
	assertRefused(t, invoke(app{}, "recv --drain "+path), "it has a live consumer already")
}
