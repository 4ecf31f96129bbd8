package pure

import (
	"context"

	"github.com/ringq/ringq/internal/core"
)

// Each kind makes the first try of Enqueue and Dequeue itself, and leaves all else to its front.
// Go would call the ring from shared code through a pointer and a wrapper, which adds a fifth to a call.

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *Seq[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *Seq[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *LFQ[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *LFQ[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *MPSC[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *MPSC[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *FFQ[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *FFQ[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *FFQM[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *FFQM[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue adds an item, and never waits. It returns nil or [ErrClosed].
func (q *Overwrite[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *Overwrite[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}

// Enqueue waits for room and adds an item. It returns nil, [ErrClosed] or
// ctx.Err(), and looks at ctx only if it has to wait.
func (q *SPSC[T]) Enqueue(ctx context.Context, item T) error {
	ring := q.ring
	if !ring.front.MayEnqueue() || ring.Enqueue(&item, core.Patient) < 0 {
		return ring.front.Enqueue(ctx, &item)
	}
	ring.front.Consumers.Wake()
	return nil
}

// Dequeue waits for an item and takes it. It returns nil, ctx.Err() or, once the
// queue is closed and drained, [ErrClosed]. It looks at ctx only if it has to wait.
func (q *SPSC[T]) Dequeue(ctx context.Context) (item T, err error) {
	if ring := q.ring; ring.front.MayDequeue() && ring.Dequeue(&item, core.Patient) > 0 {
		ring.front.Producers.Wake()
	} else {
		err = ring.front.Dequeue(ctx, &item)
	}
	return
}
