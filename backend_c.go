//go:build cgo && (amd64 || arm64)

package ringq

// The logic around bridge.go's calls: a waiting call's first try, and the making of a queue.

import (
	"context"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. Export, Import, CreateFile
// and OpenFile then return an error that wraps [errors.ErrUnsupported].
const Backend = "c"

// bytesOf is generic so that the user's package sees the call of Lend even where it cannot inline
// it, as under the race detector. Behind lent, the item would escape.
func bytesOf[T any](p *T) *cByte { return prim.Lend((*cByte)(unsafe.Pointer(p))) }

// enqueue and dequeue make a waiting call's first try with one frame above the cgo call, and leave
// all else to the front. Each further frame would add a twentieth to a call. Under the race detector
// MayEnqueue and MayDequeue are false, so these tell it nothing.

func enqueue[T any](ctx context.Context, q *queue[T], item *T) error {
	front, ring, lender := q.front, q.direct.Ring, q.direct.Slots
	if ring == nil || !front.MayEnqueue() {
		return front.Enqueue(ctx, item)
	}
	if lender == nil {
		var r cResult
		if enqueueOne(block(ring.Block).bytes(), block(ring.Block).door(), bytesOf(item), prim.Lend(&r)); r <= 0 {
			return front.Enqueue(ctx, item)
		}
	} else {
		var run cring.Run
		if claimFree(block(ring.Block).bytes(), bytesOf(&run)); run.Count == 0 {
			return front.Enqueue(ctx, item)
		}
		place := &lender.Items[run.Index]
		*place = *item
		ring.Block.Publish(&run, lender.Stride, unsafe.Pointer(place), lender.Ahead)
	}
	front.Consumers.Wake()
	return nil
}

func dequeue[T any](ctx context.Context, q *queue[T], into *T) error {
	front, ring, lender := q.front, q.direct.Ring, q.direct.Slots
	if ring == nil || !front.MayDequeue() || ring.IsIdle() {
		return front.Dequeue(ctx, into)
	}
	if lender == nil {
		var r cResult
		if dequeueOne(block(ring.Block).bytes(), block(ring.Block).door(), bytesOf(into), prim.Lend(&r)); r <= 0 {
			return front.Dequeue(ctx, into)
		}
	} else {
		var run cring.Run
		if claimFilled(block(ring.Block).bytes(), bytesOf(&run)); run.Count == 0 {
			return front.Dequeue(ctx, into)
		}
		place := &lender.Items[run.Index]
		cells.Move(into, place)
		if run.MovesHead != 0 {
			ring.Block.MoveHead(&run, unsafe.Pointer(place), lender.Ahead)
		} else {
			ring.Block.Publish(&run, lender.Stride, unsafe.Pointer(place), lender.Ahead)
		}
	}
	front.Producers.Wake()
	return nil
}

// checkProcessor refuses a kind that this processor cannot run.
var checkProcessor = func(*kinds.Kind) error { return nil }

// build makes q, with inGo if C cannot hold its items.
func build[T any](q *queue[T], e *exportable, kind *kinds.Kind, capacity int,
	inGo func(cring.Spec) (*core.Front[T], cring.Direct[T])) error {
	t := reflect.TypeFor[T]()
	spec, err := newBlock(kind, capacity, t, cells.Size[T]())
	switch {
	case err != nil:
	case spec.Slots == 0:
		q.front, q.direct, e.exporter = cring.NewCopying[T](spec, false)
	default:
		q.front, q.direct = inGo(spec)
		e.exporter = unshareable{t, Kind(kind.ID)}
	}
	return err
}

// newBlock makes an empty queue of t, unless it would be too large with its slots in Go.
// It lies in Go's heap, so that the collector weighs it and frees it.
func newBlock(kind *kinds.Kind, capacity int, t reflect.Type, cellSize uintptr) (cring.Spec, error) {
	h := header{kind: Kind(kind.ID), capacity: capacity, itemSize: t.Size()}
	var slots int
	var slotSize uintptr
	if cells.HasPointers(t) || !kind.Fits(uint64(t.Size())) {
		h.itemSize, slots, slotSize = cring.InGo(kind, capacity, t.Size(), cellSize)
	}
	size, err := h.blockSize()
	if err == nil && slotSize > 0 {
		err = core.CheckStorage(capacity, uint64(slots), uintptr((size-headerSize)/slots)+slotSize)
	}
	if err != nil {
		return cring.Spec{}, err
	}
	b := block{Start: &qfile.Allocate(size)[0]}
	b.format(h, core.Start.Load())
	spec := b.spec(h)
	spec.Slots, spec.Stride = slots, b.header().stride
	return spec, nil
}

func (b block) spec(h header) cring.Spec {
	return cring.Spec{
		Block: cring.Block(b), Kind: kinds.ByID(int(h.kind)), Capacity: h.capacity, Allocated: h.allocated,
		Bind: func(b *cring.Block) cring.Calls { return (*block)(b) },
	}
}

func newMessages(capacity int) (*Messages, error) {
	if err := core.CheckCapacity(capacity); err != nil {
		return nil, err
	}
	size := blockSize(kindMessages, capacity, 0)
	b := block{Start: &qfile.Allocate(localSize + size)[localSize]}
	b.format(header{kind: kindMessages, capacity: capacity}, 0)
	return (*Messages)(messages.New(&messageBlock{block: b}, false)), nil
}

// blockSize is the bytes that such a queue takes, if there can be one.
func (h header) blockSize() (int, error) {
	kind := kinds.ByID(int(h.kind))
	if kind == nil {
		return 0, fmt.Errorf("ringq: unknown queue kind %d", h.kind)
	}
	if err := core.CheckCapacity(h.capacity); err != nil {
		return 0, err
	}
	if err := checkProcessor(kind); err != nil {
		return 0, err
	}
	if size := blockSize(h.kind, h.capacity, h.itemSize); size > 0 {
		return size, nil
	}
	return 0, fmt.Errorf("%w: %s", ErrCapacity, checkArgs(h.kind, h.capacity, h.itemSize))
}

// checkCopyable says why a t cannot be copied into a C ring of this kind, if so.
func checkCopyable(t reflect.Type, kind Kind) error {
	if cells.HasPointers(t) {
		return fmt.Errorf("ringq: a queue of %v cannot be shared: its items hold Go pointers", t)
	}
	if k := kinds.ByID(int(kind)); k != nil && !k.Fits(uint64(t.Size())) {
		return fmt.Errorf("ringq: an %s of %v cannot be shared: its items take %d bytes, and at most %d bytes fit a slot",
			k.Name, t, t.Size(), k.MostBytes)
	}
	return nil
}

// unshareable is the exporter of a queue whose items stay in Go memory.
type unshareable struct {
	item reflect.Type
	kind Kind
}

func (u unshareable) Export() (unsafe.Pointer, func(), error) {
	return nil, nil, checkCopyable(u.item, u.kind)
}
