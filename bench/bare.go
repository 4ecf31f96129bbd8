package main

import (
	"context"
	"sync/atomic"

	"github.com/ringq/ringq/pure"
)

// A bareRing is the least that a queue outside Go's runtime can be: two counters, and a channel
// for each sleeper, as a package has no other way to sleep until a context is done. It takes one
// goroutine on a side, keeps no line, ignores its context, and is closed only after its last enqueue.
type bareRing[T any] struct {
	items                []T
	tail, head           atomic.Uint64
	tailIndex, headIndex int
	isClosed             atomic.Bool
	producer, consumer   bareSleeper
	signal               atomic.Pointer[chan struct{}]
}

type bareSleeper struct {
	isAsleep atomic.Bool
	tokens   chan struct{}
}

func (s *bareSleeper) sleepUnless(isReady func() bool) {
	if s.isAsleep.Store(true); !isReady() || !s.isAsleep.Swap(false) {
		<-s.tokens
	}
}

func (s *bareSleeper) wake() {
	if s.isAsleep.Load() && s.isAsleep.Swap(false) {
		s.tokens <- struct{}{}
	}
}

func newBareRing[T any](capacity int) *bareRing[T] {
	q := &bareRing[T]{items: make([]T, capacity)}
	q.producer.tokens, q.consumer.tokens = make(chan struct{}, 1), make(chan struct{}, 1)
	return q
}

func (q *bareRing[T]) hasRoom() bool    { return q.tail.Load()-q.head.Load() < uint64(len(q.items)) }
func (q *bareRing[T]) isReadable() bool { return q.isClosed.Load() || q.tail.Load() != q.head.Load() }

func (q *bareRing[T]) advance(index *int) (old int) {
	old = *index
	if *index++; *index == len(q.items) {
		*index = 0
	}
	return old
}

func (q *bareRing[T]) wakeConsumer() {
	q.consumer.wake()
	if q.signal.Load() == nil {
		return
	}
	if signal := q.signal.Swap(nil); signal != nil {
		close(*signal)
	}
}

func (q *bareRing[T]) TryEnqueue(item T) error {
	if !q.hasRoom() {
		return pure.ErrFull
	}
	q.items[q.advance(&q.tailIndex)] = item
	q.tail.Add(1)
	q.wakeConsumer()
	return nil
}

func (q *bareRing[T]) TryDequeue() (item T, err error) {
	if isClosed := q.isClosed.Load(); q.tail.Load() == q.head.Load() {
		if isClosed {
			return item, pure.ErrClosed
		}
		return item, pure.ErrEmpty
	}
	item = q.items[q.advance(&q.headIndex)]
	q.head.Add(1)
	q.producer.wake()
	return item, nil
}

func (q *bareRing[T]) Enqueue(_ context.Context, item T) error {
	for !q.hasRoom() {
		q.producer.sleepUnless(q.hasRoom)
	}
	return q.TryEnqueue(item)
}

func (q *bareRing[T]) Dequeue(context.Context) (T, error) {
	for !q.isReadable() {
		q.consumer.sleepUnless(q.isReadable)
	}
	return q.TryDequeue()
}

var closedSignal = make(chan struct{})

func init() { close(closedSignal) }

// Readable must make a channel for each sleep, as only closing one makes it ready for every select.
func (q *bareRing[T]) Readable() <-chan struct{} {
	if q.isReadable() {
		return closedSignal
	}
	signal := q.signal.Load()
	if signal == nil {
		fresh := make(chan struct{})
		signal = &fresh
		q.signal.Store(signal)
	}
	if q.isReadable() {
		return closedSignal
	}
	return *signal
}

func (q *bareRing[T]) Close() {
	q.isClosed.Store(true)
	q.wakeConsumer()
}
