//go:build cgo && (amd64 || arm64) && unix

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

	"github.com/ringq/ringq"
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

func TestACProcessFeedsGo(t *testing.T) {
	producer, path := buildProducer(t), filepath.Join(t.TempDir(), "readings")
	feeding := exec.CommandContext(t.Context(), producer, path, "100000")
	require.NoError(t, feeding.Start())
	var out strings.Builder
	require.NoError(t, average(&out, path, time.Minute))
	require.NoError(t, feeding.Wait())
	require.Equal(t, "100000 readings, mean 22.0 C\n", out.String())

	for count, complaint := range map[string]string{"1": "File exists", "-1": "usage:", "": "usage:"} {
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

	q, err := ringq.CreateFile[reading](path, ringq.KindSeq, 2)
	require.NoError(t, err)
	require.ErrorIs(t, average(io.Discard, path, time.Millisecond), context.DeadlineExceeded)

	require.NoError(t, q.TryEnqueue(reading{Number: 5}))
	require.ErrorContains(t, average(io.Discard, path, time.Minute), "reading 5 came in place of 0")
	require.NoError(t, q.Release())
}
