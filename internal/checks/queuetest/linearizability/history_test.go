package linearizability

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

const (
	perSide        = 2  // producers, and as many consumers
	callsPerClient = 30 // more would make the search slow
)

// Every answer of LFQ and Seq counts. The others may say full or empty early, so only what they move does.
func TestHistoriesAreLinearizable(t *testing.T) {
	qt.All.Run(t, func(t *testing.T, s qt.Subject) {
		for round := range qt.Scale(200) {
			capacity := 1 + round%4
			history := record(s.Make(t, capacity), uint64(round))
			if !s.IsLockFree && !s.WaitsForSlot {
				history = slices.DeleteFunc(history, func(op porcupine.Operation) bool {
					e := op.Input.(event)
					return e.err != nil || e.verb == closeQueue
				})
			}
			if !porcupine.CheckOperations(sequential(s.Kind, capacity), history) {
				t.Fatalf("at capacity %d, no order explains:\n%+v", capacity, history)
			}
		}
	})
}

// client makes calls, and notes on a shared clock when each began and ended.
type client struct {
	q       qt.Queue
	id      int
	clock   *atomic.Int64
	random  *rand.Rand
	history []porcupine.Operation
}

// record returns a history that ends with the queue closed and drained.
func record(q qt.Queue, seed uint64) (history []porcupine.Operation) {
	producers := q.Producers(perSide)
	clients := make([]client, producers+q.Consumers(perSide))
	var clock atomic.Int64
	qt.Together(len(clients), func(id int) {
		c := &clients[id]
		*c = client{q: q, id: id, clock: &clock, random: rand.New(rand.NewPCG(seed, uint64(id)))}
		for range callsPerClient {
			switch {
			case id >= producers:
				c.move(dequeue, qt.ReceiveCalls(q.Kind), q.Receive)
			case q.Evicts && seed%3 == 0 && c.random.IntN(2) == 0:
				c.force()
			default:
				c.move(enqueue, qt.SendCalls(q.Kind), q.Send)
			}
		}
		if seed%2 == 0 {
			c.close() // the first to finish races those that go on
		}
	})
	clients[0].close()
	for range q.Cap() + 1 {
		clients[0].move(dequeue, []qt.Call{qt.TryDequeue}, q.Receive)
	}
	for _, c := range clients {
		history = append(history, c.history...)
	}
	return history
}

func (c *client) close() {
	began := c.clock.Add(1)
	c.q.Close()
	c.note(began, c.clock.Add(1), event{verb: closeQueue})
}

func (c *client) force() {
	began := c.clock.Add(1)
	e := event{verb: force, item: uint64(2 * began)}
	e.evicted, e.hasEvicted, e.err = c.q.ForceEnqueue(e.item)
	c.note(began, c.clock.Add(1), e)
}

// move makes one of the calls. A batch counts as one call for each item, all in the same interval. One that
// is a try, and ends short, has also been refused.
func (c *client) move(v verb, calls []qt.Call, do func(context.Context, qt.Call, []uint64) (int, error)) {
	call := calls[c.random.IntN(len(calls))]
	began := c.clock.Add(1)
	items := []uint64{uint64(2 * began), uint64(2*began + 1)}
	if c.random.IntN(4) == 0 {
		runtime.Gosched() // calls then overlap even on one processor
	}
	moved, err := do(qt.Cancelled(), call, items)
	ended := c.clock.Add(1)

	for _, item := range items[:moved] {
		c.note(began, ended, event{verb: v, item: item})
	}
	if (call == qt.TryEnqueueBatch || call == qt.TryDequeueBatch) && moved == 1 {
		c.note(began, ended, event{verb: v, err: errCutShort})
	}
	if errors.Is(err, context.Canceled) { // it would have waited
		err = map[verb]error{enqueue: ringq.ErrFull, dequeue: ringq.ErrEmpty}[v]
	}
	if err != nil {
		c.note(began, ended, event{verb: v, err: err})
	}
}

func (c *client) note(began, ended int64, e event) {
	c.history = append(c.history, porcupine.Operation{ClientId: c.id, Input: e, Call: began, Return: ended})
}
