package messages

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// Queue is a whole message queue around a [Ring]. Package pure's Messages documents its methods. As
// in package core, [core.NoWait] makes a call a try.
type Queue struct {
	ring    Ring
	refs    *qfile.Refs // of the running calls, the open reservations, and the message that is being read
	sizes   Sizes
	waiting core.Queue[request]

	place            qfile.Place // among the file's waiting producers
	hasRequestedRoom atomic.Bool // for the first waiting producer
	hasLeftRoom      atomic.Bool // for another peer, since the listener last slept
	allErr           atomic.Pointer[error]
	file             *qfile.File // nil for a queue in memory
	releasing        sync.Once
}

// traffic stands for every block before the race detector, which sees no order in a mapping.
var traffic byte

// BeforePublish tells the race detector that a message, or its room, is about to be handed on.
func BeforePublish() { prim.RaceReleaseMerge(unsafe.Pointer(&traffic)) }

// AfterReceive tells it that one has been received.
func AfterReceive() { prim.RaceAcquire(unsafe.Pointer(&traffic)) }

// Init wraps a ring, and takes over its file, which may be nil.
func (q *Queue) Init(ring Ring, file *qfile.File) {
	q.ring, q.refs, q.sizes, q.file = ring, qfile.NewRefs(file), ring.Sizes(), file
	q.waiting.Init(requests{q}, &kinds.Messages, max(q.sizes.Grains, 1)).DisableHandOff()
	if q.file != nil {
		q.waiting.Share(futex{q})
	}
}

// Parts returns what a fast path needs.
func (q *Queue) Parts() (Ring, *qfile.Refs, *core.Queue[request]) { //nolint:revive // the item type is of no use to callers
	return q.ring, q.refs, &q.waiting
}

// do calls the ring, unless the queue is released.
func (q *Queue) do(call func()) {
	if q.refs.Acquire(core.Producers) {
		call()
	}
	q.refs.Release(core.Producers)
}

// Close refuses further enqueues and wakes every waiter.
func (q *Queue) Close() { q.waiting.Close() }

// Release ends every wait, and has the last user release the file.
func (q *Queue) Release() error {
	q.releasing.Do(func() {
		if q.file != nil {
			q.waiting.Unshare()
		}
		q.withdrawRequest()
		q.refs.Close()
		if q.refs.IsPeeking.Swap(false) {
			q.refs.KeepMapped() // another goroutine may be reading that message
			q.refs.Release(core.Consumers)
		}
		q.waiting.ServeWaiters()
	})
	return nil
}

// Len is the number of messages.
func (q *Queue) Len() int {
	return int(min(max(qfile.With(q.refs, 0, q.ring.Len), 0), int64(q.sizes.Capacity)))
}

// Cap is the capacity in bytes.
func (q *Queue) Cap() int { return q.sizes.Capacity }

// MaxSize is the longest message.
func (q *Queue) MaxSize() int { return q.sizes.MaxSize }

// Dropped counts the messages that dead producers left unfinished.
func (q *Queue) Dropped() uint64 { return qfile.With(q.refs, 0, q.ring.Dropped) }

// IsStale reports whether the file has lost its path.
func (q *Queue) IsStale() bool { return q.refs.IsStale() }
