//go:build cgo && (amd64 || arm64)

package ringq

// Every cgo call, and no logic. A block crosses as a pointer to bytes, which cgo
// need not check, and the answers come back as rq_result, which needs no
// out-parameter.

/*
#cgo CFLAGS: -O2 -std=gnu11
#cgo CXXFLAGS: -O2 -std=c++17 -fno-exceptions -fno-rtti

#cgo noescape go_try_enqueue
#cgo nocallback go_try_enqueue
#cgo noescape go_try_dequeue
#cgo nocallback go_try_dequeue
#cgo noescape go_try_enqueue_batch
#cgo nocallback go_try_enqueue_batch
#cgo noescape go_try_dequeue_batch
#cgo nocallback go_try_dequeue_batch
#cgo noescape go_exchange
#cgo nocallback go_exchange

#include "ringq_wait.h"

typedef unsigned char go_byte;
typedef struct { rq_result result; size_t n; } go_answer;
typedef struct { uint32_t kind; uint64_t capacity, item_size; bool allocated; } go_header;
typedef struct { bool closed; uint64_t head; } go_progress;

#define Q ((ringq *)block)

static rq_result go_result(ringq_status status, size_t moved) {
	return status == RINGQ_OK ? (rq_result)moved : -(rq_result)status;
}

static rq_result go_init(go_byte *block, size_t len, ringq_kind kind, size_t capacity, size_t item_size, uint64_t start) {
	ringq *q;
	return go_result(rq_init_at(&q, block, len, kind, capacity, item_size, start), 1);
}
static const char *go_check(go_byte *block, size_t len, size_t item_size) { return ringq_check_block(block, len, item_size); }
static go_header go_read_header(go_byte *block) {
	return (go_header){Q->kind, Q->capacity, Q->item_size, rq_is_allocated(Q)};
}

static rq_result go_try_enqueue(go_byte *block, go_byte *item) { return go_result(ringq_try_enqueue(Q, item), 1); }
static rq_result go_try_dequeue(go_byte *block, go_byte *item) { return go_result(ringq_try_dequeue(Q, item), 1); }
static rq_result go_try_enqueue_batch(go_byte *block, go_byte *items, size_t n) {
	ringq_status status = ringq_try_enqueue_batch(Q, items, n, &n);
	return go_result(status, n);
}
static rq_result go_try_dequeue_batch(go_byte *block, go_byte *items, size_t n) {
	ringq_status status = ringq_try_dequeue_batch(Q, items, n, &n);
	return go_result(status, n);
}
static go_answer go_exchange(go_byte *block, go_byte *items, size_t n) {
	rq_result result = rq_overwrite_exchange(Q, items, n, &n);
	return (go_answer){result, n};
}

static size_t go_enqueue_prepare(go_byte *block) { return (size_t)((go_byte *)rq_overwrite_enqueue_prepare(Q) - block); }
static rq_result go_enqueue_commit(go_byte *block) { return go_result(ringq_enqueue_commit(Q), 1); }
static go_answer go_dequeue_prepare(go_byte *block) {
	void *item = block;
	rq_result result = rq_overwrite_dequeue_prepare(Q, &item);
	return (go_answer){result, (size_t)((go_byte *)item - block)};
}
static void go_dequeue_commit(go_byte *block) { ringq_dequeue_commit(Q); }

static void go_close(go_byte *block) { ringq_close(Q); }
static size_t go_len(go_byte *block) { return ringq_len(Q); }
static uint64_t go_dropped(go_byte *block) { return ringq_dropped(Q); }
static go_progress go_read_progress(go_byte *block) {
	uint64_t tail;
	bool closed = rq_is_closed(Q, &tail);
	return (go_progress){closed, rq_head_for_waiter(Q)};
}

static bool go_is_ready(go_byte *block, rq_side side) { return rq_is_ready(Q, side); }
static uint32_t go_announce(go_byte *block, rq_side side) { return rq_announce(Q, side); }
static void go_sleep(go_byte *block, rq_side side, uint32_t announced) { rq_word_sleep(&Q->sleepers[side], announced, RINGQ_FOREVER); }
static void go_wake(go_byte *block, rq_side side) { rq_wake(Q, side); }
static void go_hold(go_byte *block) { rq_hold(Q); }
static void go_let_go(go_byte *block) { rq_let_go(Q); }
*/
import "C"

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

// block is a C queue, in Go's heap, in C's, or in a mapping. Go's collector sees
// the pointer, so a block in its heap outlives every call on it.
type block struct{ p *C.go_byte }

type side = C.rq_side

const (
	producers  side = C.RQ_PRODUCERS
	consumers  side = C.RQ_CONSUMERS
	blockAlign      = C.RINGQ_ALIGN
	headerSize      = C.sizeof_ringq
)

// header is what a block says of itself.
type header struct {
	kind      Kind
	capacity  int
	itemSize  uintptr
	allocated bool // by ringq_create, so that no other process has it
}

func bytesAt(p unsafe.Pointer) *C.go_byte { return (*C.go_byte)(p) }

func blockAt(p unsafe.Pointer) block    { return block{bytesAt(p)} }
func (b block) pointer() unsafe.Pointer { return unsafe.Pointer(b.p) }

// checkArgs and check return "" if all is well.
func checkArgs(kind Kind, capacity int, itemSize uintptr) string {
	return C.GoString(C.ringq_check_args(C.ringq_kind(kind), C.size_t(capacity), C.size_t(itemSize)))
}

func (b block) check(size int, itemSize uintptr) string {
	return C.GoString(C.go_check(b.p, C.size_t(size), C.size_t(itemSize)))
}

func blockSize(kind Kind, capacity int, itemSize uintptr) int {
	return int(C.ringq_size(C.ringq_kind(kind), C.size_t(capacity), C.size_t(itemSize)))
}

func (b block) init(size int, h header, start uint64) core.Result {
	return core.Result(C.go_init(b.p, C.size_t(size), C.ringq_kind(h.kind), C.size_t(h.capacity),
		C.size_t(h.itemSize), C.uint64_t(start)))
}

func (b block) header() header {
	h := C.go_read_header(b.p)
	return header{Kind(h.kind), int(h.capacity), uintptr(h.item_size), bool(h.allocated)}
}

func (b block) enqueue(item unsafe.Pointer) core.Result {
	return core.Result(C.go_try_enqueue(b.p, (*C.go_byte)(item)))
}

func (b block) dequeue(item unsafe.Pointer) core.Result {
	return core.Result(C.go_try_dequeue(b.p, (*C.go_byte)(item)))
}

func (b block) enqueueBatch(items unsafe.Pointer, n int) core.Result {
	return core.Result(C.go_try_enqueue_batch(b.p, bytesAt(items), C.size_t(n)))
}

func (b block) dequeueBatch(items unsafe.Pointer, n int) core.Result {
	return core.Result(C.go_try_dequeue_batch(b.p, bytesAt(items), C.size_t(n)))
}

// exchange is Overwrite's enqueueBatch, which writes the items that it drops over
// the first of those given.
func (b block) exchange(items unsafe.Pointer, n int) (r core.Result, dropped int) {
	answer := C.go_exchange(b.p, bytesAt(items), C.size_t(n))
	return core.Result(answer.result), int(answer.n)
}

func (b block) enqueuePrepare() unsafe.Pointer {
	return unsafe.Add(b.pointer(), C.go_enqueue_prepare(b.p))
}

func (b block) dequeuePrepare() (unsafe.Pointer, core.Result) {
	answer := C.go_dequeue_prepare(b.p)
	return unsafe.Add(b.pointer(), answer.n), core.Result(answer.result)
}

func (b block) enqueueCommit() core.Result { return core.Result(C.go_enqueue_commit(b.p)) }
func (b block) dequeueCommit()             { C.go_dequeue_commit(b.p) }

// counters is a block as a [core.Counters]. The generic rings embed this and not
// the block, as each promoted method is compiled anew for each item type.
type counters struct{ block block }

func (c *counters) CanEnqueue() bool { return c.block.isReady(producers) }
func (c *counters) CanDequeue() bool { return c.block.isReady(consumers) }
func (c *counters) Length() int64    { return int64(C.go_len(c.block.p)) }
func (c *counters) Dropped() uint64  { return uint64(C.go_dropped(c.block.p)) }
func (c *counters) Close()           { C.go_close(c.block.p) }

func (b block) progress() (closed bool, head uint64) {
	progress := C.go_read_progress(b.p)
	return bool(progress.closed), uint64(progress.head)
}

// The steps of a wait, as ringq_wait.h has them. Only sleep blocks.
func (b block) isReady(s side) bool            { return bool(C.go_is_ready(b.p, s)) }
func (b block) announce(s side) uint32         { return uint32(C.go_announce(b.p, s)) }
func (b block) sleep(s side, announced uint32) { C.go_sleep(b.p, s, C.uint32_t(announced)) }
func (b block) wake(s side)                    { C.go_wake(b.p, s) }

func (b block) hold()  { C.go_hold(b.p) }
func (b block) letGo() { C.go_let_go(b.p) }

func hasPairCAS() bool { return bool(C.rq_has_pair_cas()) }
