package messages

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// peek keeps the consumer's reference if it finds a message.
func (q *Queue) peek() ([]byte, core.Result) {
	if r := q.acquire(); r < 0 {
		return nil, r
	}
	message, r := q.ring.Peek()
	if AfterReceive(); r < 0 {
		q.refs.Release(core.Consumers)
	}
	return message, r
}

// stopReading follows every dequeue, as one that fails may have freed the room of dropped claims.
func (q *Queue) stopReading() {
	q.refs.Release(core.Consumers)
	q.waiting.ServeIfWaiting(core.Producers)
}

func (q *Queue) pop() {
	BeforePublish()
	q.ring.Pop()
	q.stopReading()
}

func (q *Queue) waitAndPeek(ctx context.Context) ([]byte, error) {
	var found request
	err := q.waiting.Dequeue(ctx, &found, core.Untried)
	q.waiting.ServeIfWaiting(core.Producers) // for the room of any dropped claims that it has passed
	return found.bytes, err
}

func (q *Queue) dequeue(buf []byte) ([]byte, core.Result) {
	if r := q.acquire(); r < 0 {
		return buf, r
	}
	length, r := q.ring.Dequeue(NoEscape(buf[len(buf):cap(buf)]))
	if r == core.TooLarge {
		buf = slices.Grow(buf, length)
		length, r = q.ring.Dequeue(NoEscape(buf[len(buf):cap(buf)]))
	}
	AfterReceive()
	q.stopReading()
	if r < 0 {
		return buf, r
	}
	return buf[:len(buf)+length], r
}

// Dequeue appends the oldest message to buf.
func (q *Queue) Dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	if buf, r := q.dequeue(buf); r != core.Empty || ctx == nil {
		return buf, r.Err()
	}
	message, err := q.waitAndPeek(ctx)
	if err != nil {
		return buf, err
	}
	buf = append(buf, message...)
	q.pop()
	return buf, nil
}

// Peek waits for the oldest message, which then stays the consumer's until Pop or the next dequeue of any sort.
func (q *Queue) Peek(ctx context.Context) ([]byte, error) {
	message, r := q.peek()
	if r < 0 {
		var err error
		if message, err = q.waitAndPeek(ctx); err != nil {
			return nil, err
		}
	}
	q.waiting.ServeIfWaiting(core.Producers) // for the room of any dropped claims that it has passed
	q.refs.IsPeeking.Store(true)
	if isReleased := qfile.With(q.refs, true, func() bool { return false }); isReleased {
		q.endPeek() // which Release may have come too early for
		return nil, core.Released.Err()
	}
	return slices.Clip(message), nil
}

var errNoPeek = errors.New("ringq: Pop without Peek")

// Pop dequeues the message from Peek.
func (q *Queue) Pop() error {
	if !q.refs.IsPeeking.Swap(false) {
		return qfile.With(q.refs, core.Released.Err(), func() error { return errNoPeek })
	}
	q.pop()
	return nil
}

// acquire takes the consumer's reference, or takes over that of an earlier Peek.
func (q *Queue) acquire() core.Result {
	r := q.refs.AcquireAlone(core.Consumers)
	if r < 0 && q.endPeek() {
		return q.refs.AcquireAlone(core.Consumers)
	}
	return r
}

// endPeek leaves the message from Peek in the queue, and reports whether there was one.
func (q *Queue) endPeek() bool {
	wasPeeking := q.refs.IsPeeking.Swap(false)
	if wasPeeking {
		q.refs.Release(core.Consumers)
	}
	return wasPeeking
}

// All yields each message in place.
func (q *Queue) All(ctx context.Context) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		isReading := false
		defer func() {
			if isReading { // the body has panicked, so its message stays
				q.stopReading()
			}
		}()
		for more := true; more && ctx.Err() == nil; {
			message, r := q.peek()
			if r < 0 {
				var err error
				if message, err = q.waitAndPeek(ctx); err != nil {
					q.endAll(ctx, err)
					return
				}
			}
			isReading = true
			more = yield(message)
			isReading = false
			q.pop()
		}
		q.allErr.Store(nil)
	}
}

func (q *Queue) endAll(ctx context.Context, err error) {
	if errors.Is(err, core.ErrClosed) || errors.Is(err, ctx.Err()) {
		err = nil
	}
	q.allErr.Store(&err)
}

// Err is the failure that ended the last All.
func (q *Queue) Err() error {
	if err := q.allErr.Load(); err != nil {
		return *err
	}
	return nil
}

// Readable is ready once a dequeue is worth trying.
func (q *Queue) Readable() <-chan struct{} { return q.waiting.Readable() }
