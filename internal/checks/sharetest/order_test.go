//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

func TestGoroutinesAreServedInOrderWhenCUnblocksThem(t *testing.T) {
	const waiters = 4
	eachWay(t, waiters, func(t *testing.T, q shared) {
		got := make([]uint64, q.Consumers(waiters))
		var waits []func() error
		for i := range got {
			waits = append(waits, qt.Start(func() (err error) {
				got[i], err = q.Dequeue(forever)
				return err
			}))
			untilGoroutines(parked, i+1)
		}
		_, err := q.c.Send(cpeer.Forever, count(1, len(got))...)
		require.NoError(t, err)
		for _, wait := range waits {
			require.NoError(t, wait())
		}
		require.Equal(t, count(1, len(got)), got)
	})
}

func TestBatchesTakesWhatCSends(t *testing.T) {
	const items = 40
	eachWay(t, 2*items, func(t *testing.T, q shared) {
		wait := qt.Start(func() error {
			defer q.c.Close()
			for _, item := range count(1, items) {
				time.Sleep(100 * time.Microsecond)
				if _, err := q.c.Send(cpeer.Forever, item); err != nil {
					return err
				}
			}
			return nil
		})
		var got [][]uint64
		for batch := range ringq.Batches(forever, q, 16, time.Hour) {
			got = append(got, slices.Clone(batch))
		}
		require.NoError(t, wait())
		require.Equal(t, slices.Collect(slices.Chunk(count(1, items), 16)), got)
	})
}

// The listener keeps its processor while it sleeps in C, so it must not go to sleep ahead of a goroutine
// that the reader has just started. The runtime may preempt that goroutine, but not time after time.
func TestTheListenerLetsOtherGoroutinesRunFirst(t *testing.T) {
	const rounds = 20
	defer watch(t)()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	cameLate := 0
	for range rounds {
		q, _ := newSharedFile(t, kinds.Seq, 1)
		worker := qt.Start(func() error {
			if q.c.HasSleeper(false) {
				cameLate++
			}
			return q.TryEnqueue(1)
		})
		assert.NoError(t, consumers.inGo(forever, q))
		require.NoError(t, worker())
	}
	require.Less(t, cameLate, rounds/2)
}
