package contract

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// A waiting is a way to wait: inside a call, or in a select between tries.
type waiting struct {
	name    string
	races   int
	enqueue func(qt.Queue) error
	dequeue func(qt.Queue) error
}

var waitings = []waiting{
	{"call", 100_000, func(q qt.Queue) error { return q.Enqueue(forever, 1) }, dequeueByCall},
	{"select", 10_000, enqueueBySelect, dequeueBySelect},
}

func dequeueByCall(q qt.Queue) error {
	_, err := q.Dequeue(forever)
	return err
}

func enqueueBySelect(q qt.Queue) error {
	for {
		<-q.Writable()
		if err := q.TryEnqueue(1); !errors.Is(err, ringq.ErrFull) {
			return err
		}
	}
}

func dequeueBySelect(q qt.Queue) error {
	for {
		<-q.Readable()
		if _, err := q.TryDequeue(); !errors.Is(err, ringq.ErrEmpty) {
			return err
		}
	}
}

// rally has two goroutines unblock each other in turn through two queues, so each unblocking races
// the start of a wait, and no later call can rescue a waiter that it missed.
func rally(t *testing.T, races int, a, b qt.Queue, unblock, wait func(qt.Queue) error) {
	qt.Together(2, func(id int) {
		for range races / 2 {
			var err error
			if id == 0 {
				err = errors.Join(unblock(a), wait(b))
			} else {
				err = errors.Join(wait(a), unblock(b))
			}
			if err != nil {
				t.Error(err)
				a.Close()
				b.Close()
				return
			}
		}
	})
}

func TestEnqueueRacingAWaitAlwaysWakesIt(t *testing.T) {
	for _, w := range waitings {
		t.Run(w.name, func(t *testing.T) {
			all.Run(t, func(t *testing.T, s qt.Subject) {
				rally(t, qt.Scale(w.races), s.Make(t, 1), s.Make(t, 1), w.enqueue, w.dequeue)
			})
		})
	}
}

func TestDequeueRacingAWaitAlwaysWakesIt(t *testing.T) {
	for _, w := range waitings {
		t.Run(w.name, func(t *testing.T) {
			refusing.Run(t, func(t *testing.T, s qt.Subject) {
				rally(t, qt.Scale(w.races), full(t, s, 1), full(t, s, 1), w.dequeue, w.enqueue)
			})
		})
	}
}

// The item may go to the waiter that is being cancelled. If it does not, the other must get it.
func TestCancelledWaiterPassesItsWakeUpOn(t *testing.T) {
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		for range qt.Scale(40) {
			ctx, cancel := context.WithCancel(forever)
			leaving := startReceive(ctx, q, qt.Dequeue)
			awaitSleepers(1)
			staying := startReceive(forever, q, qt.Dequeue)
			awaitSleepers(2)
			cancel()
			put(t, q, 7)
			if (<-leaving).err == nil {
				put(t, q, 7)
			}
			requireMoved(t, staying, 7)
		}
	})
}

func TestReadableIsReadyOnceThereIsAnItem(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 2)
		for _, call := range qt.SendCalls(s.Kind) {
			earlier := q.Readable()
			require.False(t, qt.IsReady(earlier))
			requireMoved(t, startSend(forever, q, call, 7), 7)
			<-earlier
			require.True(t, qt.IsReady(q.Readable()))
			require.True(t, qt.IsReady(q.Readable()), "looking takes nothing away")
			require.Equal(t, []uint64{7}, drain(q))
		}
	})
}

func TestWritableIsReadyOnceThereIsRoom(t *testing.T) {
	refusing.Run(t, func(t *testing.T, s qt.Subject) {
		q := full(t, s, 1)
		for _, call := range qt.ReceiveCalls(s.Kind) {
			earlier := q.Writable()
			require.False(t, qt.IsReady(earlier))
			requireMoved(t, startReceive(forever, q, call), 1)
			<-earlier
			require.True(t, qt.IsReady(q.Writable()))
			require.True(t, qt.IsReady(q.Writable()), "looking takes nothing away")
			put(t, q, 1)
		}
	})
}

func TestSeveralSelectorsAreAllServed(t *testing.T) {
	serve := func(t *testing.T, q qt.Queue, selector, server func(qt.Queue) error) {
		var selectors []<-chan result
		for range 3 {
			selectors = append(selectors, start(func() result { return result{err: selector(q)} }))
		}
		awaitSleepers(len(selectors))
		for range selectors {
			assert.NoError(t, server(q))
		}
		gather(t, selectors)
	}
	manyConsumers.Run(t, func(t *testing.T, s qt.Subject) {
		serve(t, s.Make(t, 3), dequeueBySelect, enqueueBySelect)
	})
	manyProducers.Run(t, func(t *testing.T, s qt.Subject) {
		serve(t, full(t, s, 3), enqueueBySelect, dequeueBySelect)
	})
}

// A select that takes another case, or does not act on this one, must cost no one a wake-up.
func TestSelectorThatWalksAwayTakesNoWakeUpWithIt(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		q.Readable()
		onlooker := start(func() result { <-q.Readable(); return result{} })
		awaitSleepers(1)
		consumer := startReceive(forever, q, qt.Dequeue)
		awaitSleepers(2)
		put(t, q, 7)
		requireMoved(t, consumer, 7)
		q.Close()
		requireMoved(t, onlooker)
	})
}
