package contract

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// requireSound runs traffic that nothing cuts short, so every item must be delivered or dropped.
func requireSound(t *testing.T, q qt.Queue, traffic qt.Traffic) {
	t.Helper()
	got, err := traffic.Run(q)
	require.NoError(t, err)
	require.Equal(t, uint64(q.Producers(traffic.Producers)*traffic.Items), got.Count+q.Dropped())
}

func TestItemsArriveOnceAndInOrderWhileCallsAreCancelled(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		for _, capacity := range []int{1, 2, 7, 100} {
			traffic := qt.Traffic{Producers: 4, Consumers: 4, Items: qt.Scale(3000), Cancel: true}
			requireSound(t, s.Make(t, capacity), traffic)
		}
	})
}

func TestTrafficEndsOnOneProcessorAndWithMoreThreadsThanCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, min(4*runtime.NumCPU(), 64)} {
		runtime.GOMAXPROCS(threads)
		all.Run(t, func(t *testing.T, s qt.Subject) {
			requireSound(t, s.Make(t, 16), qt.Traffic{Producers: 32, Consumers: 32, Items: qt.Scale(400)})
		})
	}
}

func TestLenStaysWithinBoundsUnderTraffic(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		traffic := start(func() result {
			_, err := qt.Traffic{Producers: 3, Consumers: 3, Items: qt.Scale(1000)}.Run(q)
			return result{err: err}
		})
		least, most := 0, 0
		for ; len(traffic) == 0; runtime.Gosched() {
			for range 50 {
				n := q.Len()
				least, most = min(least, n), max(most, n)
			}
		}
		requireMoved(t, traffic)
		require.Zero(t, least)
		require.LessOrEqual(t, most, q.Cap())
	})
}

// The producers take turns, so each enqueue ends before the next one starts.
func TestOrderHoldsAcrossProducers(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q, items := s.Make(t, 100), numbers(0, 100)
		takeTurns(len(items), func(turn int) { assert.NoError(t, q.TryEnqueue(items[turn])) })
		require.Equal(t, items, drain(q))
	})
}

// takeTurns shares the turns among three goroutines. Each turn ends before the next one starts.
func takeTurns(turns int, work func(turn int)) {
	batons := []chan struct{}{make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)}
	batons[0] <- struct{}{}
	qt.Together(len(batons), func(id int) {
		for turn := id; turn < turns; turn += len(batons) {
			<-batons[id]
			work(turn)
			batons[(id+1)%len(batons)] <- struct{}{}
		}
	})
}

// Under the race detector, this shows that no rule is reported broken.
func TestProducerAndConsumerRolesMayPassBetweenGoroutines(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q, sends, receives := s.Make(t, 64), qt.SendCalls(s.Kind), qt.ReceiveCalls(s.Kind)
		sent, got := numbers(1, q.Cap()), make([]uint64, q.Cap())
		producer := start(func() result {
			takeTurns(len(sent), func(i int) {
				assert.Equal(t, moved(1, nil), moved(q.Send(forever, sends[i%len(sends)], sent[i:i+1])))
			})
			return result{}
		})
		takeTurns(len(got), func(i int) {
			<-q.Readable()
			for n := 0; n == 0; runtime.Gosched() {
				n, _ = q.Receive(forever, receives[i%len(receives)], got[i:i+1])
			}
		})
		requireMoved(t, producer)
		require.Equal(t, sent, got)
	})
}

// The queue is all that orders these plain reads and writes, as the race detector confirms.
func TestConsumerSeesTheObjectThatTheProducerWrote(t *testing.T) {
	eachOf(t, ofPointers, func(t *testing.T, kind qt.Kind, newQueue func(int) ringq.Queue[*qt.Record]) {
		q := newQueue(2)
		go func() {
			qt.Together(kind.Producers(2), func(int) {
				for n := range uint64(qt.Scale(5000)) {
					record := qt.Records.Encode(n + 1)
					assert.NoError(t, q.Enqueue(forever, &record))
				}
			})
			q.Close()
		}()
		qt.Together(kind.Consumers(2), func(int) {
			for record := range q.All(forever) {
				if record == nil || qt.Records.Decode(*record) == 0 {
					t.Errorf("got %v", record)
				} else {
					clear(record[:])
				}
			}
		})
	})
}

func TestConsumerSeesAllThatCameBeforeAnEnqueueOrClose(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q, written := s.Make(t, 50), make([]bool, 51)
		go func() {
			for i := range uint64(50) {
				written[i] = true
				assert.NoError(t, q.TryEnqueue(i))
			}
			written[50] = true
			q.Close()
		}()
		for i := range q.All(forever) {
			require.True(t, written[i])
		}
		require.False(t, slices.Contains(written, false))
	})
}
