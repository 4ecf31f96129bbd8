//go:build linux

package messages_test

import (
	"context"
	"errors"
	"io/fs"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func requirePeeks(t *testing.T, m qt.Messages, want string) {
	t.Helper()
	message, err := m.Peek(qt.Cancelled())
	require.NoError(t, err)
	require.Equal(t, want, string(message))
	require.Equal(t, len(message), cap(message), "an append would write into the queue")
}

func TestAPeekedMessageStaysUntilPop(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(256)
		require.ErrorContains(t, q.out.Pop(), "Pop without Peek")
		_, err := q.out.Peek(qt.Cancelled())
		require.ErrorIs(t, err, context.Canceled)

		send(t, q.in, "a", "", "c", "d")
		requirePeeks(t, q.out, "a")
		requirePeeks(t, q.out, "a")
		require.Equal(t, 4, q.in.Len())
		require.NoError(t, q.out.Pop())
		require.ErrorContains(t, q.out.Pop(), "Pop without Peek")
		requirePeeks(t, q.out, "")
		require.NoError(t, q.out.Pop())

		q.in.Close()
		requirePeeks(t, q.out, "c")
		requireHolds(t, q.out, pure.ErrClosed, "c", "d")
		require.ErrorContains(t, q.out.Pop(), "Pop without Peek")
		_, err = q.out.Peek(forever)
		require.Same(t, pure.ErrClosed, err)
	})
}

func TestADequeueOfAnySortTakesThePeekedMessageAndEndsThePeek(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(256)
		send(t, q.in, "a", "b", "c")
		requirePeeks(t, q.out, "a")
		message, err := q.out.Dequeue(forever, make([]byte, 0, 16))
		require.NoError(t, err)
		require.Equal(t, "a", string(message))
		require.Error(t, q.out.Pop())

		requirePeeks(t, q.out, "b")
		for message := range q.out.All(forever) {
			require.Equal(t, "b", string(message))
			break
		}
		require.Error(t, q.out.Pop())
		requireHolds(t, q.out, pure.ErrEmpty, "c")
	})
}

func TestAMessageWakesAPeekAndItsPopWakesAProducer(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(16)
		peeked := qt.Start(func() error { _, err := q.out.Peek(forever); return err })
		untilAsleep(1)
		send(t, q.in, "a")
		require.NoError(t, peeked())
		sent := qt.Start(func() error { return q.in.Enqueue(forever, []byte("b")) })
		untilAsleep(1)
		require.NoError(t, q.out.Pop())
		require.NoError(t, sent())
		requireHolds(t, q.out, pure.ErrEmpty, "b")
	})
}

func TestAPeekThatPassesAnAbortedReservationWakesAProducer(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(32)
		r := prepare(t, q.in, 16)
		send(t, q.in, "a")
		r.Abort()
		sent := qt.Start(func() error { return q.in.Enqueue(forever, []byte("b")) })
		untilAsleep(1)
		requirePeeks(t, q.out, "a")
		require.NoError(t, sent())
	})
}

func TestNeitherAReleaseNorTheCollectorUnmapsAMessageThatPeekHasGiven(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		producer := create(t, p, path, 64)
		send(t, producer, "a")
		for round := range 1000 {
			m, err := p.Open(path)
			require.NoError(t, err)
			released := qt.Start(m.Release)
			for range round % 30 {
				runtime.Gosched()
			}
			message, err := m.Peek(forever)
			require.NoError(t, released())
			if !errors.Is(err, fs.ErrClosed) {
				require.Equal(t, "a", string(message))
			}
			runtime.KeepAlive(m)
		}

		m, err := p.Open(path)
		require.NoError(t, err)
		message, err := m.Peek(forever)
		require.NoError(t, err)
		for hasConsumer := true; hasConsumer; _, hasConsumer, _ = producer.Peers() {
			runtime.GC()
		}
		require.Equal(t, "a", string(message))
	})
}

func TestAConsumerThatIsReleasedAfterAPeekLeavesItsMessageToTheNext(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		path := qt.NewPath(t)
		failing, next := create(t, first, path, 256), open(t, second, path)
		send(t, next, "kept")
		message, err := failing.Peek(forever)
		require.NoError(t, err)
		_, err = next.Peek(forever)
		require.ErrorIs(t, err, pure.ErrBusy)

		require.NoError(t, failing.Release())
		require.Equal(t, "kept", string(message), "reading it must not fault")
		require.ErrorIs(t, failing.Pop(), fs.ErrClosed)
		_, err = failing.Peek(forever)
		require.ErrorIs(t, err, fs.ErrClosed)
		requireHolds(t, next, pure.ErrEmpty, "kept")
	})
}
