package core

import "context"

// InPlace adds prepare and commit to the [Front] of an [InPlaceRing].
type InPlace[T any] struct{ Front *Front[T] }

func (f InPlace[T]) ring() InPlaceRing[T] { return f.Front.ring.(InPlaceRing[T]) }

// EnqueuePrepare waits for room and gives the next item's place.
func (f InPlace[T]) EnqueuePrepare(ctx context.Context) (*T, error) {
	f.Front.Producers.guard.enter()
	defer f.Front.Producers.guard.leave()
	if !f.Front.isInPlace {
		f.Front.isInPlace = true
	}
	return f.prepare(ctx, &f.Front.Producers, reserving, f.ring().EnqueuePrepare)
}

// DequeuePrepare waits for the oldest item and gives its place.
func (f InPlace[T]) DequeuePrepare(ctx context.Context) (*T, error) {
	f.Front.Consumers.guard.enter()
	defer f.Front.Consumers.guard.leave()
	return f.prepare(ctx, &f.Front.Consumers, peeking, f.ring().DequeuePrepare)
}

func (f InPlace[T]) prepare(ctx context.Context, l *Line, op operation, try func() (*T, Result)) (*T, error) {
	place, r := try()
	if r.blocks() {
		if _, err := f.Front.move(ctx, l, request[T]{operation: op, least: 1}); err != nil {
			return nil, err
		}
		place, r = try() // gives the same place again
	}
	return place, r.Err()
}

// EnqueueCommit enqueues the prepared item.
func (f InPlace[T]) EnqueueCommit() error {
	f.Front.Producers.guard.enter()
	defer f.Front.Producers.guard.leave()
	_, err := f.Front.Consumers.tell(f.ring().EnqueueCommit())
	return err
}

// DequeueCommit gives the prepared place back.
func (f InPlace[T]) DequeueCommit() {
	f.Front.Consumers.guard.enter()
	defer f.Front.Consumers.guard.leave()
	f.ring().DequeueCommit()
	f.Front.Producers.Wake()
}

// Dropped counts the items that an Overwrite ring has overwritten.
func (f InPlace[T]) Dropped() uint64 {
	return f.Front.counters.(interface{ Dropped() uint64 }).Dropped()
}
