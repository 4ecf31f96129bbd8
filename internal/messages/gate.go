package messages

import (
	"sync/atomic"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// gate counts those who use a ring, so that the last of them can release it: calls, open
// reservations, and the message that is being read. No one waits inside.
type gate struct {
	_       prim.Pad
	state   atomic.Uint64 // | users | shut |
	isEmpty atomic.Bool   // for good
}

const (
	shut    = 1
	oneUser = 2
)

// enter fails once the queue is released. If it succeeds, leave must follow.
func (q *Queue) enter() bool {
	if q.anyone.state.Add(oneUser)&shut == 0 {
		return true
	}
	q.leave(&q.anyone)
	return false
}

// enterAsConsumer returns 1, or why not.
func (q *Queue) enterAsConsumer() core.Result {
	switch {
	case q.consumer.state.CompareAndSwap(0, oneUser):
		return 1
	case q.consumer.state.Load()&shut != 0:
		return core.Released
	}
	return core.Busy
}

func (q *Queue) leave(g *gate) {
	if g.state.Add(^uint64(oneUser-1)) == shut {
		q.emptied(g)
	}
}

func (q *Queue) shut(g *gate) {
	if g.state.Or(shut) == 0 {
		q.emptied(g)
	}
}

func (q *Queue) emptied(g *gate) {
	const gates = 2
	if !g.isEmpty.Swap(true) && q.emptyGates.Add(1) == gates {
		q.unused.Stop()
		q.ring.Release()
	}
}

// look asks the ring something, or gives the answer for a queue that is released.
func look[T any](q *Queue, ifReleased T, ask func(Ring) T) T {
	if !q.enter() {
		return ifReleased
	}
	defer q.leave(&q.anyone)
	return ask(q.ring)
}
