package queuetest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/ringq/ringq"
)

// Traffic is a concurrent run in which each call is picked at random: tries with a select,
// waits, batches, All, and prepare with commit. It ends when the queue is closed and drained.
type Traffic struct {
	Producers, Consumers int  // at most; a kind that allows only one gets one
	Items                int  // for each producer, unless the queue is closed first
	CloseAfter           int  // if not zero, a consumer that has had this many closes the queue
	Cancel               bool // some waits get a deadline of microseconds
	Seed                 uint64
}

// Tally stands for a set of items.
type Tally struct {
	Count, Checksum uint64
}

func (t *Tally) add(item uint64) {
	// Mixed, so that a lost item and a doubled one do not cancel out.
	item *= 0x9e3779b97f4a7c15
	t.Count++
	t.Checksum += (item ^ item>>32) * 0xd6e8feb86659fd93
}

// An item is | producer | its serial number, from 1 |.
const (
	serialBits   = 40
	largestBatch = 64
)

// Run returns the items delivered. The error says which promise the queue broke: each accepted
// item once, each producer's order, or Len within bounds.
func (tr Traffic) Run(q Queue) (Tally, error) {
	producers := tr.workers(q, 0, q.Producers(tr.Producers))
	consumers := tr.workers(q, len(producers), q.Consumers(tr.Consumers))
	var producing, consuming sync.WaitGroup
	for _, w := range consumers {
		consuming.Go(func() { w.finish(w.consume(len(producers))) })
	}
	for _, w := range producers {
		producing.Go(func() { w.finish(w.produce()) })
	}
	producing.Wait()
	q.Close()
	consuming.Wait()

	sent, sendErr := total(producers)
	got, receiveErr := total(consumers)
	err := errors.Join(sendErr, receiveErr)
	if err == nil && (got.Count+q.Dropped() != sent.Count || q.Dropped() == 0 && got != sent || q.Len() != 0) {
		err = fmt.Errorf("accepted %+v, but delivered %+v, dropped %d and kept %d", sent, got, q.Dropped(), q.Len())
	}
	if err != nil {
		return got, fmt.Errorf("capacity %d, %+v: %w", q.Cap(), tr, err)
	}
	return got, nil
}

type worker struct {
	Traffic
	q      Queue
	id     uint64
	random *rand.Rand
	buffer [largestBatch]uint64
	tally  Tally
	err    error
}

func (tr Traffic) workers(q Queue, firstID, n int) []*worker {
	workers := make([]*worker, n)
	for i := range workers {
		id := uint64(firstID + i)
		workers[i] = &worker{Traffic: tr, q: q, id: id, random: rand.New(rand.NewPCG(tr.Seed, id))}
	}
	return workers
}

func total(workers []*worker) (sum Tally, err error) {
	for _, w := range workers {
		sum.Count += w.tally.Count
		sum.Checksum += w.tally.Checksum
		err = errors.Join(err, w.err)
	}
	return sum, err
}

func (w *worker) finish(err error) {
	if err != nil && !errors.Is(err, ringq.ErrClosed) {
		w.err = err
		w.q.Close() // so that the others end too
	}
}

func (w *worker) produce() (err error) {
	calls := SendCalls(w.q.Kind)
	for left := w.Items; left > 0 && err == nil; {
		call, items := w.pick(calls, left)
		for i := range items {
			items[i] = w.id<<serialBits | (w.tally.Count + uint64(i) + 1)
		}
		var moved int
		moved, err = w.call(w.q.Send, call, items)
		for _, item := range items[:moved] {
			w.tally.add(item)
		}
		left -= moved
	}
	return err
}

func (w *worker) consume(producers int) (err error) {
	calls := ReceiveCalls(w.q.Kind)
	latest := make([]uint64, producers)
	for err == nil {
		call, items := w.pick(calls, largestBatch)
		var moved int
		moved, err = w.call(w.q.Receive, call, items)
		for _, item := range items[:moved] {
			producer := item >> serialBits
			if producer >= uint64(producers) || item <= latest[producer] {
				return fmt.Errorf("%s gave %#x after %#x", call, item, latest)
			}
			latest[producer] = item
			w.tally.add(item)
		}
		if w.CloseAfter > 0 && w.tally.Count >= uint64(w.CloseAfter) {
			w.q.Close()
		}
	}
	if errors.Is(err, ringq.ErrClosed) {
		if item, again := w.q.TryDequeue(); !errors.Is(again, ringq.ErrClosed) {
			return fmt.Errorf("after ErrClosed, a dequeue gave %#x and %q", item, fmt.Sprint(again))
		}
	}
	return err
}

func (w *worker) pick(calls []Call, most int) (Call, []uint64) {
	call := calls[w.random.IntN(len(calls))]
	if !call.IsBatch() {
		return call, w.buffer[:1]
	}
	return call, w.buffer[:1+w.random.IntN(min(most, largestBatch))]
}

// call makes one call. After full or empty it waits in a select, and that is no error.
func (w *worker) call(move func(context.Context, Call, []uint64) (int, error), call Call, items []uint64) (int, error) {
	ctx := context.Background()
	if w.Cancel && w.random.IntN(16) == 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(w.random.IntN(30))*time.Microsecond)
		defer cancel()
	}
	moved, err := move(ctx, call, items)
	if n := w.q.Len(); n < 0 || n > w.q.Cap() {
		return moved, fmt.Errorf("the length was %d", n)
	}
	var ready <-chan struct{}
	switch {
	case err == nil || errors.Is(err, ctx.Err()):
		return moved, nil
	case errors.Is(err, ringq.ErrFull) && !call.waits() && !w.q.Overwrites:
		ready = w.q.Writable()
	case errors.Is(err, ringq.ErrEmpty) && !call.waits():
		ready = w.q.Readable()
	default:
		return moved, err
	}
	select {
	case <-ready:
	case <-ctx.Done():
	}
	return moved, nil
}
