package messages

import (
	"context"
	"errors"
	"fmt"

	"github.com/ringq/ringq/internal/core"
)

// try enqueues or claims. A claim that succeeds stays inside the gate.
func (q *Queue) try(want *request, defers bool, backOff core.BackOff) (r core.Result) {
	if want.claim == nil {
		return q.enqueue(want.bytes, defers, backOff)
	}
	*want.claim, r = q.claim(want.size, defers, backOff)
	return r
}

func (q *Queue) enqueue(message []byte, defers bool, backOff core.BackOff) core.Result {
	if !q.enter() {
		return core.Released
	}
	publishing()
	r := q.ring.Enqueue(lend(message), defers, backOff)
	q.leave(&q.anyone)
	return r
}

func (q *Queue) claim(size int, defers bool, backOff core.BackOff) (Claim, core.Result) {
	if !q.enter() {
		return Claim{}, core.Released
	}
	c, r := q.ring.Claim(size, defers, backOff)
	if r < 0 {
		q.leave(&q.anyone)
	}
	return c, r
}

func (q *Queue) tooLarge(size int) error {
	return fmt.Errorf("%w: it has %d bytes, and the queue takes at most %d", core.ErrTooLarge, size, q.sizes.MaxSize)
}

// tell wakes the consumer if a message has gone in, and spells out the result.
func (q *Queue) tell(r core.Result) error {
	if r < 0 {
		return r.Err()
	}
	q.front.Consumers.Wake()
	return nil
}

func (q *Queue) wait(ctx context.Context, want request) error {
	err := q.front.Enqueue(ctx, &want)
	if err != nil {
		q.waits.relent()
	}
	return err
}

// TryEnqueue adds a message if there is room.
func (q *Queue) TryEnqueue(message []byte) error {
	if len(message) > q.sizes.MaxSize {
		return q.tooLarge(len(message))
	}
	return q.tell(q.enqueue(message, false, core.Brief))
}

// Enqueue waits for room and adds a message.
func (q *Queue) Enqueue(ctx context.Context, message []byte) error {
	if len(message) > q.sizes.MaxSize {
		return q.tooLarge(len(message))
	}
	if !q.front.Producers.HasWaiters() {
		if r := q.enqueue(message, true, core.Patient); r != core.Full {
			return q.tell(r)
		}
	}
	return q.wait(ctx, request{bytes: message, size: len(message)})
}

// Write is Enqueue as an [io.Writer] has it.
func (q *Queue) Write(p []byte) (int, error) {
	if err := q.Enqueue(context.Background(), p); err != nil {
		return 0, err
	}
	return len(p), nil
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
	if !q.front.Producers.HasWaiters() {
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
	receiving()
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

// end guards against a copy that has ended the reservation already, and has left the gate for it.
func (r *Reservation) end(call func(Ring) core.Result) error {
	q := r.q
	if r.q = nil; q == nil || q.anyone.isEmpty.Load() {
		return errEnded
	}
	publishing()
	if call(q.ring) < 0 {
		return errEnded
	}
	q.leave(&q.anyone)
	return q.tell(1)
}
