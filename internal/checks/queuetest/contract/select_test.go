package contract

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

func enqueueByCall(q qt.Queue) error { return q.Enqueue(forever, 1) }

// requireShares has some goroutines repeat their calls, while the other side gives them one turn at a time.
// Each must get at least a tenth of the turns.
func requireShares(t *testing.T, q qt.Queue, otherSide func(qt.Queue) error, calls ...func(qt.Queue) error) {
	const turns = 400
	shares := make([]int, len(calls))
	var workers sync.WaitGroup
	for i, call := range calls {
		workers.Go(func() {
			for call(q) == nil {
				shares[i]++
			}
		})
	}
	for range turns {
		synctest.Wait()
		require.NoError(t, otherSide(q))
	}
	q.Close()
	workers.Wait()
	for _, share := range shares {
		require.GreaterOrEqual(t, share, turns/10, "the shares are %v", shares)
	}
}

func TestASelectorHasItsShareBesideWaitingCalls(t *testing.T) {
	t.Run("producers", func(t *testing.T) {
		inBubble(t, manyProducers, func(t *testing.T, s qt.Subject) {
			requireShares(t, full(t, s, 4), dequeueByCall, enqueueByCall, enqueueByCall, enqueueBySelect)
		})
	})
	t.Run("consumers", func(t *testing.T) {
		inBubble(t, manyConsumers, func(t *testing.T, s qt.Subject) {
			requireShares(t, s.Make(t, 4), enqueueByCall, dequeueByCall, dequeueByCall, dequeueBySelect)
		})
	})
}

// On one processor, goroutines that are woken together always run in the same order.
func TestSelectorsShareAmongThemselves(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	inBubble(t, manyConsumers, func(t *testing.T, s qt.Subject) {
		requireShares(t, s.Make(t, 4), enqueueByCall, dequeueBySelect, dequeueBySelect, dequeueBySelect)
	})
}

func TestASelectorThatHasLeftHoldsUpNoWaiter(t *testing.T) {
	inBubble(t, all, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		q.Readable()
		consumer := startReceive(forever, q, qt.Dequeue)
		synctest.Wait()
		before := time.Now()
		put(t, q, 7)
		requireMoved(t, consumer, 7)
		require.Zero(t, time.Since(before))
	})
}

// bulky takes so long to copy that a selector could make hundreds of turns meanwhile.
type bulky [256 << 10]byte

// copier is a side of a queue of bulky items.
type copier struct {
	ready func() <-chan struct{}
	try   func([]bulky) (int, error)
}

// requireFewTurns has the other side make one call after another, so that the selectors meet them in flight.
func requireFewTurns(t *testing.T, selectors int, selecting, other copier, end func()) {
	const items, mostTurnsEach = 100, 20
	var turns atomic.Int64
	qt.Together(selectors+1, func(id int) {
		item := make([]bulky, 1)
		if id == selectors {
			for moved := 0; moved < items; runtime.Gosched() {
				n, _ := other.try(item)
				moved += n
			}
			end()
			return
		}
		for isOpen := true; isOpen; turns.Add(1) {
			<-selecting.ready()
			_, err := selecting.try(item)
			isOpen = !errors.Is(err, ringq.ErrClosed)
		}
	})
	require.Less(t, turns.Load(), int64(selectors*items*mostTurnsEach))
}

func TestSelectorsDoNotSpinWhileAnItemIsBeingCopied(t *testing.T) {
	eachOf(t, bykind.Of[bulky](), func(t *testing.T, kind qt.Kind, newQueue func(int) ringq.Queue[bulky]) {
		q := newQueue(4)
		requireFewTurns(t, kind.Consumers(2), copier{q.Readable, q.TryDequeueBatch}, copier{try: q.TryEnqueueBatch}, q.Close)
		if !kind.Overwrites {
			q = newQueue(4)
			requireFewTurns(t, kind.Producers(2), copier{q.Writable, q.TryEnqueueBatch}, copier{try: q.TryDequeueBatch}, q.Close)
		}
	})
}
