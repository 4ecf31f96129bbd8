//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

// An item is | producer | serial number |.
const serialBits = 32

// language is one party to a queue.
type language struct {
	send    func(q shared, items []uint64) error
	receive func(q shared, most int) ([]uint64, error) // until it fails
}

var (
	c = language{
		send: func(q shared, items []uint64) error {
			_, err := q.c.Send(cpeer.Forever, items...)
			return err
		},
		receive: func(q shared, most int) ([]uint64, error) { return q.c.Receive(cpeer.Forever, most) },
	}
	golang = language{
		send: func(q shared, items []uint64) error {
			calls := []qt.Call{qt.Enqueue, qt.EnqueueBatch, qt.TryEnqueue}
			_, err := takeTurns(items, func(turn int, items []uint64) (int, error) {
				return q.Send(forever, calls[turn%len(calls)], items)
			}, q.Writable)
			return err
		},
		receive: func(q shared, most int) ([]uint64, error) {
			calls := []qt.Call{qt.Dequeue, qt.DequeueBatch, qt.TryDequeue}
			return takeTurns(make([]uint64, most), func(turn int, into []uint64) (int, error) {
				return q.Receive(forever, calls[turn%len(calls)], into)
			}, q.Readable)
		},
	}
)

// takeTurns moves a few items at a time, and waits for the signal after a try that could not.
func takeTurns(items []uint64, move func(int, []uint64) (int, error), signal func() <-chan struct{}) ([]uint64, error) {
	moved := 0
	for turn := 0; moved < len(items); turn++ {
		n, err := move(turn, items[moved:min(moved+7, len(items))])
		moved += n
		if errors.Is(err, ringq.ErrFull) || errors.Is(err, ringq.ErrEmpty) {
			<-signal()
		} else if err != nil {
			return items[:moved], err
		}
	}
	return items, nil
}

// exchange sends items from the producers to the consumers, and accounts for each one.
func exchange(t *testing.T, q shared, producers, consumers []language) {
	each := qt.Scale(2000)
	var sent []uint64
	var producing, consuming sync.WaitGroup
	for i, producer := range producers {
		items := count(uint64(i)<<serialBits, each)
		sent = append(sent, items...)
		producing.Go(func() { assert.NoError(t, producer.send(q, items)) })
	}
	received := make([][]uint64, len(consumers))
	for i, consumer := range consumers {
		consuming.Go(func() {
			var err error
			received[i], err = consumer.receive(q, len(sent)+1)
			assert.Same(t, ringq.ErrClosed, err)
		})
	}
	producing.Wait()
	q.Close()
	consuming.Wait()

	lost := missing(t, sent, received...)
	require.Len(t, lost, int(q.c.Dropped()))
	require.NotContains(t, lost, sent[len(sent)-1])
}

// missing returns the items that no consumer has. Each consumer must have each producer's items
// in order, and no item may arrive twice, or without being sent.
func missing(t *testing.T, sent []uint64, received ...[]uint64) []uint64 {
	t.Helper()
	unseen := make(map[uint64]bool, len(sent))
	for _, item := range sent {
		unseen[item] = true
	}
	for _, items := range received {
		latest := map[uint64]uint64{}
		for _, item := range items {
			if producer := item >> serialBits; !unseen[item] || item < latest[producer] {
				t.Fatalf("item %#x, after %#x, is doubled, out of order or was never sent", item, latest[producer])
			}
			latest[item>>serialBits] = item
			delete(unseen, item)
		}
	}
	return slices.DeleteFunc(slices.Clone(sent), func(item uint64) bool { return !unseen[item] })
}

func TestItemsPassOnceAndInOrderBetweenTheLanguages(t *testing.T) {
	both := []language{golang, c}
	for _, capacity := range []int{3, 100} {
		t.Run(fmt.Sprint("C to Go/", capacity), func(t *testing.T) {
			eachWay(t, capacity, func(t *testing.T, q shared) { exchange(t, q, both[1:], both[:1]) })
		})
		t.Run(fmt.Sprint("Go to C/", capacity), func(t *testing.T) {
			eachWay(t, capacity, func(t *testing.T, q shared) { exchange(t, q, both[:1], both[1:]) })
		})
	}
	t.Run("both on a side", func(t *testing.T) {
		eachWay(t, 10, func(t *testing.T, q shared) { exchange(t, q, both[:q.Producers(2)], both[:q.Consumers(2)]) })
	})
}

func TestSharedQueuesKeepTheContractAmongGoroutines(t *testing.T) {
	eachWay(t, 4, func(t *testing.T, q shared) {
		if q.Overwrites {
			exchange(t, q, []language{golang}, []language{golang})
			return
		}
		q.WorksInPlace = false // as a File does not
		_, err := qt.Traffic{Producers: 3, Consumers: 3, Items: qt.Scale(2000), Cancel: true}.Run(q.Queue)
		require.NoError(t, err)
	})
}

func TestItemsAreFilledAndReadInPlaceAcrossTheBoundary(t *testing.T) {
	defer watch(t)()
	for _, way := range []string{"Export", "Import"} {
		q := ways[way](t, kinds.Overwrite, 4)
		nodes := q.Queue.Queue.(*ringq.Overwrite[uint64])

		wait := qt.Start(func() error {
			items, err := q.c.Receive(cpeer.Forever, 1)
			assert.Equal(t, []uint64{7}, items)
			return err
		})
		consumers.untilAsleep(q.c)
		*nodes.EnqueuePrepare() = 7
		require.NoError(t, nodes.EnqueueCommit())
		require.NoError(t, wait())

		var held *uint64
		wait = qt.Start(func() (err error) {
			held, err = nodes.DequeuePrepare(forever)
			return err
		})
		consumers.untilAsleep(q.c)
		require.NoError(t, c.send(q, []uint64{8}))
		require.NoError(t, wait())
		require.NoError(t, c.send(q, count(100, 50)))
		require.Equal(t, uint64(8), *held, "C overwrote the item that Go holds")
		nodes.DequeueCommit()
		require.Equal(t, uint64(50-4), nodes.Dropped())
	}
}
