package messages

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/ringq/ringq/internal/core"
)

// peek stays inside the consumer's gate if it finds a message.
func (q *Queue) peek() ([]byte, core.Result) {
	if r := q.enterAsConsumer(); r < 0 {
		return nil, r
	}
	message, r := q.ring.Peek()
	if receiving(); r < 0 {
		q.stopReading()
	}
	return message, r
}

// stopReading wakes the producers also after a failure, as a peek frees the room of dropped claims.
func (q *Queue) stopReading() {
	q.leave(&q.consumer)
	q.front.Producers.Wake()
}

func (q *Queue) pop() {
	publishing()
	q.ring.Pop()
	q.stopReading()
}

func (q *Queue) waitAndPeek(ctx context.Context) ([]byte, error) {
	var found request
	err := q.front.Dequeue(ctx, &found)
	return found.bytes, err
}

func (q *Queue) dequeue(buf []byte) ([]byte, core.Result) {
	if r := q.enterAsConsumer(); r < 0 {
		return buf, r
	}
	length, r := q.ring.Dequeue(lend(buf[len(buf):cap(buf)]))
	if r == core.TooLarge {
		buf = slices.Grow(buf, length)
		length, r = q.ring.Dequeue(lend(buf[len(buf):cap(buf)]))
	}
	receiving()
	q.stopReading()
	if r < 0 {
		return buf, r
	}
	return buf[:len(buf)+length], r
}

// TryDequeue appends the oldest message to buf, if there is one.
func (q *Queue) TryDequeue(buf []byte) ([]byte, error) {
	buf, r := q.dequeue(buf)
	return buf, r.Err()
}

// Dequeue waits for a message and appends it to buf.
func (q *Queue) Dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	if buf, r := q.dequeue(buf); r != core.Empty {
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
func (q *Queue) Readable() <-chan struct{} { return q.front.Readable() }
