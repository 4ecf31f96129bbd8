//go:build cgo && (amd64 || arm64)

package ringq

// The logic around bridge.go's calls: a waiting call's first try, and the ways to come by a block.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"sync"
	"syscall"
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
		if enqueueOne(block(ring.Block).bytes(), block(ring.Block).door(), lent(unsafe.Pointer(item)), prim.Lend(&r)); r <= 0 {
			return front.Enqueue(ctx, item)
		}
	} else {
		var l cring.Loan
		if lendFree(block(ring.Block).bytes(), lent(unsafe.Pointer(&l))); l.Word == 0 {
			return front.Enqueue(ctx, item)
		}
		place := &lender.Items[l.Index]
		*place = *item
		ring.Block.HandOn(&l, unsafe.Pointer(place), lender.Ahead)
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
		if dequeueOne(block(ring.Block).bytes(), block(ring.Block).door(), lent(unsafe.Pointer(into)), prim.Lend(&r)); r <= 0 {
			return front.Dequeue(ctx, into)
		}
	} else {
		var l cring.Loan
		if lendFilled(block(ring.Block).bytes(), lent(unsafe.Pointer(&l))); l.Word == 0 {
			return front.Dequeue(ctx, into)
		}
		place := &lender.Items[l.Index]
		cells.Move(into, place)
		if l.IsClaim != 0 {
			ring.Block.Repay(&l, unsafe.Pointer(place), lender.Ahead)
		} else {
			ring.Block.HandOn(&l, unsafe.Pointer(place), lender.Ahead)
		}
	}
	front.Producers.Wake()
	return nil
}

// checkProcessor refuses a kind that this processor cannot run.
var checkProcessor = func(*kinds.Kind) error { return nil }

// build makes q, with inGo if C cannot hold its items. The counters start in the lap that holds
// start. Only tests start anywhere but at 0.
func build[T any](q *queue[T], e *exportable, kind *kinds.Kind, capacity int, start uint64,
	inGo func(cring.Spec) (*core.Front[T], cring.Direct[T])) error {
	t := reflect.TypeFor[T]()
	spec, err := newBlock(kind, capacity, start, t, cells.Size[T]())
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
func newBlock(kind *kinds.Kind, capacity int, start uint64, t reflect.Type, cellSize uintptr) (cring.Spec, error) {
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
	if err = b.format(size, h, start); err == nil {
		b.makePrivate()
	}
	spec := b.spec(h)
	spec.Slots = slots
	return spec, err
}

func (b block) spec(h header) cring.Spec {
	return cring.Spec{
		Block: cring.Block(b), Kind: kinds.ByID(int(h.kind)), Capacity: h.capacity, Allocated: h.allocated,
		Bind: func(b *cring.Block) cring.Calls { return (*block)(b) },
	}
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

// format makes an empty queue in size bytes.
func (b block) format(size int, h header, start uint64) error {
	if r := b.init(size, h, start); r < 0 {
		return fmt.Errorf("ringq: ringq_init failed with status %d", -r)
	}
	return nil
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

func importQueue[T any](p unsafe.Pointer) (Queue[T], error) {
	b := block{Start: (*byte)(p)}
	h, err := checkImport(b, reflect.TypeFor[T]())
	if err != nil {
		return nil, err
	}
	front, direct, sharing := cring.NewCopying[T](b.spec(h), !h.allocated)
	sharing.Join() // for the owner, who never parts
	return ofKind(h.kind, queue[T]{front, direct}, exportable{sharing}), nil
}

// checkImport makes sure that a block holds a queue of t.
func checkImport(b block, t reflect.Type) (header, error) {
	if b.Start == nil {
		return header{}, errors.New("ringq: Import of a nil pointer")
	}
	if err := checkCopyable(t, KindSeq); err != nil {
		return header{}, err
	}
	problem := b.check(math.MaxInt, t.Size()) // only the block itself can tell its size
	if problem == "" {
		h := b.header()
		return h, checkContent(h.kind, t)
	}
	if problem == otherItemSize { // so there is a header to read
		return header{}, itemSizeError(b.header().itemSize, t)
	}
	return header{}, errors.New("ringq: " + problem)
}

const otherItemSize = "the queue was made for another item size"

func itemSizeError(itemSize uintptr, t reflect.Type) error {
	return fmt.Errorf("ringq: %s: its items take %d bytes, and %v takes %d", otherItemSize, itemSize, t, t.Size())
}

// onFile makes one of C's file calls, and turns its answer into an error.
func onFile(path string, call func(path *byte) (block, status, string, error)) (block, error) {
	name, err := syscall.BytePtrFromString(path)
	if err != nil {
		return block{}, err
	}
	b, answer, why, errno := call(name)
	switch {
	case answer == statusOK:
		return b, nil
	case answer == statusSystem:
		return b, errno
	case answer == statusBusy:
		return b, qfile.ErrCrowded
	case answer == statusUnsupported:
		return b, fmt.Errorf("ringq: %s: %w", why, errors.ErrUnsupported)
	case why == "not a regular file":
		return b, qfile.ErrIrregular
	}
	return b, errors.New("ringq: " + why)
}

func createBlock(path string, h header) (block, error) {
	return onFile(path, func(name *byte) (block, status, string, error) { return createBlockFile(name, h) })
}

// openBlock opens a queue of t or, if that is nil, of messages.
func openBlock(path string, t reflect.Type) (block, error) {
	var itemSize uintptr
	if t != nil {
		itemSize = t.Size()
	}
	// C would take items of no size for messages, and the reverse, and join that queue. Any other
	// fault in the header is left for C to name.
	if h, err := qfile.ReadHeader(path); err == nil {
		if err := checkContent(Kind(h.Kind), t); err != nil {
			return block{}, err
		}
	}
	b, err := onFile(path, func(name *byte) (block, status, string, error) { return openBlockFile(name, itemSize) })
	if err == nil {
		if err = checkContent(b.header().kind, t); err != nil { // the file was replaced meanwhile
			unmap(b.Start)
		}
	} else if strings.HasSuffix(err.Error(), otherItemSize) && t != nil {
		if h, readErr := qfile.ReadHeader(path); readErr == nil {
			err = itemSizeError(uintptr(h.ItemSize), t)
		}
	}
	return b, err
}

func checkContent(kind Kind, t reflect.Type) error {
	switch {
	case t == nil && kind != kindMessages:
		return qfile.ErrNotMessages
	case t != nil && kind == kindMessages:
		return errors.New("ringq: the queue holds messages: open it by OpenMessages")
	}
	return nil
}

// unmap lets go of the locks first, as a child that is about to exec still has the file open.
func unmap(start *byte) {
	b := block{Start: start}
	qfile.Unlock(b.fd())
	b.releaseFile()
}

func createFile[T any](path string, kind Kind, capacity int) (*File[T], error) {
	return fileOf[T](createItems(path, reflect.TypeFor[T](), kind, capacity))
}

func createItems(path string, t reflect.Type, kind Kind, capacity int) (block, error) {
	h := header{kind: kind, capacity: capacity, itemSize: t.Size()}
	if err := checkCopyable(t, kind); err != nil {
		return block{}, err
	}
	if _, err := h.blockSize(); err != nil {
		return block{}, err
	}
	return createBlock(path, h)
}

func openFile[T any](path string) (*File[T], error) {
	if err := checkCopyable(reflect.TypeFor[T](), KindSeq); err != nil {
		return nil, err
	}
	return fileOf[T](openBlock(path, reflect.TypeFor[T]()))
}

var visitsPrepared sync.Once

func fileOf[T any](b block, err error) (*File[T], error) {
	if err != nil {
		return nil, err
	}
	h := b.header()
	h.allocated = false // whatever a file says of itself, it must never be freed
	visitsPrepared.Do(prepareVisits)
	b.Door = new(cring.Door)
	front, direct, sharing := cring.NewCopying[T](b.spec(h), false)
	return &File[T]{queue[T]{front, direct}, cring.NewMapping(sharing, unmap)}, nil
}

func removeFile(path string) error {
	_, err := onFile(path, removeBlockFile)
	return qfile.AtPath("remove queue", path, err)
}

func newMessages(capacity int) (*Messages, error) {
	if err := core.CheckCapacity(capacity); err != nil {
		return nil, err
	}
	size := blockSize(kindMessages, capacity, 0)
	b := block{Start: &qfile.Allocate(localSize + size)[localSize]}
	if err := b.format(size, header{kind: kindMessages, capacity: capacity}, 0); err != nil {
		return nil, err
	}
	return (*Messages)(messages.New(&messageBlock{block: b}, false)), nil
}

func createMessages(path string, capacity int) (*Messages, error) {
	b, err := block{}, core.CheckCapacity(capacity)
	if err == nil {
		b, err = createBlock(path, header{kind: kindMessages, capacity: capacity})
	}
	return messagesIn(b, qfile.AtPath("create queue", path, err))
}

func openMessages(path string) (*Messages, error) {
	b, err := openBlock(path, nil)
	return messagesIn(b, qfile.AtPath("open queue", path, err))
}

func messagesIn(b block, err error) (*Messages, error) {
	if err != nil {
		return nil, err
	}
	return (*Messages)(messages.New(&messageBlock{b, true}, true)), nil
}

func (b *messageBlock) Release() {
	if b.isFile {
		unmap(b.Start)
	}
}
