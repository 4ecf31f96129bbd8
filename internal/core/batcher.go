package core

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
	"time"
)

// Batcher is documented in package pure.
//
// A flush interrupts the loop's wait. Between two dequeues the loop then reads the queue's length, which counts
// every older item that it has yet to take. It waits for no timer until it has yielded that many more, or the
// queue is empty. So a flush ends however busy the producers are, and misses no item behind a stall.
type Batcher[T any] struct {
	source Source[T]
	size   int
	wait   time.Duration

	mu        sync.Mutex
	interrupt context.CancelFunc // ends the loop's wait; nil unless the loop is running
	hasEnded  bool               // a loop has run, and none is running
	requested *flush             // by the calls that the loop has yet to see
}

// flush is shared by the calls that the loop sees at one time.
type flush struct {
	done chan struct{}
	err  error
}

func (f *flush) end(err error) {
	if f != nil {
		f.err = err
		close(f.done)
	}
}

var errLoopEnded = errors.New("ringq: the Batcher's loop has ended, and not all the items were flushed")

// Init panics at a bad size, and names the caller as the user knows it.
func (b *Batcher[T]) Init(caller string, source Source[T], size int, wait time.Duration) *Batcher[T] {
	if size < 1 {
		panic(fmt.Sprintf("ringq: %s needs a size of at least 1, not %d", caller, size))
	}
	b.source, b.size, b.wait = source, size, wait
	return b
}

// Batches has a Batcher for each loop, so that several goroutines can range over one result.
func Batches[T any](ctx context.Context, source Source[T], size int, wait time.Duration) iter.Seq[[]T] {
	b := new(Batcher[T]).Init("Batches", source, size, wait)
	return func(yield func([]T) bool) { (&Batcher[T]{source: b.source, size: size, wait: wait}).Run(ctx, yield) }
}

// Flush waits for the loop, also for one that has yet to start.
func (b *Batcher[T]) Flush(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	f, err := b.request()
	if f == nil {
		return err
	}
	select {
	case <-f.done:
		return f.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// request gives the flush to wait for or, if there is none, the answer.
func (b *Batcher[T]) request() (*flush, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.interrupt != nil:
		b.interrupt()
	case b.source.Len() == 0:
		return nil, nil
	case b.hasEnded:
		return nil, errLoopEnded
	}
	if b.requested == nil {
		b.requested = &flush{done: make(chan struct{})}
	}
	return b.requested, nil
}

// loop is the state of one call of Run.
type loop[T any] struct {
	batch[T]
	waitCtx   context.Context // which a flush cancels
	flush     *flush          // the one that it is working on, or nil
	unflushed int             // at most so many items from before that flush have yet to be yielded
}

// Run is the loop.
func (b *Batcher[T]) Run(ctx context.Context, yield func([]T) bool) {
	l := loop[T]{batch: newBatch(b.source, b.size)}
	b.start(ctx, &l)
	defer b.end(&l)
	for more, polls := true, uint(0); more && ctx.Err() == nil; {
		if !b.isFlushing(ctx, &l) {
			l.gather(l.waitCtx, b.wait)
		}
		if len(l.items) > 0 || b.isFlushing(ctx, &l) {
			l.topUp(ctx)
		}
		switch {
		case len(l.items) > 0:
			more, polls = yield(slices.Clip(l.items)), 0
		case l.flush == nil || l.err != nil && !errors.Is(l.err, ErrEmpty):
			return // the queue is closed or has failed, or ctx is done
		default: // the queue is empty, or stalled
			waitForSlot(polls)
			polls++
		}
		l.endTurn()
	}
}

func (b *Batcher[T]) start(ctx context.Context, l *loop[T]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.interrupt != nil {
		panic("ringq: a Batcher runs one loop at a time")
	}
	if l.waitCtx, b.interrupt = context.WithCancel(ctx); b.requested != nil {
		b.interrupt()
	}
}

// isFlushing takes up a requested flush, unless the loop is working on one.
func (b *Batcher[T]) isFlushing(ctx context.Context, l *loop[T]) bool {
	if l.flush == nil && l.waitCtx.Err() != nil {
		b.mu.Lock()
		l.flush, b.requested = b.requested, nil
		l.waitCtx, b.interrupt = context.WithCancel(ctx)
		b.mu.Unlock()
		l.unflushed = len(l.items) + l.source.Len()
	}
	return l.flush != nil
}

func (l *loop[T]) endTurn() {
	if l.unflushed -= len(l.items); l.flush != nil && (l.unflushed <= 0 || l.source.Len() == 0) {
		l.flush.end(nil)
		l.flush = nil
	}
	l.reset()
}

// end answers the flushes that are left. The batch holds items only if the loop's body has panicked.
func (b *Batcher[T]) end(l *loop[T]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.interrupt()
	var err error
	if (l.flush != nil || b.requested != nil) && (len(l.items) > 0 || l.hasFailed() || l.source.Len() > 0) {
		err = errLoopEnded
	}
	l.flush.end(err)
	b.requested.end(err)
	b.interrupt, b.requested, b.hasEnded = nil, nil, true
}

// hasFailed reports whether the last dequeue failed for a reason that may hide items, such as a released file.
func (l *loop[T]) hasFailed() bool {
	return l.err != nil && !errors.Is(l.err, ErrClosed) && !errors.Is(l.err, l.waitCtx.Err())
}
