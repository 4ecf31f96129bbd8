package core

import (
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

// sides is the part of a [Front] that is the same for all item types.
type sides struct {
	Producers, Consumers Line
	counters             Counters
	capacity             int32
	isInPlace            bool // the producer's: an enqueue must go through the ring, to cancel a prepare
	isSized              bool // items differ in size: CanEnqueue is for the last one that was refused in line
	isInBubble           bool // it was made under testing/synctest
	rooms                [2]room
}

func (q *sides) init(ring Counters, kind *kinds.Kind, capacity int) {
	q.counters, q.capacity = ring, int32(capacity)
	q.Producers.room, q.Consumers.room = &q.rooms[0], &q.rooms[1]
	q.Producers.queue, q.Consumers.queue = q, q
	q.isSized, q.isInBubble = kind == &kinds.Messages, prim.InBubble()
	q.isInPlace = kind.Overwrites || q.isSized
	q.Producers.guard.init(kind.OneProducer, kind.Name, "producer")
	q.Consumers.guard.init(kind.OneConsumer, kind.Name, "consumer")
}

// MayEnqueue reports whether a waiting call may try the ring without its front, and
// then [Line.Wake] the other side. If that try fails, it starts again with the front.
func (q *sides) MayEnqueue() bool {
	return !guarding && !q.Producers.hasSleepers() && !q.Consumers.hasSleepers()
}

// MayDequeue is the same for a consumer.
func (q *sides) MayDequeue() bool { return !guarding && !q.Consumers.hasSleepers() }

// alreadyReady is the signal for a side that need not wait.
var alreadyReady = func() chan struct{} {
	signal := make(chan struct{})
	close(signal)
	return signal
}()

// Readable is ready once a dequeue is worth trying.
func (q *sides) Readable() <-chan struct{} {
	if q.counters.CanDequeue() {
		return alreadyReady
	}
	return q.Consumers.watch()
}

// Writable is ready once an enqueue is worth trying.
func (q *sides) Writable() <-chan struct{} {
	if q.counters.CanEnqueue() {
		return alreadyReady
	}
	return q.Producers.watch()
}

// Close refuses further enqueues and wakes every waiter.
func (q *sides) Close() {
	q.counters.Close()
	for _, l := range [...]*Line{&q.Producers, &q.Consumers} {
		relay := l.relay.Load()
		if relay == nil {
			l.Wake()
			continue
		}
		l.Serve() // a signal that was left to another call could arm the relay again
		(*relay).Disarm()
	}
}

// Len is the number of items.
func (q *sides) Len() int { return int(min(max(q.counters.Length(), 0), int64(q.capacity))) }

// Cap is the capacity.
func (q *sides) Cap() int { return int(q.capacity) }
