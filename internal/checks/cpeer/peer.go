//go:build cgo && (amd64 || arm64) && unix

// Package cpeer is the C side of the sharing tests and examples, which cannot use cgo
// themselves. Every item is a uint64.
package cpeer

// #cgo CFLAGS: -I${SRCDIR}/../../..
// #cgo LDFLAGS: -pthread
// #include "peer.h"
// static ringq *create(ringq_kind kind, size_t capacity) { ringq *q; ringq_create(&q, kind, capacity, 8); return q; }
// static ringq *init(void *mem, size_t len, ringq_kind kind, size_t capacity) { ringq *q; ringq_init(&q, mem, len, kind, capacity, 8); return q; }
// static ringq *attach(void *mem, size_t len) { ringq *q; ringq_attach(&q, mem, len, 8); return q; }
import "C"

import (
	"context"
	"errors"
	"time"
	"unsafe"

	"github.com/ringq/ringq"
)

// Forever is the timeout that never ends.
const Forever time.Duration = C.RINGQ_FOREVER

// Queue is a ringq*. Where C refuses to make one it is nil, and calls on it fail.
type Queue struct{ p *C.ringq }

// At takes the pointer from an Export.
func At(p unsafe.Pointer) Queue { return Queue{(*C.ringq)(p)} }

// Create is ringq_create.
func Create(kind ringq.Kind, capacity int) Queue {
	return Queue{C.create(C.ringq_kind(kind), C.size_t(capacity))}
}

// Size is ringq_size.
func Size(kind ringq.Kind, capacity int) int {
	return int(C.ringq_size(C.ringq_kind(kind), C.size_t(capacity), C.sizeof_uint64_t))
}

// Init is ringq_init.
func Init(memory []byte, kind ringq.Kind, capacity int) Queue {
	return Queue{C.init(unsafe.Pointer(&memory[0]), C.size_t(len(memory)), C.ringq_kind(kind), C.size_t(capacity))}
}

// Attach is ringq_attach.
func Attach(memory []byte) Queue {
	return Queue{C.attach(unsafe.Pointer(&memory[0]), C.size_t(len(memory)))}
}

// Pointer is what Import takes.
func (q Queue) Pointer() unsafe.Pointer { return unsafe.Pointer(q.p) }

// Destroy is ringq_destroy.
func (q Queue) Destroy() { C.ringq_destroy(q.p) }

// Close is ringq_close.
func (q Queue) Close() { C.ringq_close(q.p) }

// Dropped is ringq_dropped.
func (q Queue) Dropped() uint64 { return uint64(C.ringq_dropped(q.p)) }

// HasSleeper reports whether a producer, or else a consumer, has announced that it sleeps.
func (q Queue) HasSleeper(producing bool) bool {
	return bool(C.peer_has_sleeper(q.p, C.bool(producing)))
}

// Send enqueues on a new C thread until a call fails, and returns the items that went in.
// Each call has this timeout.
func (q Queue) Send(timeout time.Duration, items ...uint64) ([]uint64, error) {
	return q.move(true, items, timeout)
}

// Receive is the mirror of Send, for up to n items.
func (q Queue) Receive(timeout time.Duration, n int) ([]uint64, error) {
	return q.move(false, make([]uint64, n), timeout)
}

func (q Queue) move(producing bool, items []uint64, timeout time.Duration) ([]uint64, error) {
	outcome := C.peer_move(q.p, C.bool(producing), (*C.uint64_t)(unsafe.SliceData(items)),
		C.size_t(len(items)), C.int64_t(timeout))
	return items[:outcome.moved], asError(outcome.status)
}

// asError gives the error that Go would.
func asError(status C.ringq_status) error {
	switch status {
	case C.RINGQ_OK:
		return nil
	case C.RINGQ_FULL:
		return ringq.ErrFull
	case C.RINGQ_EMPTY:
		return ringq.ErrEmpty
	case C.RINGQ_CLOSED:
		return ringq.ErrClosed
	case C.RINGQ_STRANDED:
		return ringq.ErrStranded
	case C.RINGQ_TIMEOUT:
		return context.DeadlineExceeded
	}
	return errors.New(C.GoString(C.ringq_strerror(status)))
}
