//go:build linux

package messages_test

// Waits of a consumer that an open reservation holds up.

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func TestADequeueThatRacesCloseEndsWhenAnotherOpenerAborts(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		for range qt.Scale(100) {
			path := qt.NewPath(t)
			m, other := create(t, first, path, 256), open(t, second, path)
			r := prepare(t, other, 8)
			dequeue := qt.Start(func() error { _, err := m.Dequeue(forever, nil); return err })
			m.Close()
			untilAsleep(1)
			r.Abort()
			require.ErrorIs(t, dequeue(), pure.ErrClosed)
			require.NoError(t, errors.Join(m.Release(), other.Release()))
		}
	})
}

// A consumer that the producers keep from the lock would come back only once they had filled the
// queue, or had been preempted many times over.
func TestBusyProducersDoNotKeepADequeueFromItsDeadline(t *testing.T) {
	const deadline, farTooLate = 20 * time.Millisecond, 400 * time.Millisecond
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		var took []time.Duration
		for range 5 {
			m, err := p.New(16 << 20)
			r := prepare(t, kept(t, m, err), 8)
			ctx, cancel := context.WithTimeout(forever, deadline)
			start := time.Now()
			qt.Together(5, func(id int) {
				if id == 0 {
					_, err = m.Dequeue(ctx, nil)
					took = append(took, time.Since(start))
					m.Close()
				}
				for m.Enqueue(forever, nil) == nil { //nolint:revive // until the close
				}
			})
			cancel()
			r.Abort()
			require.ErrorIs(t, err, context.DeadlineExceeded)
		}
		slices.Sort(took)
		t.Log(took)
		require.Less(t, took[len(took)/2], farTooLate)
	})
}
