package main

import (
	"fmt"
	"io"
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
			require.Equal(t, i >= 2, err != nil)
		}

		go func() { out.CloseWithError(w.Close()) }()
		log, err := io.ReadAll(reader)
		require.Equal(t, "first\n0\n1\nasynclog: 3 records dropped\n", string(log))
		require.ErrorContains(t, err, "3 records were dropped")
	})
}

func TestAFailedWriteIsReported(t *testing.T) {
	reader, out := io.Pipe()
	require.NoError(t, reader.Close())
	w, err := NewWriter(out, 2)
	require.NoError(t, err)
	fmt.Fprintln(w, "lost")
	err = w.Close()
	require.ErrorIs(t, err, io.ErrClosedPipe)
	require.ErrorContains(t, err, "up to 1 records")

	_, err = fmt.Fprintln(w, "late")
	require.ErrorIs(t, err, pure.ErrClosed)
}
