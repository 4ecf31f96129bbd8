package contract

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

const turnTime = time.Second

// writer is a Batcher's loop, each of whose turns takes turnTime.
type writer struct {
	*ringq.Batcher[uint64]
	written atomic.Int64
}

func newWriter(q ringq.Queue[uint64], size int) *writer {
	return &writer{Batcher: ringq.NewBatcher(q, size, time.Hour)}
}

func (w *writer) run(ctx context.Context) {
	for batch := range w.All(ctx) {
		time.Sleep(turnTime)
		w.written.Add(int64(len(batch)))
	}
}

func startFlush(ctx context.Context, b *ringq.Batcher[uint64]) <-chan result {
	defer synctest.Wait()
	return start(func() result { return result{err: b.Flush(ctx)} })
}

func TestAFlushEndsWithTheTurnOfItsLastItem(t *testing.T) {
	eachSource(t, 8, func(t *testing.T, q ringq.Queue[uint64]) {
		defer q.Close()
		w, total := newWriter(q, 3), 0
		go w.run(forever)
		for _, items := range []int{1, 0, 7, 3, 2} {
			require.Equal(t, moved(items, nil), moved(q.TryEnqueueBatch(numbers(1, items))))
			before := time.Now()
			require.NoError(t, w.Flush(forever))
			total += items
			require.EqualValues(t, total, w.written.Load())
			require.LessOrEqual(t, time.Since(before), time.Duration(items+2)/3*turnTime+turnTime)
		}

		require.NoError(t, q.TryEnqueue(1))
		time.Sleep(time.Minute)
		require.EqualValues(t, total, w.written.Load(), "after a flush, a batch waits for its timer again")
		require.NoError(t, w.Flush(forever))
	})
}

func TestAFlushEndsAlthoughTheQueueNeverEmpties(t *testing.T) {
	inBubble(t, refusing, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 4)
		w := newWriter(q, 1)
		var both sync.WaitGroup
		both.Go(func() { w.run(forever) })
		both.Go(func() {
			for q.Enqueue(forever, 1) == nil {
				continue
			}
		})
		synctest.Wait()
		require.NoError(t, w.Flush(forever))
		require.GreaterOrEqual(t, w.written.Load(), int64(5))
		q.Close()
		both.Wait()
	})
}

func TestAFlushDuringATurnWaitsForNoLaterItem(t *testing.T) {
	eachSource(t, 8, func(t *testing.T, q ringq.Queue[uint64]) {
		b := ringq.NewBatcher(q, 1, time.Hour)
		require.NoError(t, q.TryEnqueue(1))
		var flush <-chan result
		for range b.All(forever) {
			flush = startFlush(forever, b)
			require.Equal(t, moved(5, nil), moved(q.TryEnqueueBatch(numbers(2, 5))))
			break
		}
		require.NoError(t, (<-flush).err)
	})
}

func TestAFlushWaitsForALoopThatHasYetToStart(t *testing.T) {
	eachSource(t, 2, func(t *testing.T, q ringq.Queue[uint64]) {
		defer q.Close()
		w := newWriter(q, 5)
		require.NoError(t, w.Flush(forever), "there is nothing to flush")
		require.NoError(t, q.TryEnqueue(1))
		ctx, cancel := context.WithTimeout(forever, time.Minute)
		defer cancel()
		patient := startFlush(forever, w.Batcher)
		require.Equal(t, context.DeadlineExceeded, w.Flush(ctx))
		go w.run(forever)
		require.NoError(t, (<-patient).err)
		require.EqualValues(t, 1, w.written.Load())
	})
}

func TestAFlushFailsIfTheLoopEndsWithItemsLeft(t *testing.T) {
	const ended = "the Batcher's loop has ended"
	eachSource(t, 4, func(t *testing.T, q ringq.Queue[uint64]) {
		b := ringq.NewBatcher(q, 2, time.Hour)
		oneTurn := func([]uint64) bool { return false }
		require.Equal(t, moved(4, nil), moved(q.TryEnqueueBatch(numbers(1, 4))))
		flush := startFlush(forever, b)
		b.All(forever)(oneTurn)
		require.ErrorContains(t, (<-flush).err, ended)
		require.ErrorContains(t, b.Flush(forever), ended)

		require.Panics(t, func() {
			for range b.All(forever) {
				flush = startFlush(forever, b)
				panic("the write failed")
			}
		})
		require.ErrorContains(t, (<-flush).err, ended)
		require.ErrorContains(t, b.Flush(forever), ended)

		require.NoError(t, q.TryEnqueue(5))
		q.Close()
		for range b.All(forever) {
			flush = startFlush(forever, b)
			break
		}
		require.NoError(t, (<-flush).err, "that turn had the last item")
		require.NoError(t, b.Flush(forever))
	})
}

func TestABatcherRefusesASecondLoopAndASizeBelowOne(t *testing.T) {
	q := full(t, all[0], 1)
	require.PanicsWithValue(t, "ringq: NewBatcher needs a size of at least 1, not 0", func() { ringq.NewBatcher(q, 0, 0) })
	b := ringq.NewBatcher(q, 1, 0)
	for range b.All(forever) {
		require.PanicsWithValue(t, "ringq: a Batcher runs one loop at a time", func() { b.All(forever)(nil) })
		break
	}
}

// A flush must also get past another producer's claim, behind which a try would say empty.
func TestEachOfManyFlushesCoversItsCallersItems(t *testing.T) {
	const producers = 4
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 16)
		b := ringq.NewBatcher(q.Queue, 5, time.Hour)
		var written [producers]atomic.Int64
		go func() {
			qt.Together(producers, func(id int) {
				for sent := range int64(qt.Scale(1000)) {
					assert.NoError(t, q.Enqueue(forever, uint64(id)))
					if sent%3 == 0 {
						assert.NoError(t, b.Flush(forever))
						assert.Equal(t, sent+1, written[id].Load())
					}
				}
			})
			q.Close()
		}()
		for batch := range b.All(forever) {
			for _, id := range batch {
				written[id].Add(1)
			}
		}
	})
}
