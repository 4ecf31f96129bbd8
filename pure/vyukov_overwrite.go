package pure

// Overwrite: a list of full nodes and a list of free ones. A producer that finds
// the queue full steals the oldest node. One producer, one consumer.
//
// After Dmitry Vyukov's non-blocking-producer queue. See
// docs/algorithms/overwrite.md. The C++ twin is vyukov_overwrite.cpp.
//
//	free list  -->  fullTail, being filled  -->  full list  -->  the consumer's  -->  free list
//	                     ^---------- stolen ----------'
//
// The tail counts enqueues. The head is | removals: 32 bits | oldest full node: 32 bits |.
//
// Invariants:
//   - A node holds an item once it has a link. fullTail has none and is the producer's.
//   - Whoever moves the head off a node owns that node.
//   - The producer steals only when enqueues - removals is the capacity.
//   - Otherwise a free node is there: beside capacity full ones, spareNodes covers
//     fullTail, the free list's last node, one that the consumer holds between
//     prepare and commit, and one that it is copying.
//
// Progress: the producer is wait-free and the consumer lock-free. The consumer is
// misled only if it stalls inside a call for an exact multiple of 2^32 removals.

import (
	"context"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

const (
	noNode      = 0 // node 0 exists but is never used
	spareNodes  = 4
	mostClaimed = 64 // at once, which bounds how far the tail runs ahead
	nodeBits    = 32
)

type node[T any] struct {
	item T
	link prim.Uint32
}

// overwriteHeader has the steps that need no item type.
type overwriteHeader struct{ header }

type overwriteRing[T any] struct {
	// The producer's.
	dropped  prim.Uint64
	headSeen uint64 // an earlier value of head
	fullTail uint32 // the node to fill next
	freeHead uint32
	prepared bool
	_        prim.Pad

	// The consumer's.
	freeTail uint32
	held     uint32 // the node between prepare and commit
	_        prim.Pad

	overwriteHeader
	nodes  []node[T]
	public Overwrite[T]
	queue  core.Queue[T]
}

func nodeOf(head uint64) uint32     { return uint32(head) }
func removalsOf(head uint64) uint32 { return uint32(head >> nodeBits) }
func enqueuesOf(tail uint64) uint32 { return uint32(tail / step) }

func makeHead(removals, node uint32) uint64 { return uint64(removals)<<nodeBits | uint64(node) }

func newOverwriteAt[T any](capacity int, start uint64) (*Overwrite[T], error) {
	last := uint32(capacity) + spareNodes
	if err := core.CheckStorage(capacity, uint64(last)+1, sizeOf[node[T]]()); err != nil {
		return nil, err
	}
	q := &overwriteRing[T]{nodes: make([]node[T], last+1), fullTail: 1, freeHead: 2, freeTail: last}
	for n := q.freeHead; n < last; n++ {
		prim.StoreRelease32(&q.nodes[n].link, n+1)
	}
	q.headSeen = makeHead(enqueuesOf(q.init(capacity, start)), q.fullTail)
	prim.Preset(&q.head, q.headSeen)
	q.public = Overwrite[T]{wrap(q.queue.Init(q, &kinds.Overwrite, capacity), &q.public), q}
	return &q.public, nil
}

// enqueue is claimTail and put, written out for one item.
func (q *overwriteRing[T]) enqueue(ctx context.Context, item *T) error {
	tail := q.tail.Load() &^ closedBit
	if !q.queue.MayEnqueue() || !q.tail.CompareAndSwap(tail, tail+step) {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	q.prepared = false
	if q.isFull(tail, q.headSeen) {
		q.put(tail, item)
	} else {
		filling, next := &q.nodes[q.fullTail], q.takeFreeNode()
		filling.item = *item
		prim.StoreRelease32(&q.nodes[next].link, noNode)
		prim.StoreRelease32(&filling.link, next)
		q.fullTail = next
	}
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// dequeue is the usual case of pop: there is an item, and the producer does not steal it.
func (q *overwriteRing[T]) dequeue(ctx context.Context, into *T) error {
	head := q.head.Load()
	oldest := &q.nodes[nodeOf(head)]
	next := oldest.link.Load()
	if !q.queue.MayDequeue() || next == noNode {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	if !q.removeOldest(head, next) {
		return q.queue.Dequeue(ctx, into, core.LostRace)
	}
	cells.Move(into, &oldest.item)
	prim.StoreRelease32(&q.nodes[q.freeTail].link, nodeOf(head))
	q.freeTail = nodeOf(head)
	return nil
}

func fullNodes(tail, head uint64) int64 { return int64(int32(enqueuesOf(tail) - removalsOf(head))) }

// removeOldest moves the head from its node on to next, unless the other side has moved it.
func (h *overwriteHeader) removeOldest(head uint64, next uint32) bool {
	return h.head.CompareAndSwap(head, makeHead(removalsOf(head)+1, next))
}

func (h *overwriteHeader) isFull(tail, head uint64) bool {
	return fullNodes(tail, head) >= int64(h.capacity)
}

// stealIfFull steals the oldest node if the enqueues before tail fill the queue.
// Otherwise it returns noNode, and a free node is there.
func (q *overwriteRing[T]) stealIfFull(tail uint64) uint32 {
	if !q.isFull(tail, q.headSeen) {
		return noNode
	}
	head := q.head.Load()
	q.headSeen = head
	if !q.isFull(tail, head) || !q.removeOldest(head, q.nodes[nodeOf(head)].link.Load()) {
		return noNode // the consumer made room
	}
	prim.StoreRelease(&q.dropped, q.dropped.Load()+1)
	return nodeOf(head)
}

func (q *overwriteRing[T]) takeFreeNode() uint32 {
	n := q.freeHead
	q.freeHead = q.nodes[n].link.Load()
	return n
}

func (q *overwriteRing[T]) giveFreeNode(n uint32) {
	prim.StoreRelease32(&q.nodes[q.freeTail].link, n)
	q.freeTail = n
}

// claimTail counts n enqueues, from tail on. Only closing can make it fail.
func (q *overwriteRing[T]) claimTail(n int) (tail uint64, open bool) {
	q.prepared = false
	tail = q.tail.Load() &^ closedBit
	return tail, q.tail.CompareAndSwap(tail, tail+uint64(n)*step)
}

// publish makes the producer's node the enqueue at tail, and takes another. It
// reports whether that one was stolen, and so holds a dropped item.
func (q *overwriteRing[T]) publish(tail uint64) bool {
	next := q.stealIfFull(tail)
	stolen := next != noNode
	if !stolen {
		next = q.takeFreeNode()
	}
	prim.StoreRelease32(&q.nodes[next].link, noNode)
	prim.StoreRelease32(&q.nodes[q.fullTail].link, next)
	q.fullTail = next
	return stolen
}

// claimHead takes the oldest node for the consumer.
func (q *overwriteRing[T]) claimHead(backOff core.BackOff) (uint32, core.Result) {
	for losses := uint(0); ; losses++ {
		head := q.head.Load()
		if next := q.nodes[nodeOf(head)].link.Load(); next != noNode {
			if q.removeOldest(head, next) {
				return nodeOf(head), 1
			}
		} else if q.head.Load() == head { // or else the node was stolen
			if tail, closed := q.closedTail(); closed && fullNodes(tail, head) == 0 {
				return noNode, core.Closed
			}
			return noNode, core.Empty
		}
		backOff.Pause(losses)
	}
}

// put publishes an item as the enqueue at tail, and lets go of any that it drops.
func (q *overwriteRing[T]) put(tail uint64, item *T) {
	q.nodes[q.fullTail].item = *item
	if q.publish(tail) {
		cells.Clear(&q.nodes[q.fullTail].item)
	}
}

func (q *overwriteRing[T]) Enqueue(items []T, _ core.BackOff) core.Result {
	for moved := 0; moved < len(items); {
		n := min(len(items)-moved, mostClaimed)
		tail, open := q.claimTail(n)
		if !open {
			return core.Closed.After(moved)
		}
		for ; n > 0; n, moved, tail = n-1, moved+1, tail+step {
			q.put(tail, &items[moved])
		}
	}
	return core.Result(len(items))
}

// Dequeue goes node by node, as the spare nodes allow the consumer only one at a time.
func (q *overwriteRing[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	return each(into, backOff, q.pop)
}

func (q *overwriteRing[T]) pop(into *T, backOff core.BackOff) core.Result {
	n, r := q.claimHead(backOff)
	if r > 0 {
		cells.Move(into, &q.nodes[n].item)
		q.giveFreeNode(n)
	}
	return r
}

func (q *overwriteRing[T]) CanEnqueue([]T) bool { return true }

func (q *overwriteRing[T]) CanDequeue() bool {
	head := q.head.Load()
	tail := q.tail.Load()
	return tail&closedBit != 0 || fullNodes(tail, head) != 0
}

func (q *overwriteRing[T]) IsStalled(s core.Side) bool {
	return s == core.Consumers && q.closing.Load() == 0 && q.nodes[nodeOf(q.head.Load())].link.Load() == noNode
}

func (q *overwriteRing[T]) Length() int64 {
	head := q.head.Load()
	return fullNodes(q.tail.Load(), head)
}

func (q *overwriteRing[T]) Dropped() uint64 { return q.dropped.Load() }

func (q *overwriteRing[T]) Prepare(s core.Side) (*T, core.Result) {
	if s == core.Producers {
		q.prepared = true
		return &q.nodes[q.fullTail].item, 1
	}
	if q.held == noNode {
		n, r := q.claimHead(core.Brief)
		if r < 0 {
			return nil, r
		}
		q.held = n
	}
	return &q.nodes[q.held].item, 1
}

func (q *overwriteRing[T]) Commit(s core.Side) core.Result {
	switch {
	case s == core.Consumers && q.held != noNode:
		q.giveFreeNode(q.held)
		q.held = noNode
		return 1
	case s == core.Consumers || !q.prepared:
		return core.Unprepared
	}
	tail, open := q.claimTail(1)
	if !open {
		return core.Closed
	}
	q.publish(tail)
	return 1
}
