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
// Go links with CXX, which adds the C++ library. Nothing here uses it.
#cgo linux LDFLAGS: -Wl,--as-needed

#include "csrc/core/fence.h"
#include "csrc/core/go_exchange.h"
#include "csrc/core/go_unmap.h"
#include "csrc/core/messages.h"
#include "csrc/core/pair.h"
#include "csrc/core/storage.h"
#include "csrc/core/wait.h"

typedef unsigned char go_byte;
typedef struct { rq_result result; size_t n; } go_answer;
typedef struct { uint32_t kind; uint64_t capacity, item_size, state_stride; bool allocated; } go_header;

#define Q ((ringq *)block)
#define DOOR ((rq_door *)door)

// Makes a call, unless the block is a file that has been released.
#define VISIT(call) if (door == NULL) { call; } else if (rq_enter(DOOR)) { call; rq_leave(DOOR); }

enum { GO_TAIL = offsetof(ringq, tail), GO_HEAD = offsetof(ringq, head), GO_FENCE = offsetof(ringq, producer_fence) };

// It writes the whole block, zeroed or not, so that a real-time producer's first lap takes no page fault.
static void go_format(go_byte *block, ringq_kind kind, size_t capacity, size_t item_size, uint64_t start) {
	ringq *q;
	rq_init_at(&q, block, SIZE_MAX, rq_find_algorithm(kind), capacity, item_size, start);
	rq_make_private(Q, rq_find_algorithm(kind));
}
static const char *go_check(go_byte *block, size_t len, size_t item_size) { return ringq_check_block(block, len, item_size); }
static go_header go_read_header(go_byte *block) {
	return (go_header){Q->kind, Q->capacity, Q->item_size, Q->layout.state_stride, rq_is_allocated(Q)};
}

static void go_enqueue(go_byte *block, go_byte *door, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	VISIT(*result = rq_try_enqueue(Q, items, n, patience))
}
static void go_dequeue(go_byte *block, go_byte *door, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	VISIT(*result = rq_try_dequeue(Q, items, n, patience))
}
static void go_claim_run(go_byte *block, rq_side side, go_byte *run, size_t n, rq_patience patience, rq_result *result) {
	*result = rq_result_of_one(rq_algorithm_of(Q)->claim[side](Q, n, patience, (rq_run *)run));
}
static void go_enqueue_one(go_byte *block, go_byte *door, go_byte *item, rq_result *result) {
	VISIT(*result = rq_try_enqueue(Q, item, 1, RQ_PATIENT))
}
static void go_dequeue_one(go_byte *block, go_byte *door, go_byte *item, rq_result *result) {
	VISIT(*result = rq_try_dequeue(Q, item, 1, RQ_PATIENT))
}
static void go_claim_free(go_byte *block, go_byte *run) { rq_algorithm_of(Q)->claim[RQ_PRODUCERS](Q, 1, RQ_PATIENT, (rq_run *)run); }
static void go_claim_filled(go_byte *block, go_byte *run) { rq_algorithm_of(Q)->claim[RQ_CONSUMERS](Q, 1, RQ_PATIENT, (rq_run *)run); }
static void go_exchange(go_byte *block, go_byte *indexes, size_t n, go_answer *answer) {
	answer->result = rq_exchange(Q, (uint32_t *)indexes, n, &answer->n);
}

static go_answer go_prepare(go_byte *block, rq_side side) {
	void *item = block;
	rq_result result = rq_result_of_one(rq_try_prepare(Q, side, &item));
	// An item of no size may lie at the block's very end, where Go must not point.
	return (go_answer){result, Q->item_size != 0 ? (size_t)((go_byte *)item - block) : 0};
}
static rq_result go_commit(go_byte *block, rq_side side) { return rq_result_of_one(rq_commit(Q, side)); }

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
static uint64_t go_tail(go_byte *block, go_byte *door) {
	uint64_t tail = 0;
	VISIT(tail = rq_tail_for_waiter(Q))
	return tail;
}

static bool go_is_ready(go_byte *block, go_byte *door, rq_side side) {
	bool ready = true; // after a release, so that each waiter's try is made and fails
	VISIT(ready = rq_is_ready_by_fence(Q, side))
	return ready;
}
static uint32_t go_announce(go_byte *block, rq_side side) { return rq_announce(Q, side); }
static void go_sleep(go_byte *block, rq_side side, uint32_t announced, int64_t ns) { rq_word_sleep(&Q->sleepers[side], announced, ns); }
static void go_rouse(go_byte *block, rq_side side) { rq_wake_forgotten(Q, side); }
static void go_wake(go_byte *block, rq_side side) { rq_wake(Q, side); }
static void go_hold(go_byte *block) { rq_hold(Q); }
static void go_let_go(go_byte *block) { rq_let_go(Q, rq_algorithm_of(Q)); }

typedef struct { go_byte *block; const char *why; ringq_status status; } go_opened;

static void go_create_file(go_byte *path, ringq_kind kind, size_t capacity, size_t item_size, go_opened *opened) {
	ringq *q;
	opened->status = ringq_create_file(&q, (char *)path, kind, capacity, item_size, &opened->why);
	opened->block = (go_byte *)q;
}
static void go_open_file(go_byte *path, size_t item_size, go_opened *opened) {
	ringq *q;
	opened->status = ringq_open_file(&q, (char *)path, item_size, &opened->why);
	opened->block = (go_byte *)q;
}
static void go_remove_file(go_byte *path, go_opened *opened) { opened->status = ringq_remove_file((char *)path, &opened->why); }
static int go_fd(go_byte *block) { return rq_local_of(Q)->fd; }
static void go_release_file(go_byte *block) { ringq_release_file(Q); }
static bool go_is_stale(go_byte *block, go_byte *door) {
	bool is_stale = false;
	VISIT(is_stale = ringq_is_stale(Q))
	return is_stale;
}

// A reservation crosses with an offset in place of its pointer: a messages.Claim.
typedef struct { uint64_t offset, size, index, word; } go_claim;
typedef struct { rq_result result; size_t offset, length; } go_found;
#define CLAIM ((go_claim *)claim)
#define RESERVATION (&(ringq_reservation){block + CLAIM->offset, CLAIM->size, {CLAIM->index, CLAIM->word}})

static void go_message_enqueue(go_byte *block, go_byte *data, size_t length, bool defers, rq_patience patience, rq_result *result) {
	*result = rq_result_of_one(rq_messages_enqueue(Q, data != NULL ? data : block, length, defers, patience));
}
static rq_result go_message_claim(go_byte *block, go_byte *claim, size_t size, bool defers, rq_patience patience) {
	ringq_reservation r = {.data = block};
	rq_result result = rq_result_of_one(rq_messages_claim(Q, &r, size, defers, patience));
	*CLAIM = (go_claim){(uint64_t)((go_byte *)r.data - block), r.size, r.claim[0], r.claim[1]};
	if (result < 0) rq_wake(Q, RQ_CONSUMERS);
	return result;
}
static rq_result go_message_commit(go_byte *block, go_byte *claim, size_t length) {
	return rq_result_of_one(ringq_message_commit(Q, RESERVATION, length));
}
static rq_result go_message_abort(go_byte *block, go_byte *claim) { return rq_result_of_one(ringq_message_abort(Q, RESERVATION)); }
static void go_message_peek(go_byte *block, go_found *found) {
	const void *data = NULL;
	found->result = rq_result_of_one(ringq_message_peek(Q, &data, &found->length, 0));
	found->offset = data != NULL ? (size_t)((const go_byte *)data - block) : 0;
}
static void go_message_dequeue(go_byte *block, go_byte *into, size_t size, go_found *found) {
	found->result = rq_result_of_one(ringq_message_dequeue(Q, into, size, &found->length, 0));
}
static void go_message_pop(go_byte *block) { ringq_message_pop(Q); }
static bool go_message_can_claim(go_byte *block, size_t size) { return rq_messages_can_claim(Q, size); }
static bool go_message_can_dequeue(go_byte *block) { return rq_messages.can_dequeue(Q); }
static bool go_message_is_held_up(go_byte *block) { return rq_messages_is_held_up(Q); }
static bool go_message_insist(go_byte *block, size_t size) { return rq_messages_request_room(Q, size); }
static void go_message_relent(go_byte *block) {
	rq_messages_withdraw_request(Q);
	rq_wake(Q, RQ_PRODUCERS);
}
static go_answer go_message_grains(go_byte *block) {
	uint64_t so_far;
	uint64_t used = rq_messages_grains(Q, &so_far);
	return (go_answer){(rq_result)used, so_far};
}
static go_answer go_message_sizes(go_byte *block) {
	return (go_answer){(rq_result)(Q->capacity / Q->layout.item_stride), ringq_message_max(Q)};
}

static bool go_shut(go_byte *door) { return rq_shut(DOOR); }
static bool go_is_visited(go_byte *door) { return rq_is_visited(DOOR); }
*/
import "C"

import (
	"time"
	"unsafe"

	_ "github.com/ringq/ringq/csrc/core" // so that the Go tools see the C in there
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/relay"
)

// block has the [cring.FileCalls]. Those take it by pointer, which spares them a wrapper's frame.
type block cring.Block

// These compile only if package cring agrees with the C.
var (
	_ [C.sizeof_rq_run]byte = [unsafe.Sizeof(cring.Run{})]byte{}
	_ [unsafe.Sizeof(cring.Door{}) - C.sizeof_rq_door]byte
	_ [C.sizeof_ringq]byte = [cring.StatesOffset]byte{}
	_ [C.GO_TAIL]byte      = [cring.TailOffset]byte{}
	_ [C.GO_HEAD]byte      = [cring.HeadOffset]byte{}
	_ [C.GO_FENCE]byte     = [cring.FenceOffset]byte{}
	_ [C.RQ_DROPPED]byte   = [cring.FenceDropped]byte{}
	_ [C.RQ_PRODUCERS]byte = [relay.Producers]byte{}
	_ [C.RQ_CONSUMERS]byte = [relay.Consumers]byte{}
	_ cring.FileCalls      = (*block)(nil)
)

type (
	side    = relay.Side
	status  = C.ringq_status
	cByte   = C.go_byte
	cResult = C.rq_result
)

const (
	headerSize             = C.sizeof_ringq
	localSize              = C.sizeof_rq_local
	kindMessages      Kind = C.RINGQ_MESSAGES
	statusOK               = C.RINGQ_OK
	statusSystem           = C.RINGQ_SYSTEM
	statusBusy             = C.RINGQ_BUSY
	statusUnsupported      = C.RINGQ_UNSUPPORTED
)

// header is what a block says of itself.
type header struct {
	kind      Kind
	capacity  int
	itemSize  uintptr
	stride    uintptr // from one slot's state to the next
	allocated bool    // by ringq_create, so that no other process has it
}

func bytesAt(p unsafe.Pointer) *C.go_byte { return (*C.go_byte)(p) }

func (b block) bytes() *C.go_byte { return (*C.go_byte)(b.Start) }
func (b block) door() *C.go_byte  { return bytesAt(unsafe.Pointer(b.Door)) }

// checkArgs and check return "" if all is well.
func checkArgs(kind Kind, capacity int, itemSize uintptr) string {
	return C.GoString(C.ringq_check_args(C.ringq_kind(kind), C.size_t(capacity), C.size_t(itemSize)))
}

func (b block) check(size int, itemSize uintptr) string {
	return C.GoString(C.go_check(b.bytes(), C.size_t(size), C.size_t(itemSize)))
}

func blockSize(kind Kind, capacity int, itemSize uintptr) int {
	return int(C.ringq_size(C.ringq_kind(kind), C.size_t(capacity), C.size_t(itemSize)))
}

// format makes an empty queue, for this process alone, in blockSize bytes.
func (b block) format(h header, start uint64) {
	C.go_format(b.bytes(), C.ringq_kind(h.kind), C.size_t(h.capacity), C.size_t(h.itemSize), C.uint64_t(start))
}

func (b block) header() header {
	h := C.go_read_header(b.bytes())
	return header{Kind(h.kind), int(h.capacity), uintptr(h.item_size), uintptr(h.state_stride), bool(h.allocated)}
}

func (b *block) Enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := C.rq_result(core.Released)
	C.go_enqueue(b.bytes(), b.door(), bytesAt(items), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

func (b *block) Dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	r := C.rq_result(core.Released)
	C.go_dequeue(b.bytes(), b.door(), bytesAt(items), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

func (b *block) ClaimRun(s side, run *cring.Run, n int, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_claim_run(b.bytes(), C.rq_side(s), bytesAt(unsafe.Pointer(run)), C.size_t(n), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

// These four are a waiting call's first try. They take C's types, to be small enough for inlining.
// A run that is refused stays as it was, and so does the result on a released file.
func enqueueOne(block, door, item *cByte, r *cResult) { C.go_enqueue_one(block, door, item, r) }
func dequeueOne(block, door, item *cByte, r *cResult) { C.go_dequeue_one(block, door, item, r) }
func claimFree(block, run *cByte)                     { C.go_claim_free(block, run) }
func claimFilled(block, run *cByte)                   { C.go_claim_filled(block, run) }

func (b *block) Exchange(items unsafe.Pointer, n int) (r core.Result, dropped int) {
	var answer C.go_answer
	C.go_exchange(b.bytes(), bytesAt(items), C.size_t(n), prim.Lend(&answer))
	return core.Result(answer.result), int(answer.n)
}

func (b *block) Prepare(s side) (unsafe.Pointer, core.Result) {
	answer := C.go_prepare(b.bytes(), C.rq_side(s))
	return unsafe.Add(unsafe.Pointer(b.Start), answer.n), core.Result(answer.result)
}

func (b *block) Commit(s side) core.Result { return core.Result(C.go_commit(b.bytes(), C.rq_side(s))) }

func (b *block) Length() int64   { return int64(C.go_len(b.bytes(), b.door())) }
func (b *block) Dropped() uint64 { return uint64(C.go_dropped(b.bytes(), b.door())) }
func (b *block) Close()          { C.go_close(b.bytes(), b.door()) }

func (b *block) Tail() uint64 { return uint64(C.go_tail(b.bytes(), b.door())) }

// These make it a [relay.Block].
func (b *block) IsReady(s side) bool            { return bool(C.go_is_ready(b.bytes(), b.door(), C.rq_side(s))) }
func (b *block) Announce(s side) uint32         { return uint32(C.go_announce(b.bytes(), C.rq_side(s))) }
func (b *block) Sleep(s side, announced uint32) { b.Nap(s, announced, C.RINGQ_FOREVER) }
func (b *block) Rouse(s side)                   { C.go_rouse(b.bytes(), C.rq_side(s)) }
func (b *block) Wake(s side)                    { C.go_wake(b.bytes(), C.rq_side(s)) }
func (b *block) Hold()                          { C.go_hold(b.bytes()) }
func (b *block) LetGo()                         { C.go_let_go(b.bytes()) }

// Nap is Sleep for at most so long, unless that is negative.
func (b *block) Nap(s side, announced uint32, most time.Duration) {
	C.go_sleep(b.bytes(), C.rq_side(s), C.uint32_t(announced), C.int64_t(most))
}

// The file calls. Each gives the status, the cause of a failure, and errno.
func createBlockFile(path *byte, h header) (block, status, string, error) {
	var opened C.go_opened
	_, errno := C.go_create_file(bytesAt(unsafe.Pointer(path)), C.ringq_kind(h.kind), C.size_t(h.capacity), C.size_t(h.itemSize), prim.Lend(&opened))
	return block{Start: (*byte)(opened.block)}, opened.status, C.GoString(opened.why), errno
}

func openBlockFile(path *byte, itemSize uintptr) (block, status, string, error) {
	var opened C.go_opened
	_, errno := C.go_open_file(bytesAt(unsafe.Pointer(path)), C.size_t(itemSize), prim.Lend(&opened))
	return block{Start: (*byte)(opened.block)}, opened.status, C.GoString(opened.why), errno
}

func removeBlockFile(path *byte) (block, status, string, error) {
	var opened C.go_opened
	_, errno := C.go_remove_file(bytesAt(unsafe.Pointer(path)), prim.Lend(&opened))
	return block{}, opened.status, C.GoString(opened.why), errno
}

func (b block) fd() int        { return int(C.go_fd(b.bytes())) }
func (b block) releaseFile()   { C.go_release_file(b.bytes()) }
func (b *block) IsStale() bool { return bool(C.go_is_stale(b.bytes(), b.door())) }

// messageBlock is a block of RINGQ_MESSAGES. These methods make it a [messages.Ring].
type messageBlock struct {
	block
	isFile bool
}

func bytesIn(b []byte) *C.go_byte { return bytesAt(unsafe.Pointer(unsafe.SliceData(b))) }

func (b *messageBlock) Enqueue(message []byte, defers bool, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_message_enqueue(b.bytes(), bytesIn(message), C.size_t(len(message)), C.bool(defers), C.rq_patience(backOff), prim.Lend(&r))
	return core.Result(r)
}

func (b *messageBlock) Claim(size int, defers bool, backOff core.BackOff) (c messages.Claim, _ core.Result) {
	r := C.go_message_claim(b.bytes(), bytesOf(&c), C.size_t(size), C.bool(defers), C.rq_patience(backOff))
	return c, core.Result(r)
}

func (b *messageBlock) Fill(c messages.Claim, length int) core.Result {
	return core.Result(C.go_message_commit(b.bytes(), bytesOf(&c), C.size_t(length)))
}

func (b *messageBlock) Abort(c messages.Claim) core.Result {
	return core.Result(C.go_message_abort(b.bytes(), bytesOf(&c)))
}

func (b *messageBlock) Peek() ([]byte, core.Result) {
	var found C.go_found
	C.go_message_peek(b.bytes(), prim.Lend(&found))
	return b.Bytes(uint64(found.offset), uint64(found.length)), core.Result(found.result)
}

func (b *messageBlock) Dequeue(into []byte) (int, core.Result) {
	var found C.go_found
	C.go_message_dequeue(b.bytes(), bytesIn(into), C.size_t(len(into)), prim.Lend(&found))
	return int(found.length), core.Result(found.result)
}

func (b *messageBlock) Grains() (used int64, soFar uint32) {
	answer := C.go_message_grains(b.bytes())
	return int64(answer.result), uint32(answer.n)
}

func (b *messageBlock) Bytes(offset, size uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(b.Start), offset)), size)
}

func (b *messageBlock) Pop() { C.go_message_pop(b.bytes()) }
func (b *messageBlock) CanClaim(size int) bool {
	return bool(C.go_message_can_claim(b.bytes(), C.size_t(size)))
}
func (b *messageBlock) CanDequeue() bool { return bool(C.go_message_can_dequeue(b.bytes())) }
func (b *messageBlock) IsHeldUp() bool   { return bool(C.go_message_is_held_up(b.bytes())) }
func (b *messageBlock) Insist(size int) bool {
	return bool(C.go_message_insist(b.bytes(), C.size_t(size)))
}
func (b *messageBlock) Relent()       { C.go_message_relent(b.bytes()) }
func (b *messageBlock) Len() int64    { return b.Length() }
func (b *messageBlock) IsStale() bool { return b.isFile && b.block.IsStale() }

func (b *messageBlock) Sizes() messages.Sizes {
	sizes := C.go_message_sizes(b.bytes())
	return messages.Sizes{Capacity: b.header().capacity, Grains: int(sizes.result), MaxSize: int(sizes.n)}
}

// The steps of a release, as go_unmap.h has them.
func prepareVisits()             { C.rq_prepare_visits() }
func (b *block) Shut() bool      { return bool(C.go_shut(b.door())) }
func (b *block) IsVisited() bool { return bool(C.go_is_visited(b.door())) }

func hasPairCAS() bool { return bool(C.rq_has_pair_cas()) }
