package contract

import (
	"context"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

func TestNoAllocationPerItem(t *testing.T) {
	t.Run("uint64", func(t *testing.T) { checkAllocations(t, bykind.Numbers, 7) })
	t.Run("64 bytes", func(t *testing.T) { checkAllocations(t, qt.Records.Makers, qt.Record{7}) })
	t.Run("pointer", func(t *testing.T) { checkAllocations(t, ofPointers, new(qt.Record)) })
}

func checkAllocations[T any](t *testing.T, makers bykind.Makers[T], item T) {
	eachOf(t, makers, func(t *testing.T, kind qt.Kind, newQueue func(int) ringq.Queue[T]) {
		const items = 100
		q, batch := newQueue(items), slices.Repeat([]T{item}, items)
		each := func(calls func()) func() {
			return func() {
				for range items {
					calls()
				}
			}
		}
		rounds := map[string]func(){
			"try":       each(func() { _ = q.TryEnqueue(item); _, _ = q.TryDequeue(); _, _ = q.TryDequeue() }),
			"wait":      each(func() { _ = q.Enqueue(forever, item); _, _ = q.Dequeue(forever) }),
			"select":    each(func() { <-q.Writable(); _ = q.TryEnqueue(item); <-q.Readable(); _, _ = q.TryDequeue() }),
			"try batch": func() { _, _ = q.TryEnqueueBatch(batch); _, _ = q.TryDequeueBatch(batch) },
			"batch":     func() { _, _ = q.EnqueueBatch(forever, batch); _, _ = q.DequeueBatch(forever, batch) },
		}
		if o, ok := q.(qt.Overwriter[T]); ok {
			rounds["drop"] = each(func() { _ = q.TryEnqueue(item) })
			rounds["in place"] = each(func() {
				*o.EnqueuePrepare() = item
				_ = o.EnqueueCommit()
				_, _ = o.DequeuePrepare(forever)
				o.DequeueCommit()
			})
		}
		allowed := 0.0
		if kind.IsLockFree {
			allowed = items // the price of staying lock-free
		}
		for name, round := range rounds {
			assert.LessOrEqual(t, testing.AllocsPerRun(5, round), allowed, name)
		}

		const perLoop = 10
		assert.LessOrEqual(t, testing.AllocsPerRun(5, func() {
			_, _ = q.TryEnqueueBatch(batch)
			for range q.All(forever) {
				if q.Len() == 0 {
					break
				}
			}
		}), allowed+perLoop, "All")
	})
}

// In a rally on one processor, every item is waited for.
func TestNoAllocationPerWait(t *testing.T) {
	const items = 1000
	all.Where(func(k qt.Kind) bool { return !k.IsLockFree }).Run(t, func(t *testing.T, s qt.Subject) {
		a, b, w := s.Make(t, 1), s.Make(t, 1), waitings[0]
		allocations := testing.AllocsPerRun(1, func() { rally(t, items, a, b, w.enqueue, w.dequeue) })
		require.Less(t, allocations, items/10.0)
	})
}

func TestAbandonedWaitsLeaveNothingBehind(t *testing.T) {
	const waits = 1000
	all.Run(t, func(t *testing.T, s qt.Subject) {
		empty, filled, done := s.Make(t, 1), full(t, s, 1), qt.Cancelled()
		before := liveObjects()
		for range waits {
			empty.Readable()
			filled.Writable()
			_, _ = empty.Dequeue(done)
			_ = filled.Enqueue(done, 1)
		}
		require.Less(t, liveObjects()-before, int64(waits/2))
		runtime.KeepAlive([]qt.Queue{empty, filled})
	})
}

func liveObjects() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapObjects)
}

type pointerQueue = ringq.Queue[*qt.Record]

// offer tries to enqueue a new object, and returns a way to tell if anyone still has it.
func offer(q pointerQueue, batch bool) weak.Pointer[qt.Record] {
	object := &qt.Record{7}
	if batch {
		_, _ = q.EnqueueBatch(qt.Cancelled(), []*qt.Record{object})
	} else {
		_ = q.TryEnqueue(object)
	}
	return weak.Make(object)
}

func TestQueueKeepsAnItemAliveOnlyWhileItIsInside(t *testing.T) {
	exits := map[string]func(pointerQueue){
		"TryDequeue":      func(q pointerQueue) { _, _ = q.TryDequeue() },
		"Dequeue":         func(q pointerQueue) { _, _ = q.Dequeue(forever) },
		"TryDequeueBatch": func(q pointerQueue) { _, _ = q.TryDequeueBatch(make([]*qt.Record, 2)) },
		"DequeueBatch":    func(q pointerQueue) { _, _ = q.DequeueBatch(forever, make([]*qt.Record, 2)) },
		"All":             func(q pointerQueue) { q.Close(); _ = slices.Collect(q.All(forever)) },
	}
	eachOf(t, ofPointers, func(t *testing.T, kind qt.Kind, newQueue func(int) pointerQueue) {
		queues, objects := map[string]pointerQueue{}, map[string]weak.Pointer[qt.Record]{}
		for name := range exits {
			queues[name] = newQueue(2)
			objects[name] = offer(queues[name], false)
		}
		runtime.GC()
		for name, exit := range exits {
			require.NotNil(t, objects[name].Value(), "collected while in the queue")
			exit(queues[name])
		}
		runtime.GC()
		for name, object := range objects {
			assert.Nil(t, object.Value(), "%s kept after %s", kind.Name, name)
		}
		runtime.KeepAlive(queues)
	})
}

func TestQueueLetsGoOfItemsThatItDropsOrRefuses(t *testing.T) {
	eachOf(t, ofPointers, func(t *testing.T, kind qt.Kind, newQueue func(int) pointerQueue) {
		for _, batch := range []bool{false, true} {
			open, closed := newQueue(1), newQueue(1)
			closed.Close()
			first, second, late := offer(open, batch), offer(open, batch), offer(closed, batch)
			runtime.GC()
			assert.Equal(t, kind.Overwrites, first.Value() == nil, "the first item")
			assert.Equal(t, kind.Overwrites, second.Value() != nil, "the second item")
			assert.Nil(t, late.Value(), "the item refused by a closed queue")
			runtime.KeepAlive([]pointerQueue{open, closed})
		}
	})
}

func TestAbandonedQueueIsCollectedWithItsItems(t *testing.T) {
	eachOf(t, ofPointers, func(_ *testing.T, _ qt.Kind, newQueue func(int) pointerQueue) {
		for object := offer(newQueue(2), false); object.Value() != nil; {
			runtime.GC() // the watchdog fails the test if this never ends
		}
	})
}

// Each queue is filled, so that its pages are resident. No collection is asked for in the loop:
// the queues' own size must prompt it.
func TestMakingAndDroppingLargeQueuesDoesNotGrowTheProcess(t *testing.T) {
	if qt.Race {
		t.Skip("it has one goroutine, and would measure the detector's own memory")
	}
	type page [4096]byte
	const pages, queues = 256, 64
	batch := make([]page, pages)
	eachOf(t, bykind.Of[page](), func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[page]) {
		debug.FreeOSMemory()
		before := qt.Footprint()
		for range queues {
			require.Equal(t, moved(pages, nil), moved(newQueue(pages).TryEnqueueBatch(batch)))
		}
		require.Less(t, qt.Footprint()-before, int64(queues*pages*len(page{})*3/4))
	})
}

// Nothing but the sleeping call refers to the queue while the collector runs and new queues take
// whatever memory it frees.
func TestQueueOutlivesACallThatIsItsLastUse(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		ctx, cancel := context.WithCancel(forever)
		consumer := startReceive(ctx, s.Make(t, 100), qt.Dequeue)
		awaitSleepers(1)
		for range 2 {
			runtime.GC()
			full(t, s, 100)
		}
		cancel()
		requireFailed(t, qt.Dequeue, consumer, context.Canceled)
	})
}

func TestLastUseOfAQueueIsSafeWhileTheCollectorRuns(t *testing.T) {
	ctx, cancel := context.WithCancel(forever)
	defer cancel()
	defer debug.SetGCPercent(debug.SetGCPercent(1))
	items := numbers(1, 500)
	all.Run(t, func(t *testing.T, s qt.Subject) {
		qt.Together(2, func(int) {
			for range qt.Scale(100) {
				q, got := s.Make(t, len(items)), make([]uint64, len(items))
				_, _ = q.EnqueueBatch(ctx, items)
				_, _ = q.DequeueBatch(ctx, got)
				assert.True(t, slices.Equal(items, got))
			}
		})
	})
}

func TestPreparedPointerOutlivesItsQueue(t *testing.T) {
	overwriting.Run(t, func(t *testing.T, s qt.Subject) {
		read, err := full(t, s, 100).DequeuePrepare(forever)
		require.NoError(t, err)
		for range 4 {
			runtime.GC()
			put(t, s.Make(t, 100), numbers(500, 200)...)
		}
		require.Equal(t, uint64(1), read())
	})
}

// A waiter outlives its call, as a spare.
func TestQueueLetsGoOfAnItemThatWasWaitedFor(t *testing.T) {
	eachOf(t, ofPointers, func(t *testing.T, kind qt.Kind, newQueue func(int) pointerQueue) {
		q := newQueue(1)
		var objects []weak.Pointer[qt.Record]
		for range 2 { // the second wait reuses the first one's waiter
			consumer := start(func() result { _, err := q.Dequeue(forever); return result{err: err} })
			awaitSleepers(1)
			objects = append(objects, offer(q, false))
			require.NoError(t, (<-consumer).err)
		}
		for i := 0; i < 2 && !kind.Overwrites; i++ {
			objects = append(objects, offer(q, false))
			producer := start(func() result {
				object := new(qt.Record)
				objects = append(objects, weak.Make(object))
				return result{err: q.Enqueue(forever, object)}
			})
			awaitSleepers(1)
			_, _ = q.Dequeue(forever)
			_, _ = q.Dequeue(forever)
			require.NoError(t, (<-producer).err)
		}
		runtime.GC()
		for i, object := range objects {
			assert.Nil(t, object.Value(), "object %d", i)
		}
		runtime.KeepAlive(q)
	})
}
