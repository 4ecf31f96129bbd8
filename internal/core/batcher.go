package core

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"
	"time"
)

// Batcher is documented in package pure.
//
// A flush is due once the loop has yielded a certain number of items: those that it has taken, plus the queue's
// length. That sum holds only while the loop is not dequeuing. So a flush that comes during a turn works it out
// at once, and any other interrupts the loop's wait and leaves that to the loop. Until no flush is left, the
// loop waits for no timer. So a flush ends however busy the producers are, and misses no item behind a stall.
type Batcher[T any] struct {
	source Source[T]
	size   int
	wait   time.Duration

	mu        sync.Mutex
	interrupt context.CancelFunc // ends the loop's wait; nil unless the loop is running
	flushes   []*flush
	taken     int64 // items, up to the end of the latest turn
	isInTurn  bool
	hasEnded  bool // a loop has run, and none is running
	hasFailed bool // it ended in a way that may have lost or hidden items
}

type flush struct {
	due    int64 // a value of Batcher.taken, or notYetKnown
	result chan error
}

const notYetKnown = math.MaxInt64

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
	f := b.request()
	select {
	case err := <-f.result:
		return err
	case <-ctx.Done():
		b.mu.Lock()
		defer b.mu.Unlock()
		b.flushes = slices.DeleteFunc(b.flushes, func(other *flush) bool { return other == f })
		return ctx.Err()
	}
}

func (b *Batcher[T]) request() *flush {
	b.mu.Lock()
	defer b.mu.Unlock()
	f := &flush{notYetKnown, make(chan error, 1)}
	switch {
	case b.interrupt == nil && !b.hasFailed && b.source.Len() == 0:
		f.result <- nil
		return f
	case b.hasEnded:
		f.result <- errLoopEnded
		return f
	case b.isInTurn || b.interrupt == nil:
		f.due = b.taken + b.untaken()
	default:
		b.interrupt()
	}
	b.flushes = append(b.flushes, f)
	return f
}

// untaken is the queue's length. A released file's is 0 whatever it holds, so if a try would not say
// empty, this makes the loop try.
func (b *Batcher[T]) untaken() int64 {
	n := b.source.Len()
	if q := Find[T](b.source); n == 0 && q != nil && q.ring.CanDequeue() {
		return 1
	}
	return int64(n)
}

// Run is the loop.
func (b *Batcher[T]) Run(ctx context.Context, yield func([]T) bool) {
	batch := newBatch(b.source, b.size)
	waitCtx, isFlushing := b.start(ctx)
	defer b.end(&batch)
	for more, polls := true, uint(0); more && ctx.Err() == nil; {
		if !isFlushing {
			batch.gather(waitCtx, b.wait)
		}
		if len(batch.items) > 0 || isFlushing || waitCtx.Err() != nil {
			batch.topUp(ctx)
		}
		if len(batch.items) == 0 && !errors.Is(batch.err, ErrEmpty) {
			return // the queue is closed or has failed, or ctx is done
		}
		b.beginTurn(&batch)
		if len(batch.items) > 0 {
			more, polls = yield(slices.Clip(batch.items)), 0
		} else if isFlushing { // behind a stall
			waitForSlot(polls)
			polls++
		}
		batch.reset()
		waitCtx, isFlushing = b.endTurn(ctx, waitCtx)
	}
}

// start and endTurn return the context that a flush cancels, and whether one is waiting already.
func (b *Batcher[T]) start(ctx context.Context) (waitCtx context.Context, isFlushing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.interrupt != nil {
		panic("ringq: a Batcher runs one loop at a time")
	}
	waitCtx, b.interrupt = context.WithCancel(ctx)
	b.hasEnded, b.hasFailed = false, false
	return waitCtx, len(b.flushes) > 0
}

// beginTurn tells each flush when it is due. That comes sooner if others have taken its items.
func (b *Batcher[T]) beginTurn(batch *batch[T]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.taken, b.isInTurn = b.taken+int64(len(batch.items)), true
	if len(b.flushes) == 0 {
		return
	}
	due := b.taken + b.untaken()
	for _, f := range b.flushes {
		if f.due == notYetKnown || errors.Is(batch.err, ErrEmpty) {
			f.due = min(f.due, due)
		}
	}
}

func (b *Batcher[T]) endTurn(ctx, waitCtx context.Context) (_ context.Context, isFlushing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.isInTurn = false
	b.flushes = slices.DeleteFunc(b.flushes, func(f *flush) bool {
		if f.due <= b.taken {
			f.result <- nil
		}
		return f.due <= b.taken
	})
	if waitCtx.Err() != nil {
		waitCtx, b.interrupt = context.WithCancel(ctx)
	}
	return waitCtx, len(b.flushes) > 0
}

// end answers the flushes that are left. It comes during a turn only if the loop's body has panicked.
func (b *Batcher[T]) end(batch *batch[T]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.interrupt()
	b.interrupt, b.hasEnded = nil, true
	b.hasFailed, b.isInTurn = b.isInTurn || batch.hasFailed(), false
	for _, f := range b.flushes {
		if b.hasFailed || b.source.Len() > 0 {
			f.result <- errLoopEnded
		} else {
			f.result <- nil
		}
	}
	b.flushes = nil
}
