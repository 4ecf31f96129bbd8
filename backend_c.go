//go:build cgo && (amd64 || arm64)

package ringq

import (
	"fmt"
	"math/bits"
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. Export, Import, CreateFile
// and OpenFile then return an error that wraps [errors.ErrUnsupported].
const Backend = "c"

var shapes = map[Kind]core.Shape{
	KindSeq: core.Seq, KindLFQ: core.LFQ, KindMPSC: core.MPSC,
	KindFFQ: core.FFQ, KindFFQM: core.FFQM, KindOverwrite: core.Overwrite, KindSPSC: core.SPSC,
}

// checkProcessor refuses a kind that this processor cannot run.
var checkProcessor = func(Kind) error { return nil }

func newQueue[T any](kind Kind, capacity int) (exportable[T], error) {
	return newQueueAt[T](kind, capacity, 0)
}

// newQueueAt starts the counters in the lap that holds start. Only tests start
// anywhere but at 0.
func newQueueAt[T any](kind Kind, capacity int, start uint64) (q exportable[T], err error) {
	t := reflect.TypeFor[T]()
	h := header{kind: kind, capacity: capacity, itemSize: t.Size()}
	isCopied, isBoxed := isCopyable(t, kind), kind == KindLFQ || kind == KindOverwrite
	var inGo uintptr // bytes for each slot
	slots := capacity
	switch {
	case isCopied:
	case isBoxed:
		h.itemSize, inGo = unsafe.Sizeof(cellIndex(0)), cells.Size[T]()
	default:
		h.itemSize, inGo = 0, t.Size()
		switch kind {
		case KindMPSC:
			slots = 1 << bits.Len(uint(capacity-1)|1)
		case KindSPSC:
			slots += 2 * stagedPart(capacity, inGo)
		}
	}
	b, err := h.newBlock(slots, inGo, start)
	switch {
	case err != nil:
		return q, err
	case isCopied:
		ring := newCopyingRing[T](b, h)
		return exportable[T]{ring.queue(), &ring.sharing}, nil
	case isBoxed:
		q.front = &newBoxingRing[T](b, h).front
	case kind == KindSPSC:
		q.front = &newStagingRing[T](b, h, slots).front
	default:
		q.queue = newLendingRing[T](b, h, slots).queue()
	}
	q.exporter = unshareable{t, kind}
	return q, nil
}

// newBlock makes an empty queue, unless it would be too large with inGo more bytes for each slot.
// It lies in Go's heap, so that the collector weighs it and frees it.
func (h header) newBlock(slots int, inGo uintptr, start uint64) (block, error) {
	size, err := h.blockSize()
	if err == nil && inGo > 0 {
		err = core.CheckStorage(h.capacity, uint64(slots), uintptr((size-headerSize)/slots)+inGo)
	}
	if err != nil {
		return block{}, err
	}
	b := blockAt(first(qfile.Allocate(size)))
	if err = b.format(size, h, start); err == nil {
		b.makePrivate()
	}
	return b, err
}

// blockSize is the bytes that such a queue takes, if there can be one.
func (h header) blockSize() (int, error) {
	if _, known := shapes[h.kind]; !known {
		return 0, fmt.Errorf("ringq: unknown queue kind %d", h.kind)
	}
	if err := core.CheckCapacity(h.capacity); err != nil {
		return 0, err
	}
	if err := checkProcessor(h.kind); err != nil {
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

const mostForLFQ = 8 // bytes in an item

func isCopyable(t reflect.Type, kind Kind) bool {
	return !cells.HasPointers(t) && (kind != KindLFQ || t.Size() <= mostForLFQ)
}

// checkCopyable says why a t cannot be copied into a C ring of this kind, if so.
func checkCopyable(t reflect.Type, kind Kind) error {
	switch {
	case isCopyable(t, kind):
		return nil
	case cells.HasPointers(t):
		return fmt.Errorf("ringq: a queue of %v cannot be shared: its items hold Go pointers", t)
	}
	return fmt.Errorf("ringq: an LFQ of %v cannot be shared: its items take %d bytes, and at most %d bytes fit a slot",
		t, t.Size(), mostForLFQ)
}

// unshareable is the exporter of a queue whose items stay in Go memory.
type unshareable struct {
	item reflect.Type
	kind Kind
}

func (u unshareable) export() (unsafe.Pointer, func(), error) {
	return nil, nil, checkCopyable(u.item, u.kind)
}
