//go:build cgo && (amd64 || arm64) && linux

package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq/pure"
)

func buildProducer(t *testing.T) string {
	if testing.Short() {
		t.Skip("compiles the C library")
	}
	build := t.TempDir()
	producer := filepath.Join(build, "producer")
	for _, args := range [][]string{
		{"make", "lib", "BUILD=" + build, "CFLAGS=-O0", "CXXFLAGS=-O0"},
		{"cc", "-I.", "examples/feed/c/producer.c", build + "/lib/libringq.a", "-o", producer},
	} {
		command := exec.Command(args[0], args[1:]...)
		command.Dir, command.Env = "../..", append(os.Environ(), "MAKEFLAGS=")
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	return producer
}

func TestCProcessesFeedGo(t *testing.T) {
	producer, path := buildProducer(t), filepath.Join(t.TempDir(), "readings")
	require.NoError(t, exec.Command(producer, path, "500", "cellar").Run())
	feeding := exec.CommandContext(t.Context(), producer, path, "100000")
	require.NoError(t, feeding.Start())
	var out strings.Builder
	require.NoError(t, average(&out, path, time.Minute))
	require.NoError(t, feeding.Wait())
	require.Equal(t, "100500 readings, mean 22.0 C\n", out.String())

	for count, complaint := range map[string]string{"1": "the queue is closed", "-1": "usage:", "": "usage:"} {
		output, err := exec.Command(producer, path, count).CombinedOutput()
		require.Error(t, err)
		require.Contains(t, string(output), complaint)
	}
	left, err := filepath.Glob(path + "*")
	require.NoError(t, err)
	require.Equal(t, []string{path}, left)
}

func TestTheReaderReportsAProducerThatIsMissingSilentOrAhead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "readings")
	require.ErrorIs(t, average(io.Discard, path, time.Millisecond), fs.ErrNotExist)

	q, err := pure.CreateMessages(path, 1024)
	require.NoError(t, err)
	require.ErrorIs(t, average(io.Discard, path, time.Millisecond), context.DeadlineExceeded)

	require.NoError(t, q.TryEnqueue([]byte("short")))
	require.ErrorContains(t, average(io.Discard, path, time.Minute), "5 bytes is no reading")
	require.NoError(t, q.TryEnqueue([]byte{5, 15: 0}))
	require.ErrorContains(t, average(io.Discard, path, time.Minute), "reading 5 came in place of 0")
	require.NoError(t, q.Release())
}
