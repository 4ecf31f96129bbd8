package contract

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

var (
	all           = qt.All
	refusing      = all.Where(func(k qt.Kind) bool { return !k.Overwrites })
	overwriting   = all.Where(func(k qt.Kind) bool { return k.Overwrites })
	exact         = all.Where(func(k qt.Kind) bool { return k.IsLockFree || k.WaitsForSlot })
	evicting      = all.Where(func(k qt.Kind) bool { return k.Evicts })
	manyProducers = all.Where(func(k qt.Kind) bool { return !k.OneProducer })
	manyConsumers = all.Where(func(k qt.Kind) bool { return !k.OneConsumer })

	forever          = context.Background()
	waitingSendCalls = []qt.Call{qt.Enqueue, qt.EnqueueBatch}
)

var ofPointers = bykind.Of[*qt.Record]()

// eachOf runs a test on the fourteen queues, for items that it must see with their own type.
func eachOf[T any](t *testing.T, makers bykind.Makers[T], test func(t *testing.T, kind qt.Kind, newQueue func(capacity int) ringq.Queue[T])) {
	for pkg, maker := range map[string]bykind.Maker[T]{"pure": makers.Pure, "ringq": makers.C} {
		for _, kind := range kinds.All {
			t.Run(pkg+"/"+kind.Name, func(t *testing.T) {
				defer qt.Watchdog(t.Name()).Stop()
				test(t, kind, func(capacity int) ringq.Queue[T] {
					q, err := maker(kind, capacity)
					require.NoError(t, err)
					return q
				})
			})
		}
	}
}

// numbers returns n numbers that count up from first.
func numbers(first, n int) []uint64 {
	items := make([]uint64, n)
	for i := range items {
		items[i] = uint64(first + i)
	}
	return items
}

func put(t *testing.T, q qt.Queue, items ...uint64) {
	t.Helper()
	for _, item := range items {
		require.NoError(t, q.TryEnqueue(item))
	}
}

// drain dequeues until that fails.
func drain(q qt.Queue) (items []uint64) {
	for {
		item, err := q.TryDequeue()
		if err != nil {
			return items
		}
		items = append(items, item)
	}
}

// full returns a full queue that holds 1, 2, 3 and so on.
func full(t *testing.T, s qt.Subject, capacity int) qt.Queue {
	q := s.Make(t, capacity)
	put(t, q, numbers(1, capacity)...)
	return q
}

// result is what a call moved, and its error.
type result struct {
	items []uint64
	err   error
}

// start makes a call in a goroutine that awaitSleepers knows.
func start(call func() result) <-chan result {
	done := make(chan result, 1)
	go func() { done <- call() }()
	return done
}

func startSend(ctx context.Context, q qt.Queue, call qt.Call, items ...uint64) <-chan result {
	return start(func() result {
		n, err := q.Send(ctx, call, items)
		return result{items[:n], err}
	})
}

func startReceive(ctx context.Context, q qt.Queue, call qt.Call) <-chan result {
	return start(func() result {
		into := make([]uint64, 1)
		n, err := q.Receive(ctx, call, into)
		return result{into[:n], err}
	})
}

// requireMoved waits for a call, which must succeed with these items.
func requireMoved(t *testing.T, call <-chan result, items ...uint64) {
	t.Helper()
	require.Equal(t, result{items: items}, <-call)
}

// requireFailed waits for a call, which must move nothing. All gives no error, and just ends.
func requireFailed(t *testing.T, call qt.Call, done <-chan result, want error) {
	t.Helper()
	if call == qt.Range {
		want = nil
	}
	require.Equal(t, result{[]uint64{}, want}, <-done, call)
}

// sleepers counts the goroutines from start that are asleep, in a dump of all stacks.
func sleepers(dump string) (n int) {
	for stack := range strings.SplitSeq(dump, "\n\n") {
		_, state, _ := strings.Cut(stack, "[")
		isAsleep := strings.HasPrefix(state, "select") || strings.HasPrefix(state, "chan receive") || strings.HasPrefix(state, "sync.Cond.Wait")
		if _, creator, _ := strings.Cut(stack, "\ncreated by "); isAsleep && strings.Contains(creator, "/contract.start ") {
			n++
		}
	}
	return n
}

// awaitSleepers returns once n goroutines from start are asleep in Go's scheduler. One that
// spins, polls with a timer, or holds a thread in C does not count.
func awaitSleepers(n int) {
	stacks := make([]byte, (n+8)<<12)
	for pause := 20 * time.Microsecond; ; pause = min(2*pause, 50*time.Millisecond) {
		runtime.Gosched()
		size := runtime.Stack(stacks, true)
		if sleepers(string(stacks[:size])) >= n {
			return
		}
		time.Sleep(pause)
	}
}
