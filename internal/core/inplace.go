package core

import "context"

// InPlace adds the calls that only Overwrite has to its [Front].
type InPlace[T any] struct {
	Front *Front[T]
	nodes InPlaceRing[T]
}

// NewInPlace wraps the front of an Overwrite ring.
func NewInPlace[T any](f *Front[T]) InPlace[T] { return InPlace[T]{f, f.ring.(InPlaceRing[T])} }

// Dropped counts the items that were overwritten.
func (f InPlace[T]) Dropped() uint64 { return f.nodes.Dropped() }

// EnqueuePrepare gives the next item's place.
func (f InPlace[T]) EnqueuePrepare() *T {
	f.Front.Producers.guard.enter()
	defer f.Front.Producers.guard.leave()
	return f.nodes.EnqueuePrepare()
}

// EnqueueCommit enqueues the prepared item.
func (f InPlace[T]) EnqueueCommit() error {
	f.Front.Producers.guard.enter()
	defer f.Front.Producers.guard.leave()
	_, err := f.Front.Consumers.tell(f.nodes.EnqueueCommit())
	return err
}

// DequeuePrepare waits for the oldest item and gives its place.
func (f InPlace[T]) DequeuePrepare(ctx context.Context) (item *T, err error) {
	f.Front.Consumers.guard.enter()
	defer f.Front.Consumers.guard.leave()
	if _, err = f.Front.move(ctx, &f.Front.Consumers, request[T]{operation: preparing, least: 1}); err == nil {
		item, _ = f.nodes.DequeuePrepare() // gives the same item again
	}
	return item, err
}

// DequeueCommit gives that place back.
func (f InPlace[T]) DequeueCommit() {
	f.Front.Consumers.guard.enter()
	defer f.Front.Consumers.guard.leave()
	f.nodes.DequeueCommit()
}
