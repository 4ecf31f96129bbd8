//go:build linux

package messages_test

// Waits behind a reservation.

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/pure"
)

func TestADequeueThatRacesCloseEndsWhenAnotherOpenerAborts(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		for range qt.Scale(100) {
			path := qt.NewPath(t)
			m, other := create(t, first, path, 256), open(t, second, path)
			r := prepare(t, other, 8)
			var started atomic.Int32
			meet := func() {
				for started.Add(1); started.Load() < 2; {
					runtime.Gosched()
				}
				prim.Pause(rand.Uint32N(8000))
			}
			dequeue := qt.Start(func() error { meet(); _, err := m.Dequeue(forever, nil); return err })
			meet()
			for range 100 { // each takes the lock
				m.Close()
			}
			untilAsleep(1)
			r.Abort()
			require.ErrorIs(t, dequeue(), pure.ErrClosed)
			require.NoError(t, errors.Join(m.Release(), other.Release()))
		}
	})
}

func TestADequeueEndsAtItsDeadlineWhileProducersGoOn(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		m, err := p.New(16 << 20)
		prepare(t, kept(t, m, err), 8)
		ctx, cancel := context.WithTimeout(forever, 20*time.Millisecond)
		defer cancel()
		qt.Together(3, func(id int) {
			if id == 0 {
				_, err = m.Dequeue(ctx, nil)
				m.Close()
			}
			for m.Enqueue(forever, nil) == nil {
				runtime.Gosched()
			}
		})
		require.ErrorIs(t, err, context.DeadlineExceeded)
	})
}

// heldUpRing has an open reservation at its head, and endless room. It counts the consumer's tries.
type heldUpRing struct {
	messages.Ring
	tries atomic.Int32
}

func (*heldUpRing) Sizes() messages.Sizes {
	return messages.Sizes{Capacity: 64, Grains: 4, MaxSize: 32}
}
func (*heldUpRing) Enqueue([]byte, bool, core.BackOff) core.Result { return 1 }
func (*heldUpRing) Dequeue([]byte) (int, core.Result)              { return 0, core.Empty }
func (*heldUpRing) CanDequeue() bool                               { return true }
func (*heldUpRing) IsHeldUp(bool) bool                             { return true }

func (r *heldUpRing) Peek() ([]byte, core.Result) {
	r.tries.Add(1)
	return nil, core.Empty
}

// Each such try holds the lock for microseconds, and the consumer needs that lock to give up.
func TestEnqueuesBehindAReservationMakeNoTryForTheWaitingConsumer(t *testing.T) {
	var ring heldUpRing
	var q messages.Queue
	q.Init(&ring, nil)
	ctx, cancel := context.WithCancel(forever)
	dequeue := qt.Start(func() error { _, err := q.Dequeue(ctx, nil); return err })
	untilAsleep(1)
	before := ring.tries.Load()
	for range 100 {
		require.NoError(t, q.Enqueue(forever, nil))
	}
	require.Equal(t, before, ring.tries.Load())
	cancel()
	require.ErrorIs(t, dequeue(), context.Canceled)
}

func TestAWaitingConsumerThatPassesAbortedReservationsWakesTheProducers(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(64)
		first, second := prepare(t, q.in, 32), prepare(t, q.in, 32)
		first.Abort()
		second.Abort()
		enqueue := qt.Start(func() error { return q.in.Enqueue(forever, make([]byte, 32)) })
		untilAsleep(1)
		for message := range q.out.All(forever) {
			require.Len(t, message, 32)
			break
		}
		require.NoError(t, enqueue())
	})
}
