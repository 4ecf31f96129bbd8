//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"context"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

// eachBlocked runs a test on every shared queue, with one side unable to go on.
func eachBlocked(t *testing.T, test func(*testing.T, shared, side)) {
	for name, share := range ways {
		t.Run(name, func(t *testing.T) {
			eachSide(t, func(t *testing.T, kind qt.Kind, s side) {
				q := share(t, kind, 2)
				s.block(t, q)
				test(t, q, s)
			})
		})
	}
}

func sleepInGo(ctx context.Context, q shared, s side) (wait func() error) {
	wait = qt.Start(func() error { return s.inGo(ctx, q) })
	s.untilAsleep(q.c)
	return wait
}

func sleepInC(q shared, s side) (wait func() error) {
	wait = qt.Start(func() error { return s.inC(q.c, cpeer.Forever) })
	s.untilAsleep(q.c)
	return wait
}

// pendingSignal returns Readable or Writable once the listener sleeps for it.
func pendingSignal(t *testing.T, q shared, s side) <-chan struct{} {
	signal := s.signal(q)
	s.untilAsleep(q.c)
	require.False(t, qt.IsReady(signal))
	return signal
}

func TestCWakesAGoroutine(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		wait := sleepInGo(forever, q, s)
		require.NoError(t, s.other().inC(q.c, 0))
		require.NoError(t, wait())
	})
}

func TestGoWakesACThread(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		wait := sleepInC(q, s)
		require.NoError(t, s.other().inGo(qt.Cancelled(), q))
		require.NoError(t, wait())
	})
}

func TestCloseInCWakesAGoroutine(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		wait := sleepInGo(forever, q, s)
		q.c.Close()
		require.Same(t, ringq.ErrClosed, wait())
	})
}

func TestCloseInGoWakesACThread(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		wait := sleepInC(q, s)
		q.Close()
		require.Same(t, ringq.ErrClosed, wait())
	})
}

func TestCMakesTheSignalReady(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		signal := pendingSignal(t, q, s)
		require.NoError(t, s.other().inC(q.c, 0))
		<-signal
		require.NoError(t, s.inGo(qt.Cancelled(), q))
	})
}

// On the kinds that skip, C's wait for a lap's last item leaves the head past the lap's end.
func TestAQueueThatCHasDrainedIsNotReadable(t *testing.T) {
	eachWay(t, 3, func(t *testing.T, q shared) {
		for range 2 * q.Cap() {
			wait := qt.Start(func() error { return consumers.inC(q.c, cpeer.Forever) })
			consumers.untilAsleep(q.c)
			fill(t, q, 1)
			require.NoError(t, wait())
			select {
			case <-q.Readable():
				t.Fatal("an empty queue is readable")
			default:
			}
		}
	})
}

func TestCloseInCMakesTheSignalReady(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		signal := pendingSignal(t, q, s)
		q.c.Close()
		<-signal
		require.Same(t, ringq.ErrClosed, s.inGo(qt.Cancelled(), q))
	})
}

func TestACancelledWaitMovesNothingAndGivesUpItsThread(t *testing.T) {
	eachBlocked(t, func(t *testing.T, q shared, s side) {
		before := q.Len()
		ctx, cancel := context.WithCancel(forever)
		wait := sleepInGo(ctx, q, s)
		cancel()
		require.Equal(t, context.Canceled, wait())
		require.Zero(t, goroutines(inC))
		require.Equal(t, before, q.Len())

		require.NoError(t, s.other().inC(q.c, 0))
		require.NoError(t, s.inGo(qt.Cancelled(), q))
	})
}

// Each enqueue has no later one to rescue a waiter that it missed.
func TestRequestsAndRepliesLoseNoWakeUp(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		requests, replies := ways["Export"](t, kind, 1), ways["Import"](t, kind, 1)
		rounds := uint64(qt.Scale(400))
		wait := qt.Start(func() error {
			for request := range requests.All(forever) {
				assert.NoError(t, replies.TryEnqueue(request))
			}
			return nil
		})
		for round := range rounds {
			require.NoError(t, c.send(requests, []uint64{round}))
			reply, err := replies.c.Receive(cpeer.Forever, 1)
			require.NoError(t, err)
			require.Equal(t, []uint64{round}, reply)
		}
		requests.c.Close()
		require.NoError(t, wait())
	})
}

func threads(t *testing.T) int {
	tasks, err := os.ReadDir("/proc/self/task")
	require.NoError(t, err)
	return len(tasks)
}

func TestAThousandWaitersHoldAtMostTwoThreads(t *testing.T) {
	const waiters = 1000
	for name, share := range ways {
		for _, s := range []side{consumers, producers} {
			t.Run(name+"/"+s.name, func(t *testing.T) {
				defer watch(t)()
				q := share(t, kinds.Seq, 2)
				s.block(t, q)
				before := threads(t)
				var group sync.WaitGroup
				for range waiters {
					group.Go(func() { assert.NoError(t, s.inGo(forever, q)) })
				}
				untilGoroutines(parked, waiters)
				s.untilAsleep(q.c)
				assert.Contains(t, []int{1, 2}, goroutines(listening))
				assert.LessOrEqual(t, goroutines(inC), 2)
				// The runtime starts some idle threads of its own.
				assert.Less(t, threads(t)-before, waiters/2)

				var err error
				if s.producing {
					_, err = q.c.Receive(cpeer.Forever, waiters)
				} else {
					_, err = q.c.Send(cpeer.Forever, count(1, waiters)...)
				}
				require.NoError(t, err)
				group.Wait()
			})
		}
	}
}
