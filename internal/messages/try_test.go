//go:build linux

package messages_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func TestABadCapacityIsRefusedWithTheLimit(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		for _, capacity := range []int{0, -1, 1<<30 + 1, math.MaxInt} {
			_, err := p.New(capacity)
			require.ErrorIs(t, err, pure.ErrCapacity)
			require.ErrorContains(t, err, "2^30")
			path := qt.NewPath(t)
			_, err = p.Create(path, capacity)
			require.ErrorIs(t, err, pure.ErrCapacity)
			require.NoFileExists(t, path)
		}
	})
}

func TestAnEmptyQueueTakesAnyAllowedMessageWhereverItsHeadIs(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		for _, capacity := range []int{1, 2, 15, 16, 17, 31, 32, 47, 48, 64, 79, 100, 112, 128, 1000} {
			m, err := p.New(capacity)
			require.NoError(t, err)
			require.Equal(t, capacity, m.Cap())
			require.GreaterOrEqual(t, 4*m.MaxSize(), capacity)
			for length := range m.MaxSize() + 1 {
				for _, message := range [][]byte{qt.Numbered(1, length), qt.Numbered(2, m.MaxSize()), {}} {
					require.NoError(t, m.TryEnqueue(message))
					requireHolds(t, m, pure.ErrEmpty, string(message))
				}
			}
			require.Equal(t, max(capacity/16, 1), fill(m))
			require.Equal(t, max(capacity/16, 1), m.Len())
		}
	})
}

func TestALargerMessageIsRefusedAtOnceWithBothSizes(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(1024)
		held := fill(q.in)
		message := make([]byte, 513)
		n, writeErr := q.in.Write(message)
		_, prepareErr := q.in.Prepare(forever, len(message))
		for _, err := range []error{q.in.TryEnqueue(message), q.in.Enqueue(forever, message), writeErr, prepareErr} {
			require.ErrorIs(t, err, pure.ErrTooLarge)
			require.ErrorContains(t, err, "it has 513 bytes, and the queue takes at most 512")
		}
		_, err := q.in.Prepare(forever, -1)
		require.ErrorContains(t, err, "-1 bytes")
		require.Equal(t, []int{0, held}, []int{n, q.out.Len()})
	})
}

func TestDequeueAppendsAndAFailureLeavesTheBuffer(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(1024)
		send(t, q.in, "one", "", strings.Repeat("x", 500))
		buf := append(make([]byte, 0, 8), "> "...)
		for range 3 {
			var err error
			buf, err = q.out.Dequeue(qt.Cancelled(), buf)
			require.NoError(t, err)
		}
		require.Equal(t, "> one"+strings.Repeat("x", 500), string(buf))
		after, err := q.out.Dequeue(qt.Cancelled(), buf)
		require.ErrorIs(t, err, context.Canceled)
		require.Equal(t, buf, after)
	})
}

func TestEachWriteIsAMessage(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(1024)
		log.New(q.in, "", 0).Print("a line")
		n, err := fmt.Fprintf(q.in, "%d and %d", 1, 2)
		require.NoError(t, err)
		require.Equal(t, 7, n)
		requireHolds(t, q.out, pure.ErrEmpty, "a line\n", "1 and 2")
	})
}

func TestAReservationKeepsItsTurnAndMayEndShorterOrNotAtAll(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(8192)
		far, aborted, near := prepare(t, q.in, 4000), prepare(t, q.in, 100), prepare(t, q.in, 100)
		send(t, q.in, "last")
		q.in.Close()
		require.Len(t, far.Bytes(), 4000)
		require.NoError(t, near.Commit(copy(near.Bytes(), "near")))
		aborted.Abort()
		require.Equal(t, 3, q.out.Len())
		requireHolds(t, q.out, pure.ErrEmpty)

		require.ErrorContains(t, far.Commit(4001), "4001 bytes of a reservation of 4000")
		require.Error(t, far.Commit(-1))
		require.NoError(t, far.Commit(copy(far.Bytes(), "far")))
		require.ErrorContains(t, far.Commit(0), "has ended")
		require.Nil(t, far.Bytes())
		far.Abort()
		requireHolds(t, q.out, pure.ErrClosed, "far", "near", "last")
		require.Zero(t, q.out.Dropped())
	})
}

func TestACopyOfAnEndedReservationChangesNothing(t *testing.T) {
	path := qt.NewPath(t)
	m, err := pure.CreateMessages(path, 64)
	require.NoError(t, err)
	r, err := m.EnqueuePrepare(forever, 1)
	require.NoError(t, err)
	second, third := r, r
	require.NoError(t, r.Commit(1))
	require.Error(t, second.Commit(0))
	require.Equal(t, 1, m.Len())
	require.NoError(t, m.Release())
	require.Error(t, third.Commit(0))
}

func TestAMessageLeavesWhenTheBodyEndsAndStaysIfItPanics(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(1024)
		send(t, q.in, "one", "two", "three")
		for message := range q.out.All(forever) {
			require.Equal(t, "one", string(message))
			require.Equal(t, len(message), cap(message))
			require.Equal(t, 3, q.in.Len())
			for range q.out.All(forever) {
				t.Fatal("two loops read at once")
			}
			require.ErrorIs(t, q.out.Err(), pure.ErrBusy)
			break
		}
		require.NoError(t, q.out.Err())
		require.PanicsWithValue(t, "two", func() {
			for message := range q.out.All(forever) {
				panic(string(message))
			}
		})
		for range q.out.All(qt.Cancelled()) {
			t.Fatal("All did not look at its context")
		}
		require.NoError(t, q.out.Err())
		requireHolds(t, q.out, pure.ErrEmpty, "two", "three")
	})
}

func TestAfterReleaseEveryCallFails(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		m := newQueue(64).in
		send(t, m, "one")
		require.NoError(t, m.Release())
		_, tryErr := m.TryDequeue(nil)
		_, waitErr := m.Dequeue(forever, nil)
		_, prepareErr := m.Prepare(forever, 1)
		for range m.All(forever) {
			t.Fatal("All gave a message")
		}
		for _, err := range []error{m.TryEnqueue(nil), m.Enqueue(forever, nil), tryErr, waitErr, prepareErr, m.Err()} {
			require.ErrorIs(t, err, fs.ErrClosed)
		}
		m.Close()
		require.Equal(t, []int{0, 0, 64, 32}, []int{m.Len(), int(m.Dropped()), m.Cap(), m.MaxSize()})
		require.True(t, qt.IsReady(m.Readable()) && !m.IsStale())
	})
}

func TestTriesAndDequeuesLeaveABufferOnTheStack(t *testing.T) {
	m, err := pure.NewMessages(1024)
	require.NoError(t, err)
	require.Zero(t, testing.AllocsPerRun(100, func() {
		var buf [64]byte
		_, _ = m.TryEnqueue(buf[:]), m.TryEnqueue(buf[:])
		_, _ = m.Dequeue(forever, buf[:0])
		_, _ = m.TryDequeue(buf[:0])
	}))
	require.Zero(t, m.Len())
}

func TestAMessageAllocatesNothing(t *testing.T) {
	path := qt.NewPath(t)
	m, err := pure.CreateMessages(path, 1024)
	require.NoError(t, err)
	defer func() { _ = m.Release() }()
	require.Zero(t, testing.AllocsPerRun(100, func() {
		r, _ := m.EnqueuePrepare(forever, 8)
		_ = r.Commit(8)
		for range m.All(forever) {
			break
		}
	}))
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q, buf := newQueue(1024), make([]byte, 64)
		require.Zero(t, testing.AllocsPerRun(100, func() {
			_, _ = q.in.Enqueue(forever, buf), q.in.TryEnqueue(buf)
			_, _ = q.out.Dequeue(forever, buf[:0])
			_, _ = q.out.TryDequeue(buf[:0])
		}))
		require.Zero(t, q.out.Len())
	})
}
