package main

import (
	"context"
	"errors"
	"math"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// A defect makes a queue that is wrong in one way.
type defect func(kind script.Kind, capacity int) (verify.Queue, error)

// brokenC puts a defective queue in the place of C.
func brokenC(d defect) []verify.Backend {
	return []verify.Backend{{Name: verify.C, New: d}, pureGo()}
}

func wrapped(wrap func(verify.Queue) verify.Queue) defect {
	return func(kind script.Kind, capacity int) (verify.Queue, error) {
		q, err := pureGo().New(kind, capacity)
		if seq, ok := q.(qt.Evicter[uint64]); ok {
			return struct {
				verify.Queue
				qt.Evicter[uint64]
			}{wrap(q), seq}, err
		}
		return wrap(q), err
	}
}

func oneTooLarge(kind script.Kind, capacity int) (verify.Queue, error) {
	return pureGo().New(kind, capacity+1)
}

func roundsUpToEven(kind script.Kind, capacity int) (verify.Queue, error) {
	if capacity > 4 {
		capacity += capacity % 2
	}
	return pureGo().New(kind, capacity)
}

func outOfMemory(script.Kind, int) (verify.Queue, error) {
	return nil, errors.New("out of memory")
}

type losesAllOnes struct{ verify.Queue }

func (q losesAllOnes) TryEnqueue(item uint64) error {
	if item == math.MaxUint64 {
		return nil
	}
	return q.Queue.TryEnqueue(item)
}

type discardsOnClose struct{ verify.Queue }

func (q discardsOnClose) Close() {
	_, _ = q.TryDequeue()
	q.Queue.Close()
}

type panicsOnEmptyBatch struct{ verify.Queue }

func (q panicsOnEmptyBatch) TryEnqueueBatch(items []uint64) (int, error) {
	_ = items[0]
	return q.Queue.TryEnqueueBatch(items)
}

// A garbler is right in every try, so only a threaded run can find it out. Its waiting enqueue
// sends other items in the place of some.
type garbler struct {
	verify.Queue
	instead map[uint64][]uint64
}

func garbles(instead map[uint64][]uint64) defect {
	return wrapped(func(q verify.Queue) verify.Queue { return garbler{q, instead} })
}

func (q garbler) Enqueue(ctx context.Context, item uint64) error {
	if items, ok := q.instead[item]; ok {
		_, err := q.EnqueueBatch(ctx, items)
		return err
	}
	return q.Queue.Enqueue(ctx, item)
}

func (q garbler) Dropped() uint64 {
	if overwrite, ok := q.Queue.(interface{ Dropped() uint64 }); ok {
		return overwrite.Dropped()
	}
	return 0
}

// A sleeper's consumers wake only when the test ends.
type sleeper struct {
	verify.Queue
	test context.Context
}

func (q sleeper) Dequeue(context.Context) (uint64, error) {
	<-q.test.Done()
	return 0, q.test.Err()
}
