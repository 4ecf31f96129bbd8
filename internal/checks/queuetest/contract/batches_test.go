package contract

import (
	"context"
	"iter"
	"math"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds/bykind"
	"github.com/ringq/ringq/pure"
)

// foreign is to Batches another implementation of the queue.
type foreign struct{ ringq.Queue[uint64] }

func eachSource(t *testing.T, capacity int, test func(*testing.T, ringq.Queue[uint64])) {
	t.Run("ours", func(t *testing.T) {
		inBubble(t, all, func(t *testing.T, s qt.Subject) { test(t, s.Make(t, capacity).Queue) })
	})
	t.Run("foreign", func(t *testing.T) {
		inBubble(t, all[:1], func(t *testing.T, s qt.Subject) { test(t, foreign{s.Make(t, capacity)}) })
	})
}

// yielded is a batch, and how many milliseconds after the start it came.
type yielded struct {
	items []uint64
	at    int64
}

func record(batches iter.Seq[[]uint64]) (got []yielded) {
	start := time.Now()
	for batch := range batches {
		got = append(got, yielded{slices.Clone(batch), time.Since(start).Milliseconds()})
	}
	return got
}

// sendAt enqueues each number at that many milliseconds, and then calls last a millisecond later.
func sendAt(t *testing.T, q ringq.Queue[uint64], last func(), times ...uint64) {
	start := time.Now()
	go func() {
		for _, at := range times {
			time.Sleep(time.Duration(at)*time.Millisecond - time.Since(start))
			assert.NoError(t, q.Enqueue(forever, at))
		}
		time.Sleep(time.Millisecond)
		last()
	}()
}

func TestABatchEndsWhenItIsFullOrItsTimeIsUpOrTheQueueCloses(t *testing.T) {
	eachSource(t, 2, func(t *testing.T, q ringq.Queue[uint64]) {
		sendAt(t, q, q.Close, 50, 51, 52, 53, 60, 100, 200, 201)
		require.Equal(t, []yielded{
			{[]uint64{50, 51, 52}, 52}, {[]uint64{53, 60}, 63}, {[]uint64{100}, 110}, {[]uint64{200, 201}, 202},
		}, record(ringq.Batches(forever, q, 3, 10*time.Millisecond)))
	})
}

func TestBatchesYieldsWhatItHoldsWhenItsContextIsDone(t *testing.T) {
	eachSource(t, 4, func(t *testing.T, q ringq.Queue[uint64]) {
		ctx, cancel := context.WithCancel(forever)
		sendAt(t, q, cancel, 1, 2, 3)
		require.Equal(t, []yielded{{[]uint64{1, 2, 3}, 4}}, record(pure.Batches(ctx, q, 5, time.Hour)))

		require.NoError(t, q.TryEnqueue(7))
		require.Empty(t, record(pure.Batches(ctx, q, 5, time.Hour)))
		require.Equal(t, 1, q.Len())
	})
}

func TestBatchesWithNoWaitYieldsWhatIsThere(t *testing.T) {
	eachSource(t, 8, func(t *testing.T, q ringq.Queue[uint64]) {
		for _, wait := range []time.Duration{0, -1} {
			require.Equal(t, moved(5, nil), moved(q.TryEnqueueBatch(numbers(1, 5))))
			ctx, cancel := context.WithTimeout(forever, time.Second)
			require.Equal(t, []yielded{{numbers(1, 3), 0}, {numbers(4, 2), 0}}, record(ringq.Batches(ctx, q, 3, wait)))
			cancel()
		}
	})
}

func TestLeavingBatchesEarlyLosesNothing(t *testing.T) {
	eachSource(t, 8, func(t *testing.T, q ringq.Queue[uint64]) {
		require.Equal(t, moved(5, nil), moved(q.TryEnqueueBatch(numbers(1, 5))))
		batches := ringq.Batches(forever, q, 2, time.Second)
		for batch := range batches {
			require.Equal(t, numbers(1, 2), batch)
			break
		}
		q.Close()
		require.Equal(t, []yielded{{numbers(3, 2), 0}, {numbers(5, 1), 0}}, record(batches))
	})
}

func TestABatchMayHaveNoLimitButTime(t *testing.T) {
	eachSource(t, 3000, func(t *testing.T, q ringq.Queue[uint64]) {
		require.Equal(t, moved(3000, nil), moved(q.TryEnqueueBatch(numbers(1, 3000))))
		sendAt(t, q, q.Close, 30)
		require.Equal(t, []yielded{{numbers(1, 3000), 5}, {numbers(30, 1), 31}},
			record(ringq.Batches(forever, q, math.MaxInt, 5*time.Millisecond)))
	})
}

func TestBatchesRefusesASizeBelowOne(t *testing.T) {
	require.PanicsWithValue(t, "ringq: Batches needs a size of at least 1, not 0", func() {
		ringq.Batches(forever, all[0].Make(t, 1), 0, time.Second)
	})
}

// Batches takes all but a batch's first item by this call, on every queue that it finds to be ours.
func TestTheConsumerOfBatchesIsNotWokenForEachItem(t *testing.T) {
	eachOf(t, bykind.Numbers, func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[uint64]) {
		synctest.Test(t, func(t *testing.T) {
			q, into := newQueue(4), make([]uint64, 100)
			sendAt(t, q, q.Close, numbers(1, 100)...)
			require.Equal(t, moved(100, nil), moved(core.Find[uint64](q).Fill(forever, into)))
			require.Equal(t, numbers(1, 100), into)
			time.Sleep(time.Second)
		})
	})
}

// embedding has all of our methods, the unexported ones too, and one of its own.
type embedding struct {
	*pure.Seq[uint64]
	calls int
}

func (q *embedding) DequeueBatch(ctx context.Context, into []uint64) (int, error) {
	q.calls++
	return q.Seq.DequeueBatch(ctx, into)
}

func TestBatchesBypassesNoMethodOfATypeThatEmbedsOurs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		inner, err := pure.NewSeq[uint64](4)
		require.NoError(t, err)
		q := &embedding{Seq: inner}
		sendAt(t, q, q.Close, 1, 2, 3)
		require.Equal(t, []yielded{{numbers(1, 3), 3}}, record(ringq.Batches(forever, q, 3, time.Hour)))
		require.Equal(t, 4, q.calls, "each item, and the close")
	})
}

func TestBatchesLetsGoOfItemsAfterTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, err := pure.NewSeq[*qt.Record](2)
		require.NoError(t, err)
		defer q.Close()
		objects := []weak.Pointer[qt.Record]{offer(q, false), offer(q, false)}
		go ringq.Batches(forever, q, 2, time.Second)(func([]*qt.Record) bool { return true })
		synctest.Wait()
		runtime.GC()
		for _, object := range objects {
			require.Nil(t, object.Value())
		}
	})
}

func TestBatchesDeliversEachProducersItemsOnceAndInOrder(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q, each := s.Make(t, 64), qt.Scale(4000)
		go func() {
			qt.Together(s.Producers(3), func(id int) {
				for _, item := range numbers(id*each, each) {
					assert.NoError(t, q.Enqueue(forever, item))
				}
			})
			q.Close()
		}()
		next := make([]int, s.Producers(3))
		for batch := range ringq.Batches(forever, q, 100, 20*time.Microsecond) {
			require.NotEmpty(t, batch)
			require.LessOrEqual(t, len(batch), 100)
			for _, item := range batch {
				id := int(item) / each
				require.Equal(t, id*each+next[id], int(item))
				next[id]++
			}
		}
		require.Equal(t, slices.Repeat([]int{each}, len(next)), next)
	})
}
