package messages

import (
	"context"
	"errors"
	"fmt"

	"github.com/ringq/ringq/internal/core"
)

// try enqueues or claims.
func (q *Queue) try(want *request, defers bool, backOff core.BackOff) (r core.Result) {
	if want.claim == nil {
		return q.enqueue(want.bytes, defers, backOff)
	}
	*want.claim, r = q.claim(want.size, defers, backOff)
	return r
}

func (q *Queue) enqueue(message []byte, defers bool, backOff core.BackOff) core.Result {
	r := core.Released
	if q.refs.Acquire(core.Producers) {
		BeforePublish()
		r = q.ring.Enqueue(NoEscape(message), defers, backOff)
	}
	q.refs.Release(core.Producers)
	return r
}

// claim keeps its reference if it succeeds.
func (q *Queue) claim(size int, defers bool, backOff core.BackOff) (Claim, core.Result) {
	c, r := Claim{}, core.Released
	if q.refs.Acquire(core.Producers) {
		c, r = q.ring.Claim(size, defers, backOff)
	}
	if r < 0 {
		q.refs.Release(core.Producers)
	}
	return c, r
}

func (q *Queue) tooLarge(size int) error {
	return fmt.Errorf("%w: it has %d bytes, and the queue takes at most %d", core.ErrTooLarge, size, q.sizes.MaxSize)
}

func (q *Queue) wait(ctx context.Context, want request) error {
	err := q.waiting.Enqueue(ctx, &want, core.Untried)
	if err != nil {
		q.withdrawRequest()
	}
	return err
}

// Enqueue adds a message.
func (q *Queue) Enqueue(ctx context.Context, message []byte) error {
	if len(message) > q.sizes.MaxSize {
		return q.tooLarge(len(message))
	}
	if waits := ctx != nil; !waits || !q.waiting.HasWaiters(core.Producers) {
		r := q.enqueue(message, waits, core.BackOffFor(ctx))
		if r > 0 {
			q.WakeConsumer()
		}
		if r != core.Full || !waits {
			return r.Err()
		}
	}
	return q.wait(ctx, request{bytes: message, size: len(message)})
}

// Reservation is room for one message. Its zero value has ended.
type Reservation struct {
	q     *Queue
	claim Claim
}

var errEnded = errors.New("ringq: the reservation has ended, or was never made")

// Prepare waits for room and reserves it.
func (q *Queue) Prepare(ctx context.Context, size int) (Reservation, error) {
	if size < 0 {
		return Reservation{}, fmt.Errorf("ringq: a message cannot have %d bytes", size)
	}
	if size > q.sizes.MaxSize {
		return Reservation{}, q.tooLarge(size)
	}
	c, r := Claim{}, core.Full
	if !q.waiting.HasWaiters(core.Producers) {
		c, r = q.claim(size, true, core.Patient)
	}
	err := r.Err()
	if r == core.Full {
		served := new(Claim)
		err = q.wait(ctx, request{size: size, claim: served})
		c = *served
	}
	if err != nil {
		return Reservation{}, err
	}
	AfterReceive()
	return Reservation{q, c}, nil
}

// Bytes is the room.
func (r *Reservation) Bytes() []byte {
	if r.q == nil {
		return nil
	}
	return r.q.ring.Bytes(r.claim.Offset, r.claim.Size)
}

// Commit enqueues the first bytes of the room.
func (r *Reservation) Commit(length int) error {
	if r.q != nil && (length < 0 || uint64(length) > r.claim.Size) {
		return fmt.Errorf("ringq: cannot commit %d bytes of a reservation of %d", length, r.claim.Size)
	}
	return r.end(func(ring Ring) core.Result { return ring.Fill(r.claim, length) })
}

// Abort ends it with no message.
func (r *Reservation) Abort() { _ = r.end(func(ring Ring) core.Result { return ring.Abort(r.claim) }) }

// end guards against a copy that has ended the reservation already, and has released its reference.
func (r *Reservation) end(call func(Ring) core.Result) error {
	q := r.q
	if r.q = nil; q == nil || q.refs.IsUnused(core.Producers) {
		return errEnded
	}
	BeforePublish()
	if call(q.ring) < 0 {
		return errEnded
	}
	q.refs.Release(core.Producers)
	q.WakeConsumer()
	return nil
}
