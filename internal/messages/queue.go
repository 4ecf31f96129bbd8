package messages

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// Queue is a whole message queue around a [Ring]. Package pure's Messages documents its methods.
type Queue struct {
	ring  Ring
	sizes Sizes
	front core.Front[request]

	anyone, consumer gate
	_                prim.Pad
	waits            waits
	allErr           atomic.Pointer[error]

	relays     *relay.Pair     // nil unless it is in a file
	unused     runtime.Cleanup // releases a file that is dropped
	releasing  sync.Once
	emptyGates atomic.Int32
}

// traffic stands for every block before the race detector, which sees no order in a mapping.
var traffic byte

func publishing() { prim.RaceReleaseMerge(unsafe.Pointer(&traffic)) }
func receiving()  { prim.RaceAcquire(unsafe.Pointer(&traffic)) }

// New wraps a ring.
func New(ring Ring, isFile bool) *Queue {
	q := &Queue{ring: ring, sizes: ring.Sizes()}
	q.waits.q = q
	q.front.Init(&q.waits, &q.waits, &kinds.Messages, max(q.sizes.Grains, 1))
	if isFile {
		q.relays = relay.New([...]*core.Line{&q.front.Producers, &q.front.Consumers}, false)
		q.relays.Start(&q.waits)
		q.unused = runtime.AddCleanup(q, Ring.Release, ring)
	}
	return q
}

// do calls the ring, unless the queue is released.
func (q *Queue) do(call func(Ring)) {
	if q.enter() {
		call(q.ring)
		q.leave(&q.anyone)
	}
}

// Close refuses further enqueues and wakes every waiter.
func (q *Queue) Close() { q.front.Close() }

// Release ends every wait, and has the last user release the ring.
func (q *Queue) Release() error {
	q.releasing.Do(func() {
		if q.relays != nil {
			q.relays.Stop()
		}
		q.waits.relent()
		q.shut(&q.anyone)
		q.shut(&q.consumer)
		q.front.Producers.Wake()
		q.front.Consumers.Wake()
	})
	return nil
}

// Len is the number of messages.
func (q *Queue) Len() int { return int(min(max(look(q, 0, Ring.Len), 0), int64(q.sizes.Capacity))) }

// Cap is the capacity in bytes.
func (q *Queue) Cap() int { return q.sizes.Capacity }

// MaxSize is the longest message.
func (q *Queue) MaxSize() int { return q.sizes.MaxSize }

// Dropped counts the messages that dead producers left unfinished.
func (q *Queue) Dropped() uint64 { return look(q, 0, Ring.Dropped) }

// IsStale reports whether the file has lost its path.
func (q *Queue) IsStale() bool { return look(q, false, Ring.IsStale) }
