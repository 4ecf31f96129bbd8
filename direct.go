//go:build cgo && (amd64 || arm64)

package ringq

import (
	"context"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/prim"
)

// direct lets Enqueue and Dequeue make their first try with one frame above the cgo call, and
// leave all else to the front. Each further frame would add a twentieth to a call.
type direct[T any] struct {
	ring  *counters       // nil if every call goes through the front
	items *lendingRing[T] // nil if C copies the items
}

func (q *copyingRing[T]) queue() queue[T] {
	return queue[T]{&q.front, direct[T]{ring: &q.counters}}
}

func (q *lendingRing[T]) queue() queue[T] { return queue[T]{&q.front, direct[T]{&q.counters, q}} }

func bytesOf[T any](p *T) *cByte { return prim.Lend((*cByte)(unsafe.Pointer(p))) }

// Under the race detector MayEnqueue and MayDequeue are false, so these tell it nothing.

func (q *queue[T]) enqueue(ctx context.Context, item *T) error {
	front, ring, lender := q.front, q.direct.ring, q.direct.items
	if ring == nil || !front.MayEnqueue() {
		return front.Enqueue(ctx, item)
	}
	if lender == nil {
		var r cResult
		if enqueueOne(ring.block.p, ring.block.door.bytes(), bytesOf(item), prim.Lend(&r)); r <= 0 {
			return front.Enqueue(ctx, item)
		}
	} else {
		var l loan
		if lendFree(ring.block.p, bytesOf(&l)); l.word == 0 {
			return front.Enqueue(ctx, item)
		}
		place := &lender.items[l.index]
		*place = *item
		ring.block.handOn(&l, unsafe.Pointer(place), lender.ahead)
	}
	front.Consumers.Wake()
	return nil
}

func (q *queue[T]) dequeue(ctx context.Context, into *T) error {
	front, ring, lender := q.front, q.direct.ring, q.direct.items
	if ring == nil || !front.MayDequeue() || ring.isIdle() {
		return front.Dequeue(ctx, into)
	}
	if lender == nil {
		var r cResult
		if dequeueOne(ring.block.p, ring.block.door.bytes(), bytesOf(into), prim.Lend(&r)); r <= 0 {
			return front.Dequeue(ctx, into)
		}
	} else {
		var l loan
		if lendFilled(ring.block.p, bytesOf(&l)); l.word == 0 {
			return front.Dequeue(ctx, into)
		}
		place := &lender.items[l.index]
		cells.Move(into, place)
		if l.isClaim != 0 {
			ring.block.repay(&l, unsafe.Pointer(place), lender.ahead)
		} else {
			ring.block.handOn(&l, unsafe.Pointer(place), lender.ahead)
		}
	}
	front.Producers.Wake()
	return nil
}
