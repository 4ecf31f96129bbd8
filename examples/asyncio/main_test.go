//go:build cgo && (amd64 || arm64) && linux

package main

import (
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func buildLibrary(t *testing.T) string {
	if testing.Short() {
		t.Skip("compiles the C library")
	}
	build := t.TempDir()
	command := exec.Command("make", "lib", "BUILD="+build, "CFLAGS=-O0", "CXXFLAGS=-O0")
	command.Dir, command.Env = "../..", append(os.Environ(), "MAKEFLAGS=")
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	shared, err := filepath.Glob(filepath.Join(build, "lib", "libringq.so.*"))
	require.NoError(t, err)
	require.Len(t, shared, 1)
	return shared[0]
}

// awaitCounts asks the service until it answers with these.
func awaitCounts(socket, want string) {
	for answer := []byte(nil); string(answer) != want+"\n"; time.Sleep(time.Millisecond) {
		if connection, err := net.Dial("unix", socket); err == nil {
			answer, _ = io.ReadAll(connection)
			_ = connection.Close()
		}
	}
}

func TestThePythonServiceReadsWhatGoSendsAndServesItsSocket(t *testing.T) {
	library, dir := buildLibrary(t), t.TempDir()
	defer qt.Watchdog(t.Name()).Stop()
	service, err := filepath.Abs("service.py")
	require.NoError(t, err)
	t.Chdir(dir) // a socket's path must be short
	start := func(queue string) (*exec.Cmd, *strings.Builder) {
		command, output := exec.CommandContext(t.Context(), "python3", service, library, queue, "socket"), new(strings.Builder)
		command.Stdout = io.MultiWriter(output, os.Stderr) // a service that has failed shows as a hang
		command.Stderr = command.Stdout
		require.NoError(t, command.Start())
		return command, output
	}

	first, output := start("queue")
	awaitCounts("socket", `{}`)
	q, err := ringq.OpenMessages("queue")
	require.NoError(t, err)
	require.NoError(t, q.TryEnqueue([]byte("view")))
	awaitCounts("socket", `{"view": 1}`)

	rival, complaint := start("queue")
	require.Error(t, rival.Wait())
	require.Contains(t, complaint.String(), "consumer")

	require.NoError(t, first.Process.Signal(syscall.SIGTERM))
	require.NoError(t, first.Wait())
	require.Equal(t, `{"view": 1}`+"\n", output.String())
	require.NoError(t, q.TryEnqueue([]byte("left for the next")))
	require.NoError(t, q.Release())

	second, output := start("queue")
	awaitCounts("socket", `{"left": 1}`)
	require.NoError(t, run("queue", 100000))
	require.NoError(t, second.Wait())
	require.Equal(t, `{"buy": 25000, "click": 25000, "left": 1, "view": 50000}`+"\n", output.String())

	refused, complaint := start(service)
	require.Error(t, refused.Wait())
	require.Contains(t, complaint.String(), "magic")
}

func TestTheSenderGivesUpOnAFullQueueWithNoService(t *testing.T) {
	q, err := pure.CreateMessages(filepath.Join(t.TempDir(), "queue"), 16)
	require.NoError(t, err)
	require.NoError(t, send(q, nil, time.Millisecond))
	require.ErrorIs(t, send(q, nil, time.Millisecond), errNoService)
	require.NoError(t, q.Release())
}
