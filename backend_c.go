//go:build cgo && (amd64 || arm64)

package ringq

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
)

// Backend is "c" where the queues run the C code, and "go" where they fall back to
// package pure: without cgo, or on neither amd64 nor arm64. The sharing calls then
// return an error that wraps [errors.ErrUnsupported].
const Backend = "c"

type (
	front[T any]   = *core.Front[T]
	inPlace[T any] = core.InPlace[T]
)

var shapes = map[Kind]core.Shape{
	KindSeq: core.Seq, KindLFQ: core.LFQ, KindMPSC: core.MPSC,
	KindFFQ: core.FFQ, KindFFQM: core.FFQM, KindOverwrite: core.Overwrite,
}

// checkProcessor refuses a kind that this processor cannot run.
var checkProcessor = func(Kind) error { return nil }

func newQueue[T any](kind Kind, capacity int) (exportable[T], inPlace[T], error) {
	return newQueueAt[T](kind, capacity, 0)
}

// newQueueAt starts the counters in the lap that holds start. Only tests start
// anywhere but at 0.
func newQueueAt[T any](kind Kind, capacity int, start uint64) (q exportable[T], nodes inPlace[T], err error) {
	h := header{kind: kind, capacity: capacity, itemSize: reflect.TypeFor[T]().Size()}
	unshareable := checkCopyable[T](kind)
	if unshareable != nil {
		h.itemSize = unsafe.Sizeof(cellIndex(0))
	}
	size, err := h.blockSize()
	if err != nil {
		return q, nodes, err
	}
	if unshareable != nil {
		slotSize := uintptr((size-headerSize)/capacity) + cells.Size[T]()
		if err := core.CheckStorage(capacity, uint64(capacity), slotSize); err != nil {
			return q, nodes, err
		}
	}

	// The block lies in Go's heap, so that the collector weighs it and frees it.
	memory := unsafe.Pointer(unsafe.SliceData(make([]byte, size+blockAlign)))
	b := blockAt(unsafe.Add(memory, -uintptr(memory)%blockAlign))
	if err := b.format(size, h, start); err != nil {
		return q, nodes, err
	}
	if unshareable == nil {
		q, nodes, _ = newShareable(&copyingRing[T]{counters: counters{b}}, h)
		return q, nodes, nil
	}
	f, nodes := newFront(newBoxingRing[T](b, h), h)
	export := func() (unsafe.Pointer, func(), error) { return nil, nil, unshareable }
	return exportable[T]{queue[T]{f}, export}, nodes, nil
}

func newFront[T any](ring core.InPlaceRing[T], h header) (front[T], inPlace[T]) {
	if h.kind == KindOverwrite {
		nodes := core.NewInPlace(ring, h.capacity)
		return nodes.Front, nodes
	}
	return core.NewFront(ring, shapes[h.kind], h.capacity), inPlace[T]{}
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
	if problem := checkArgs(h.kind, h.capacity, h.itemSize); problem != "" {
		return 0, fmt.Errorf("%w: %s", ErrCapacity, problem)
	}
	return blockSize(h.kind, h.capacity, h.itemSize), nil
}

// format makes an empty queue in size bytes.
func (b block) format(size int, h header, start uint64) error {
	if r := b.init(size, h, start); r < 0 {
		return fmt.Errorf("ringq: ringq_init failed with status %d", -r)
	}
	return nil
}

// checkCopyable says why a T cannot be copied into a C ring of this kind, if so.
func checkCopyable[T any](kind Kind) error {
	const mostForLFQ = 8
	t := reflect.TypeFor[T]()
	if hasPointers(t) {
		return fmt.Errorf("ringq: a queue of %v cannot be shared: its items hold Go pointers", t)
	}
	if kind == KindLFQ && t.Size() > mostForLFQ {
		return fmt.Errorf("ringq: an LFQ of %v cannot be shared: its items take %d bytes, and at most %d bytes fit a slot",
			t, t.Size(), mostForLFQ)
	}
	return nil
}

func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if hasPointers(t.Field(i).Type) {
				return true
			}
		}
		return false
	case reflect.Chan, reflect.Func, reflect.Interface, reflect.Map, reflect.Pointer,
		reflect.Slice, reflect.String, reflect.UnsafePointer:
		return true
	default:
		return false
	}
}
