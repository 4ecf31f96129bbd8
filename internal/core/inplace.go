package core

import "context"

// These are functions, so that only the kinds that have an [InPlaceRing] compile them. The caller passes the
// queue's ring, as asserting a generic interface would cost as much as the rest of the call.

// Prepare waits until a side has a place for its next item, and returns that.
func Prepare[T any](ctx context.Context, q *Queue[T], ring InPlaceRing[T], s Side) (*T, error) {
	op := prepareDequeue
	if s == Producers {
		op = prepareEnqueue
		q.DisableHandOff() // a copying enqueue must reach the ring, to cancel a prepare
	}
	place, r := tryPrepare(q, ring, s)
	if r.blocks() {
		if _, err := q.move(ctx, op, nil); err != nil {
			return nil, err
		}
		place, r = tryPrepare(q, ring, s) // gives the same place again
	}
	return place, r.Err()
}

func tryPrepare[T any](q *Queue[T], ring InPlaceRing[T], s Side) (*T, Result) {
	if guarding {
		defer q.guards[s].enter().leave()
	}
	return ring.Prepare(s)
}

// Commit ends the call that Prepare began.
func Commit[T any](q *Queue[T], ring InPlaceRing[T], s Side) error {
	if guarding {
		defer q.guards[s].enter().leave()
	}
	r := ring.Commit(s)
	q.ServeIfWaiting(s.Other())
	return r.Err()
}

// Dropped counts the items that an Overwrite ring has overwritten.
func Dropped[T any](q *Queue[T]) uint64 { return q.ring.(interface{ Dropped() uint64 }).Dropped() }
