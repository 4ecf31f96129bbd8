//go:build cgo && (amd64 || arm64)

package ringq

// Every cgo call, and no logic. A block crosses as a pointer to bytes, which cgo
// need not check.
//
// The calls that move items write their result through a pointer, as
// cgo has to find the stack again for a function that returns a value. C keeps no
// pointer and never calls back, so what it is lent can stay on the goroutine's stack.
// The noescape and nocallback directives would allow that too, but add a tenth to a call.

/*
#cgo CFLAGS: -O2 -std=gnu11
#cgo CXXFLAGS: -O2 -std=c++17 -fno-exceptions -fno-rtti

#include "bridge_visit.h"
#include "ringq_fence.h"
#include "ringq_wait.h"

typedef unsigned char go_byte;
typedef struct { rq_result result; size_t n; } go_answer;
typedef struct { uint32_t kind; uint64_t capacity, item_size; bool allocated; } go_header;
typedef struct { bool closed; uint64_t tail, head; } go_progress;

#define Q ((ringq *)block)
#define DOOR ((rq_door *)door)

// Makes a call, unless the block is a file that has been released.
#define VISIT(call) if (door == NULL) { call; } else if (rq_enter(DOOR)) { call; rq_leave(DOOR); }

enum { GO_TAIL = offsetof(ringq, tail), GO_HEAD = offsetof(ringq, head), GO_FENCE = offsetof(ringq, producer_fence) };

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

static void go_enqueue(go_byte *block, go_byte *door, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	VISIT(*result = rq_try_enqueue(Q, items, n, patience))
}
static void go_dequeue(go_byte *block, go_byte *door, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	VISIT(*result = rq_try_dequeue(Q, items, n, patience))
}
static void go_lend(go_byte *block, rq_side side, go_byte *loans, size_t n, rq_patience patience, rq_result *result) {
	const rq_algorithm *algorithm = rq_algorithms[Q->kind];
	*result = (side == RQ_PRODUCERS ? algorithm->lend_free : algorithm->lend_filled)(Q, (rq_loan *)loans, n, patience);
}
static void go_enqueue_one(go_byte *block, go_byte *door, go_byte *item, rq_result *result) {
	VISIT(*result = rq_try_enqueue(Q, item, 1, RQ_PATIENT))
}
static void go_dequeue_one(go_byte *block, go_byte *door, go_byte *item, rq_result *result) {
	VISIT(*result = rq_try_dequeue(Q, item, 1, RQ_PATIENT))
}
static void go_lend_free(go_byte *block, go_byte *loan) { rq_algorithms[Q->kind]->lend_free(Q, (rq_loan *)loan, 1, RQ_PATIENT); }
static void go_lend_filled(go_byte *block, go_byte *loan) { rq_algorithms[Q->kind]->lend_filled(Q, (rq_loan *)loan, 1, RQ_PATIENT); }
static go_answer go_exchange(go_byte *block, go_byte *items, size_t n) {
	rq_result result = rq_overwrite_exchange(Q, items, n, &n);
	return (go_answer){result, n};
}

static go_answer go_prepare(go_byte *block, rq_side side) {
	void *item = block;
	rq_result result = rq_try_prepare(Q, side, &item);
	return (go_answer){result, (size_t)((go_byte *)item - block)};
}
static rq_result go_commit(go_byte *block, rq_side side) { return rq_commit(Q, side); }
static void go_allow_unfenced(go_byte *block) { rq_allow_unfenced(Q); }

static void go_close(go_byte *block, go_byte *door) { VISIT(ringq_close(Q)) }
static size_t go_len(go_byte *block, go_byte *door) {
	size_t len = 0;
	VISIT(len = ringq_len(Q))
	return len;
}
static uint64_t go_dropped(go_byte *block, go_byte *door) {
	uint64_t dropped = 0;
	VISIT(dropped = ringq_dropped(Q))
	return dropped;
}
static go_progress go_read_progress(go_byte *block, go_byte *door) {
	go_progress progress = {0};
	uint64_t tail;
	VISIT(progress = ((go_progress){rq_is_closed(Q, &tail), rq_tail_for_waiter(Q), rq_head_for_waiter(Q)}))
	return progress;
}

static bool go_is_ready(go_byte *block, go_byte *door, rq_side side) {
	bool ready = true; // after a release, so that each waiter's try is made and fails
	VISIT(ready = rq_is_ready_by_fence(Q, side))
	return ready;
}
static uint32_t go_announce(go_byte *block, rq_side side) { return rq_announce(Q, side); }
static void go_sleep(go_byte *block, rq_side side, uint32_t announced) { rq_word_sleep(&Q->sleepers[side], announced, RINGQ_FOREVER); }
static void go_wake(go_byte *block, rq_side side) { rq_wake(Q, side); }
static void go_hold(go_byte *block) { rq_hold(Q); }
static void go_let_go(go_byte *block) { rq_let_go(Q); }

static bool go_shut(go_byte *door) { return rq_shut(DOOR); }
static bool go_is_visited(go_byte *door) { return rq_is_visited(DOOR); }
*/
import "C"

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

// block is a C queue, in Go's heap, in C's, or in a mapping. Go's collector sees
// the pointer, so a block in its heap outlives every call on it.
type block struct {
	p    *C.go_byte
	door *door // nil unless the block is in a file
}

// door is an rq_door, with a cache line to itself.
type door [16]uint32

// loan is an rq_loan.
type loan struct {
	word, value    uint64
	index, isClaim uint32
}

var (
	_ [C.sizeof_rq_loan]byte = [unsafe.Sizeof(loan{})]byte{}
	_ [unsafe.Sizeof(door{}) - C.sizeof_rq_door]byte
)

type (
	side    = C.rq_side
	cByte   = C.go_byte
	cResult = C.rq_result
)

const (
	producers    side = C.RQ_PRODUCERS
	consumers    side = C.RQ_CONSUMERS
	blockAlign        = C.RINGQ_ALIGN
	headerSize        = C.sizeof_ringq
	tailOffset        = C.GO_TAIL
	headOffset        = C.GO_HEAD
	fenceOffset       = C.GO_FENCE
	fenceDropped      = C.RQ_DROPPED
)

// header is what a block says of itself.
type header struct {
	kind      Kind
	capacity  int
	itemSize  uintptr
	allocated bool // by ringq_create, so that no other process has it
}

func bytesAt(p unsafe.Pointer) *C.go_byte { return (*C.go_byte)(p) }

func blockAt(p unsafe.Pointer) block    { return block{p: bytesAt(p)} }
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

func (d *door) bytes() *C.go_byte { return bytesAt(unsafe.Pointer(d)) }

func lent(p unsafe.Pointer) *C.go_byte { return prim.Lend((*C.go_byte)(p)) }

func (b block) enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := C.rq_result(core.Released)
	C.go_enqueue(b.p, b.door.bytes(), lent(items), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

func (b block) dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := C.rq_result(core.Released)
	C.go_dequeue(b.p, b.door.bytes(), lent(items), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

// lend claims up to n slots for a side, and describes them from loans on.
func (b block) lend(s side, loans *loan, n int, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_lend(b.p, s, lent(unsafe.Pointer(loans)), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

// These four are a waiting call's first try. They take C's types, to be small enough for inlining.
// A loan that is refused stays as it was, and so does the result on a released file.
func enqueueOne(block, door, item *cByte, r *cResult) { C.go_enqueue_one(block, door, item, r) }
func dequeueOne(block, door, item *cByte, r *cResult) { C.go_dequeue_one(block, door, item, r) }
func lendFree(block, loan *cByte)                     { C.go_lend_free(block, loan) }
func lendFilled(block, loan *cByte)                   { C.go_lend_filled(block, loan) }

// exchange is Overwrite's enqueue, which writes the items that it drops over
// the first of those given.
func (b block) exchange(items unsafe.Pointer, n int) (r core.Result, dropped int) {
	answer := C.go_exchange(b.p, lent(items), C.size_t(n))
	return core.Result(answer.result), int(answer.n)
}

func (b block) prepare(s side) (unsafe.Pointer, core.Result) {
	answer := C.go_prepare(b.p, s)
	return unsafe.Add(b.pointer(), answer.n), core.Result(answer.result)
}

func (b block) commit(s side) core.Result { return core.Result(C.go_commit(b.p, s)) }
func (b block) allowUnfenced()            { C.go_allow_unfenced(b.p) }

func (b block) length() int64   { return int64(C.go_len(b.p, b.door.bytes())) }
func (b block) dropped() uint64 { return uint64(C.go_dropped(b.p, b.door.bytes())) }
func (b block) close()          { C.go_close(b.p, b.door.bytes()) }

func (b block) progress() (closed bool, tail, head uint64) {
	progress := C.go_read_progress(b.p, b.door.bytes())
	return bool(progress.closed), uint64(progress.tail), uint64(progress.head)
}

// The steps of a wait, as ringq_wait.h has them. Only sleep blocks.
func (b block) isReady(s side) bool            { return bool(C.go_is_ready(b.p, b.door.bytes(), s)) }
func (b block) announce(s side) uint32         { return uint32(C.go_announce(b.p, s)) }
func (b block) sleep(s side, announced uint32) { C.go_sleep(b.p, s, C.uint32_t(announced)) }
func (b block) wake(s side)                    { C.go_wake(b.p, s) }

func (b block) hold()  { C.go_hold(b.p) }
func (b block) letGo() { C.go_let_go(b.p) }

// The steps of a release, as bridge_visit.h has them.
func prepareVisits()            { C.rq_prepare_visits() }
func (d *door) shut() bool      { return bool(C.go_shut(d.bytes())) }
func (d *door) isVisited() bool { return bool(C.go_is_visited(d.bytes())) }

func hasPairCAS() bool { return bool(C.rq_has_pair_cas()) }
