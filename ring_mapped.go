//go:build cgo && (amd64 || arm64) && unix

package ringq

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// mappedRing is a ring in a mapping, which it unmaps only when no call is inside.
type mappedRing[T any] struct {
	ring   *copyingRing[T]
	front  *core.Front[T]
	relays relays
	unmap  func() error
	unused runtime.Cleanup // unmaps a ring that is dropped without a release
	once   sync.Once

	enqueuing, dequeuing visitors
}

func newMappedRing[T any](b block, h header, unmap func() error) *mappedRing[T] {
	q := &mappedRing[T]{ring: &copyingRing[T]{counters: counters{b}, stall: new(stallWatch)}, unmap: unmap}
	q.front = core.NewFront(q, shapes[h.kind], h.capacity)
	// Whatever a file says of itself, it must never be freed.
	q.relays = newRelays(&q.front.Producers, &q.front.Consumers, false)
	q.relays.start(b)
	q.unused = runtime.AddCleanup(q, func(unmap func() error) { _ = unmap() }, unmap)
	return q
}

// visitors counts calls, and is negative once the mapping is released.
type visitors struct {
	_ prim.Pad
	n atomic.Int64
}

// enter reports whether the mapping is there. Either way, leave must follow.
func (v *visitors) enter() bool { return v.n.Add(1) > 0 }
func (v *visitors) leave()      { v.n.Add(-1) }

// shut lets no one else in, and waits for those inside. They are only trying, so
// they will not be long.
func (v *visitors) shut() {
	for v.n.Add(math.MinInt64); v.n.Load() != math.MinInt64; {
		time.Sleep(50 * time.Microsecond)
	}
}

// visit makes a call on the mapping, or answers gone if it is released.
func visit[R any](v *visitors, gone R, call func() R) R {
	if v.n.Load() < 0 { // so that refused calls cannot keep shut waiting
		return gone
	}
	defer v.leave()
	if !v.enter() {
		return gone
	}
	return call()
}

func (q *mappedRing[T]) release() (err error) {
	q.once.Do(func() {
		q.relays.stop()
		q.enqueuing.shut()
		q.dequeuing.shut()
		q.front.Producers.Wake()
		q.front.Consumers.Wake()
		q.ring = nil
		q.unused.Stop()
		err = q.unmap()
	})
	return err
}

func (q *mappedRing[T]) Enqueue(item T) core.Result {
	return visit(&q.enqueuing, core.Released, func() core.Result { return q.ring.Enqueue(item) })
}

func (q *mappedRing[T]) Dequeue() (item T, r core.Result) {
	r = visit(&q.dequeuing, core.Released, func() (r core.Result) {
		item, r = q.ring.Dequeue()
		return r
	})
	return item, r
}

func (q *mappedRing[T]) EnqueueBatch(items []T) core.Result {
	return visit(&q.enqueuing, core.Released, func() core.Result { return q.ring.EnqueueBatch(items) })
}

func (q *mappedRing[T]) DequeueBatch(into []T) core.Result {
	return visit(&q.dequeuing, core.Released, func() core.Result { return q.ring.DequeueBatch(into) })
}

// After the release, both say yes, so that each waiter tries and learns of it.
func (q *mappedRing[T]) CanEnqueue() bool {
	return visit(&q.enqueuing, true, func() bool { return q.ring.CanEnqueue() })
}

func (q *mappedRing[T]) CanDequeue() bool {
	return visit(&q.dequeuing, true, func() bool { return q.ring.CanDequeue() })
}

func (q *mappedRing[T]) Length() int64 {
	return visit(&q.dequeuing, 0, func() int64 { return q.ring.Length() })
}

func (q *mappedRing[T]) Dropped() uint64 {
	return visit(&q.dequeuing, 0, func() uint64 { return q.ring.Dropped() })
}

func (q *mappedRing[T]) Close() {
	visit(&q.enqueuing, false, func() bool {
		q.ring.Close()
		return true
	})
}
