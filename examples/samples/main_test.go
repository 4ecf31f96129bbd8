//go:build cgo && (amd64 || arm64) && unix

package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEachFrameIsReadWholeAndInOrderOrCountedAsDropped(t *testing.T) {
	for frames, period := range map[int]time.Duration{capacity: time.Millisecond, 20000: 0} {
		var out strings.Builder
		require.NoError(t, meter(&out, frames, period))
		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		read := len(lines) - 1
		require.GreaterOrEqual(t, read, capacity)
		require.Equal(t, fmt.Sprintf("%d frames read, %d dropped", read, frames-read), lines[read])

		latest := -1
		for _, line := range lines[:read] {
			var number, level int
			_, err := fmt.Sscanf(line, "frame %d level %d", &number, &level)
			require.NoError(t, err)
			require.Greater(t, number, latest)
			require.Equal(t, (number%32+1)*1000, level, "frame %d is torn", number)
			latest = number
		}
		require.Equal(t, frames-1, latest)
	}
}

func TestAReaderThatFailsStopsTheThread(t *testing.T) {
	reader, writer := io.Pipe()
	require.NoError(t, reader.Close())
	require.ErrorIs(t, meter(writer, math.MaxInt, time.Millisecond), io.ErrClosedPipe)
}
