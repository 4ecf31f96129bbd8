//go:build cgo && (amd64 || arm64)

package ringq

// The logic around bridge.go's calls: the fast paths, and the making of a queue.

import (
	"context"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. Export, Import, CreateFile
// and OpenFile then return an error that wraps [errors.ErrUnsupported].
const Backend = "c"

// methods gives each kind its documented methods.
type methods[T any] struct {
	handle[T]
	block *cring.Block
	cells *cells.Pool[T] // nil if C copies the items
}

func bytesOf[T any](p *T) *cByte { return prim.NoEscape((*cByte)(unsafe.Pointer(p))) }

func (q *methods[T]) start() *cByte { return (*cByte)(unsafe.Pointer(q.block.Header)) }

// resultOf is for a status other than statusOK.
func resultOf(status cStatus) core.Result { return -core.Result(status) }

// enqueue and dequeue are the fast paths: one frame above the cgo call. A call that has to wait, or to
// hand its item to a waiter, goes on in package core. That makes its own tries by the rings of package
// cring, which box an item anew each time.

func (q *methods[T]) enqueue(ctx context.Context, item *T) error {
	waiting := core.Of(q.handle)
	if !waiting.MayEnqueue() {
		return waiting.Enqueue(ctx, item, core.Untried)
	}
	var status cStatus
	if q.cells == nil {
		enqueueOne(q.start(), bytesOf(item), cBackOff(core.BackOffFor(ctx)), prim.NoEscape(&status))
	} else {
		index := cring.Index(q.cells.Box(item))
		enqueueOne(q.start(), bytesOf(&index), cBackOff(core.BackOffFor(ctx)), prim.NoEscape(&status))
		if status != statusOK {
			q.cells.TakeBack(uint32(index))
		}
	}
	switch {
	case status == statusOK:
		if waiting.HasWaiters(core.Consumers) {
			waiting.ServeWaiters()
		}
		return nil
	case resultOf(status) == core.Full:
		return waiting.Enqueue(ctx, item, core.Refused)
	}
	return resultOf(status).Err()
}

func (q *methods[T]) dequeue(ctx context.Context, into *T) error {
	waiting := core.Of(q.handle)
	if !waiting.MayDequeue() {
		return waiting.Dequeue(ctx, into, core.Untried)
	}
	if q.block.IsIdle() {
		return waiting.Dequeue(ctx, into, core.Refused)
	}
	var status cStatus
	if q.cells == nil {
		dequeueOne(q.start(), bytesOf(into), cBackOff(core.BackOffFor(ctx)), prim.NoEscape(&status))
	} else {
		var index cring.Index
		dequeueOne(q.start(), bytesOf(&index), cBackOff(core.BackOffFor(ctx)), prim.NoEscape(&status))
		if status == statusOK {
			q.cells.Unbox(uint32(index), into)
		}
	}
	switch {
	case status == statusOK:
		if waiting.HasWaiters(core.Producers) {
			waiting.ServeWaiters()
		}
		return nil
	case resultOf(status) == core.Empty:
		return waiting.Dequeue(ctx, into, core.Refused)
	}
	return resultOf(status).Err()
}

func (q *methods[T]) evictingRing() core.EvictingRing[T] {
	return cring.Evicting(core.Of(q.handle).Ring())
}

func (q *methods[T]) inPlaceRing() core.InPlaceRing[T] {
	return cring.InPlace(core.Of(q.handle).Ring())
}

// build makes the queue and the exporter that the public type at owner embeds.
func build[T any](owner any, q *methods[T], e *exportable, kind *kinds.Kind, capacity int) error {
	t := reflect.TypeFor[T]()
	spec, isBoxed, err := newBlock(kind, capacity, t, cells.Size[T]())
	switch {
	case err != nil:
	case isBoxed:
		ring := cring.NewBoxing[T](spec)
		*q = methods[T]{core.NewHandle(&ring.Queue, owner), &ring.Block, ring.Cells}
		e.exporter = unshareable{t, Kind(kind.ID)}
	default:
		e.exporter = buildCopying(owner, q, spec)
	}
	return err
}

func buildCopying[T any](owner any, q *methods[T], spec cring.Spec) *cring.Sharing {
	ring := cring.NewCopying[T](spec)
	*q = methods[T]{core.NewHandle(&ring.Queue, owner), &ring.Block, nil}
	return &ring.Sharing
}

// newBlock makes an empty queue of t, unless it would be too large with its cells.
// It lies in Go's heap, so that the collector weighs it and frees it.
func newBlock(kind *kinds.Kind, capacity int, t reflect.Type, cellSize uintptr) (_ cring.Spec, isBoxed bool, _ error) {
	s := shape{Kind(kind.ID), capacity, t.Size()}
	if isBoxed = cells.HasPointers(t) || !kind.Fits(uint64(t.Size())); isBoxed {
		s.itemSize = unsafe.Sizeof(cring.Index(0))
	}
	size, err := s.size()
	if err == nil && isBoxed {
		err = core.CheckStorage(capacity, uint64(capacity), uintptr((size-qfile.HeaderSize)/capacity)+cellSize)
	}
	if err != nil {
		return cring.Spec{}, false, err
	}
	b := block{qfile.HeaderOf(qfile.Allocate(size))}
	b.format(s, core.Start.Load(), true)
	return b.spec(true), isBoxed, nil
}

func (b block) spec(isPrivate bool) cring.Spec {
	return cring.Spec{Header: b.header, Calls: b, Kind: kinds.ByID(int(b.header.Kind)), Capacity: int(b.header.Capacity), IsPrivate: isPrivate}
}

func newMessages(capacity int) (*Messages, error) {
	if err := core.CheckCapacity(capacity); err != nil {
		return nil, err
	}
	s := shape{Kind(kinds.Messages.ID), capacity, 0}
	b := block{qfile.HeaderOf(qfile.Allocate(localSize + blockSize(s))[localSize:])}
	b.format(s, 0, true)
	return wrapMessages(messageBlock{b}, nil), nil
}

// shape is what a block is made from.
type shape struct {
	kind     Kind
	capacity int
	itemSize uintptr
}

// checkProcessor refuses a kind that this processor cannot run.
var checkProcessor = func(*kinds.Kind) error { return nil }

// size is the bytes that such a queue takes, if there can be one.
func (s shape) size() (int, error) {
	kind := kinds.ByID(int(s.kind))
	if kind == nil {
		return 0, fmt.Errorf("ringq: unknown queue kind %d", s.kind)
	}
	if err := core.CheckCapacity(s.capacity); err != nil {
		return 0, err
	}
	if err := checkProcessor(kind); err != nil {
		return 0, err
	}
	if size := blockSize(s); size > 0 {
		return size, nil
	}
	return 0, fmt.Errorf("%w: %s", ErrCapacity, checkArgs(s.kind, s.capacity, s.itemSize))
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
