//go:build cgo && (amd64 || arm64)

package ringq

// Every cgo call, and no logic. A block crosses as a pointer to bytes, which cgo
// need not check.
//
// The calls that move items write their result through a pointer, as
// cgo has to find the stack again for a function that returns a value. C keeps no
// pointer and never calls back, so what it is given can stay on the goroutine's stack.
// The noescape and nocallback directives would allow that too, but add a tenth to a call.

/*
#cgo CFLAGS: -O2 -std=gnu11
#cgo CXXFLAGS: -O2 -std=c++17 -fno-exceptions -fno-rtti
// Go links with CXX, which adds the C++ library. Nothing here uses it.
#cgo linux LDFLAGS: -Wl,--as-needed

#include "csrc/core/check.h"
#include "csrc/core/fence.h"
#include "csrc/core/go_exchange.h"
#include "csrc/core/messages.h"
#include "csrc/core/pair.h"
#include "csrc/core/storage.h"
#include "csrc/core/system.h"
#include "csrc/core/wait.h"

typedef unsigned char go_byte;
typedef struct { rq_result result; size_t n; } go_answer;

#define Q ((ringq *)block)

// It writes the whole block, zeroed or not, so that a real-time producer's first lap takes no page fault.
static void go_format(go_byte *block, ringq_kind kind, size_t capacity, size_t item_size, uint64_t start, bool is_private) {
	ringq *q;
	rq_init_at(&q, block, SIZE_MAX, rq_find_algorithm(kind), capacity, item_size, start);
	if (is_private) rq_make_private(Q, rq_find_algorithm(kind));
}
static const char *go_check_header(go_byte *block, size_t len) { return rq_check_header(Q, len, NULL); }
static const char *go_check_state(go_byte *block) { return rq_check_state(Q, rq_algorithm_of(Q)); }
static bool go_is_allocated(go_byte *block) { return rq_is_allocated(Q); }

static void go_enqueue_one(go_byte *block, go_byte *item, rq_patience patience, ringq_status *status) {
	*status = rq_algorithm_of(Q)->enqueue(Q, item, patience);
}
static void go_dequeue_one(go_byte *block, go_byte *item, rq_patience patience, ringq_status *status) {
	*status = rq_algorithm_of(Q)->dequeue(Q, item, patience);
}
static void go_enqueue(go_byte *block, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	*result = rq_try_enqueue(Q, items, n, patience);
}
static void go_dequeue(go_byte *block, go_byte *items, size_t n, rq_patience patience, rq_result *result) {
	*result = rq_try_dequeue(Q, items, n, patience);
}
static void go_exchange(go_byte *block, go_byte *indexes, size_t n, go_answer *answer) {
	answer->result = rq_exchange(Q, (uint64_t *)indexes, n, &answer->n);
}
static void go_force_enqueue(go_byte *block, go_byte *item, go_byte *evicted, go_answer *answer) {
	bool has_evicted = false;
	answer->result = rq_result_of_one(rq_seq.force_enqueue(Q, item, evicted, &has_evicted));
	answer->n = has_evicted;
}

static go_answer go_prepare(go_byte *block, rq_side side) {
	void *item = block;
	rq_result result = rq_result_of_one(rq_try_prepare(Q, side, &item));
	// An item of no size may lie at the block's very end, where Go must not point.
	return (go_answer){result, Q->item_size != 0 ? (size_t)((go_byte *)item - block) : 0};
}
static rq_result go_commit(go_byte *block, rq_side side) { return rq_result_of_one(rq_commit(Q, side)); }

static void go_close(go_byte *block) { ringq_close(Q); }
static size_t go_len(go_byte *block) { return ringq_len(Q); }
static uint64_t go_dropped(go_byte *block) { return ringq_dropped(Q); }
static bool go_is_ready(go_byte *block, rq_side side) { return rq_is_ready_by_fence(Q, side); }
static bool go_is_stalled(go_byte *block, rq_side side) { return rq_is_stalled(Q, side); }

static uint32_t go_announce(go_byte *block, rq_side side) { return rq_announce(Q, side); }
static void go_sleep(go_byte *block, rq_side side, uint32_t announced, int64_t ns) { rq_word_sleep(&Q->sleepers[side], announced, ns); }
static void go_wake(go_byte *block, rq_side side) { rq_wake(Q, side); }
static void go_wake_forgotten(go_byte *block, rq_side side) { rq_wake_forgotten(Q, side); }
static void go_hold(go_byte *block) { rq_hold(Q); }
static void go_let_go(go_byte *block) { rq_let_go(Q, rq_algorithm_of(Q)); }

// A reservation crosses with an offset in place of its pointer: a messages.Claim.
typedef struct { uint64_t offset, size, index, word; } go_claim;
typedef struct { rq_result result; size_t offset, length; } go_found;
#define CLAIM ((go_claim *)claim)
#define RESERVATION (&(ringq_reservation){block + CLAIM->offset, CLAIM->size, {CLAIM->index, CLAIM->word}})

static rq_result go_message_join(go_byte *block, int fd) {
	rq_local_of(Q)->fd = fd;
	return rq_result_of_one(rq_messages.join(Q));
}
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
static bool go_message_is_closed(go_byte *block) { return ringq_is_closed(Q) != 0; }
static bool go_message_can_claim(go_byte *block, size_t size) { return rq_messages_can_claim(Q, size); }
static bool go_message_can_dequeue(go_byte *block) { return rq_messages.can_dequeue(Q); }
static bool go_message_is_held_up(go_byte *block, bool checks_owner) { return rq_messages_is_held_up(Q, checks_owner); }
static bool go_message_request_room(go_byte *block, size_t size) { return rq_messages_request_room(Q, size); }
static void go_message_withdraw_request(go_byte *block) {
	rq_messages_withdraw_request(Q);
	rq_wake(Q, RQ_PRODUCERS);
}
static uint64_t go_message_used_grains(go_byte *block) { return rq_messages_used_grains(Q); }
static size_t go_message_max(go_byte *block) { return ringq_message_max(Q); }
*/
import "C"

import (
	"time"
	"unsafe"

	_ "github.com/ringq/ringq/csrc/core" // so that the Go tools see the C in there
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// These compile only if the Go agrees with the C.
var (
	_ [C.RQ_DROPPED]byte   = [qfile.FenceDropped]byte{}
	_ [C.RQ_PRODUCERS]byte = [core.Producers]byte{}
	_ [C.RQ_CONSUMERS]byte = [core.Consumers]byte{}
)

type (
	cByte    = C.go_byte
	cStatus  = C.ringq_status
	cBackOff = C.rq_patience
)

const (
	localSize = C.sizeof_rq_local
	statusOK  = C.RINGQ_OK
)

// block is a C queue. Its methods are the [cring.Calls].
type block struct{ header *qfile.Header }

func bytesAt(p unsafe.Pointer) *cByte { return (*cByte)(p) }
func (b block) bytes() *cByte         { return bytesAt(unsafe.Pointer(b.header)) }

// checkArgs, checkHeader and checkState return "" if all is well, or else C's words for the cause.
func checkArgs(kind Kind, capacity int, itemSize uintptr) string {
	return C.GoString(C.ringq_check_args(C.ringq_kind(kind), C.size_t(capacity), C.size_t(itemSize)))
}

func (b block) checkHeader(size uint64) string {
	return C.GoString(C.go_check_header(b.bytes(), C.size_t(size)))
}

func (b block) checkState() string { return C.GoString(C.go_check_state(b.bytes())) }

// isAllocated reports whether the block is from ringq_create, so that no other process has it.
func (b block) isAllocated() bool { return bool(C.go_is_allocated(b.bytes())) }

func blockSize(s shape) int {
	return int(C.ringq_size(C.ringq_kind(s.kind), C.size_t(s.capacity), C.size_t(s.itemSize)))
}

// format makes an empty queue in blockSize bytes. A private one is for this process alone.
func (b block) format(s shape, start uint64, isPrivate bool) {
	C.go_format(b.bytes(), C.ringq_kind(s.kind), C.size_t(s.capacity), C.size_t(s.itemSize), C.uint64_t(start), C.bool(isPrivate))
}

// The fast paths' calls take C's types, to be small enough for inlining.
func enqueueOne(block, item *cByte, p cBackOff, s *cStatus) { C.go_enqueue_one(block, item, p, s) }
func dequeueOne(block, item *cByte, p cBackOff, s *cStatus) { C.go_dequeue_one(block, item, p, s) }

func (b block) Enqueue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_enqueue(b.bytes(), bytesAt(items), C.size_t(n), cBackOff(backOff), prim.NoEscape(&r))
	return core.Result(r)
}

func (b block) Dequeue(items unsafe.Pointer, n int, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_dequeue(b.bytes(), bytesAt(items), C.size_t(n), cBackOff(backOff), prim.NoEscape(&r))
	return core.Result(r)
}

func (b block) Exchange(items unsafe.Pointer, n int) (r core.Result, dropped int) {
	var answer C.go_answer
	C.go_exchange(b.bytes(), bytesAt(items), C.size_t(n), prim.NoEscape(&answer))
	return core.Result(answer.result), int(answer.n)
}

func (b block) ForceEnqueue(item, evicted unsafe.Pointer) (hasEvicted bool, _ core.Result) {
	var answer C.go_answer
	C.go_force_enqueue(b.bytes(), bytesAt(item), bytesAt(evicted), prim.NoEscape(&answer))
	return answer.n != 0, core.Result(answer.result)
}

func (b block) Prepare(s core.Side) (unsafe.Pointer, core.Result) {
	answer := C.go_prepare(b.bytes(), C.rq_side(s))
	return unsafe.Add(unsafe.Pointer(b.header), answer.n), core.Result(answer.result)
}

func (b block) Commit(s core.Side) core.Result {
	return core.Result(C.go_commit(b.bytes(), C.rq_side(s)))
}
func (b block) IsReady(s core.Side) bool   { return bool(C.go_is_ready(b.bytes(), C.rq_side(s))) }
func (b block) IsStalled(s core.Side) bool { return bool(C.go_is_stalled(b.bytes(), C.rq_side(s))) }
func (b block) Length() int64              { return int64(C.go_len(b.bytes())) }
func (b block) Dropped() uint64            { return uint64(C.go_dropped(b.bytes())) }
func (b block) Close()                     { C.go_close(b.bytes()) }

func (b block) Announce(s core.Side) uint32         { return uint32(C.go_announce(b.bytes(), C.rq_side(s))) }
func (b block) Sleep(s core.Side, announced uint32) { b.SleepFor(s, announced, C.RINGQ_FOREVER) }
func (b block) Wake(s core.Side)                    { C.go_wake(b.bytes(), C.rq_side(s)) }
func (b block) WakeForgotten(s core.Side)           { C.go_wake_forgotten(b.bytes(), C.rq_side(s)) }
func (block) EndWait(core.Side)                     {}
func (b block) Hold()                               { C.go_hold(b.bytes()) }
func (b block) LetGo()                              { C.go_let_go(b.bytes()) }

// SleepFor is Sleep for at most so long, unless that is negative.
func (b block) SleepFor(s core.Side, announced uint32, most time.Duration) {
	C.go_sleep(b.bytes(), C.rq_side(s), C.uint32_t(announced), C.int64_t(most))
}

// messageBlock is a block of RINGQ_MESSAGES. These methods make it a [messages.Ring].
type messageBlock struct{ block }

func bytesIn(b []byte) *cByte { return bytesAt(unsafe.Pointer(unsafe.SliceData(b))) }

// join makes the opener of a file one of its peers. The error is errno.
func (b messageBlock) join(fd int) (core.Result, error) {
	r, errno := C.go_message_join(b.bytes(), C.int(fd))
	return core.Result(r), errno
}

func (b messageBlock) Enqueue(message []byte, defers bool, backOff core.BackOff) core.Result {
	var r C.rq_result
	C.go_message_enqueue(b.bytes(), bytesIn(message), C.size_t(len(message)), C.bool(defers), cBackOff(backOff), prim.NoEscape(&r))
	return core.Result(r)
}

func (b messageBlock) Claim(size int, defers bool, backOff core.BackOff) (c messages.Claim, _ core.Result) {
	r := C.go_message_claim(b.bytes(), bytesOf(&c), C.size_t(size), C.bool(defers), cBackOff(backOff))
	return c, core.Result(r)
}

func (b messageBlock) Fill(c messages.Claim, length int) core.Result {
	return core.Result(C.go_message_commit(b.bytes(), bytesOf(&c), C.size_t(length)))
}

func (b messageBlock) Abort(c messages.Claim) core.Result {
	return core.Result(C.go_message_abort(b.bytes(), bytesOf(&c)))
}

func (b messageBlock) Peek() ([]byte, core.Result) {
	var found C.go_found
	C.go_message_peek(b.bytes(), prim.NoEscape(&found))
	return b.Bytes(uint64(found.offset), uint64(found.length)), core.Result(found.result)
}

func (b messageBlock) Dequeue(into []byte) (int, core.Result) {
	var found C.go_found
	C.go_message_dequeue(b.bytes(), bytesIn(into), C.size_t(len(into)), prim.NoEscape(&found))
	return int(found.length), core.Result(found.result)
}

func (b messageBlock) Bytes(offset, size uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(b.header), offset)), size)
}

func (b messageBlock) IsClosed() bool { return bool(C.go_message_is_closed(b.bytes())) }

func (b messageBlock) CanClaim(size int) bool {
	return bool(C.go_message_can_claim(b.bytes(), C.size_t(size)))
}

func (b messageBlock) IsHeldUp(checksOwner bool) bool {
	return bool(C.go_message_is_held_up(b.bytes(), C.bool(checksOwner)))
}

func (b messageBlock) RequestRoom(size int) bool {
	return bool(C.go_message_request_room(b.bytes(), C.size_t(size)))
}

func (b messageBlock) WithdrawRequest()  { C.go_message_withdraw_request(b.bytes()) }
func (b messageBlock) Pop()              { C.go_message_pop(b.bytes()) }
func (b messageBlock) CanDequeue() bool  { return bool(C.go_message_can_dequeue(b.bytes())) }
func (b messageBlock) UsedGrains() int64 { return int64(C.go_message_used_grains(b.bytes())) }
func (b messageBlock) Len() int64        { return b.Length() }

func (b messageBlock) Sizes() messages.Sizes {
	h := b.header
	return messages.Sizes{Capacity: int(h.Capacity), Grains: int(h.Capacity / h.Layout.ItemStride), MaxSize: int(C.go_message_max(b.bytes()))}
}

func hasPairCAS() bool { return bool(C.rq_has_pair_cas()) }
