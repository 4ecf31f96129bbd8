//go:build cgo && (amd64 || arm64)

package queuefile

// Package ringq fixes an item's size at compile time, so this calls the C library that it links in.

// #cgo CFLAGS: -I${SRCDIR}/../../../..
// #include <stdlib.h>
// #include "ringq.h"
// static ringq_status hold(ringq *q) { void *item; return ringq_dequeue_prepare(q, &item, 0); }
// /* ringq_init cannot fail on a mapping of the right size, once ringq_check_args has passed. */
// static void format(void *mem, size_t len, ringq_kind kind, size_t capacity, size_t item_size) {
// 	ringq *q;
// 	(void)ringq_init(&q, mem, len, kind, capacity, item_size);
// }
import "C"

import (
	"errors"
	"unsafe"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
)

type fixedQueue struct{ q *C.ringq }

func fixedFormatter(shape block.Shape) (func(bytes []byte), error) {
	kind, capacity, itemSize := C.ringq_kind(shape.Kind), C.size_t(shape.Capacity), C.size_t(shape.ItemSize)
	if why := C.ringq_check_args(kind, capacity, itemSize); why != nil {
		return nil, errors.New(C.GoString(why))
	}
	return func(bytes []byte) {
		C.format(unsafe.Pointer(&bytes[0]), C.size_t(len(bytes)), kind, capacity, itemSize)
	}, nil
}

func openFixed(path string) (newQueue, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	var q *C.ringq
	var why *C.char
	status, errno := C.ringq_open_file(&q, name, C.RINGQ_ANY_SIZE, &why) //nolint:gocritic // it misreads cgo's pointer check
	switch status {
	case C.RINGQ_OK:
		return fixedQueue{q}, nil
	case C.RINGQ_SYSTEM:
		return nil, errno
	}
	return nil, errors.New(C.GoString(why))
}

func statusError(status C.ringq_status) error {
	if status == C.RINGQ_OK {
		return nil
	}
	return errors.New(C.GoString(C.ringq_strerror(status)))
}

func (f fixedQueue) TryEnqueue(item []byte) error {
	return statusError(C.ringq_try_enqueue(f.q, unsafe.Pointer(unsafe.SliceData(item))))
}

func (f fixedQueue) hold() error { return statusError(C.hold(f.q)) }
func (f fixedQueue) Close()      { C.ringq_close(f.q) }

func (f fixedQueue) Release() error {
	C.ringq_release_file(f.q)
	return nil
}
