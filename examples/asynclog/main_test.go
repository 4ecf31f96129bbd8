package main

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq/pure"
)

func TestEveryRecordIsWritten(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	require.Equal(t, workers*requests, strings.Count(out.String(), "msg=served"))
}

func TestABlockedOutputBlocksNoOneAndItsDropsAreReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, out := io.Pipe()
		w, err := NewWriter(out, 2)
		require.NoError(t, err)
		fmt.Fprintln(w, "first")
		time.Sleep(2 * batchWait) // the writer is now stuck in the pipe
		for i := range 5 {
			_, err := fmt.Fprintln(w, i)
			require.NoError(t, err)
		}

		go func() { out.CloseWithError(w.Close()) }()
		log, err := io.ReadAll(reader)
		require.Equal(t, "first\nasynclog: 3 records dropped\n3\n4\n", string(log))
		require.ErrorContains(t, err, "3 records were dropped")
	})
}

func TestAnErrorIsWrittenAtOnceWithAllBeforeIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		w, err := NewWriter(&out, 8)
		require.NoError(t, err)
		logger, start := slog.New(NewHandler(w)).With("job", 7).WithGroup("disk"), time.Now()
		logger.Info("saving")
		synctest.Wait()
		require.Empty(t, out.String())
		logger.Error("failed", "free", 0)
		require.Regexp(t, `msg=saving job=7\n.*msg=failed job=7 disk.free=0\n$`, out.String())
		require.Zero(t, time.Since(start))
		require.NoError(t, w.Close())
	})
}

func TestAFailedWriteIsReported(t *testing.T) {
	reader, out := io.Pipe()
	require.NoError(t, reader.Close())
	w, err := NewWriter(out, 2)
	require.NoError(t, err)
	fmt.Fprintln(w, "lost")
	require.ErrorIs(t, w.Flush(t.Context()), io.ErrClosedPipe)
	err = w.Close()
	require.ErrorIs(t, err, io.ErrClosedPipe)
	require.ErrorContains(t, err, "up to 1 records")

	_, err = fmt.Fprintln(w, "late")
	require.ErrorIs(t, err, pure.ErrClosed)
}
