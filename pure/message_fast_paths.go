package pure

// The usual case of an enqueue and a dequeue of Messages, with no loop: the twin of
// csrc/core/message_fast_paths.c. Each leaves the call to the general steps at the end of either
// ring, for an empty message or a short commit, while room is requested, when the next message is not
// simply there, and in a queue whose grains are large. So it does for package ringq's ring.

import (
	"context"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

const (
	grainSize = 1 << leastGrainBits
	oneByte   = grain / grainSize // as a span
)

// pair is two descriptors in a row, from an index that the caller has checked.
func (q *messageRing) pair(index uint64) *[2]atomic.Uint64 {
	return (*[2]atomic.Uint64)(unsafe.Add(unsafe.Pointer(q.Header), qfile.HeaderSize+index*8))
}

// bytesAt is Bytes from an offset in a lap that the caller has checked.
func (q *messageRing) bytesAt(offset, size uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(q.Header), q.bytesOffset+offset/oneByte)), size)
}

func (m *Messages) enqueue(ctx context.Context, message []byte) error {
	ring, refs, waiting := m.queue().Parts()
	q, isPure := ring.(*messageRing)
	if !isPure || !waiting.MayEnqueue() {
		return m.queue().Enqueue(ctx, message)
	}
	if !refs.Acquire(core.Producers) {
		return m.enqueueSlowly(ctx, message)
	}
	h, size := q.Header, uint64(len(message))
	index := h.Tail.Load()/step + 1
	if wanted := h.Wanted.Load(); size-1 >= q.maxFastSize || index >= q.descriptors || wanted != 0 {
		return m.enqueueSlowly(ctx, message)
	}
	words := q.pair(index - 1)
	last, old, seen := descriptor(words[0].Load()), descriptor(words[1].Load()), h.HeadSeen.Load()
	unused := -size % grainSize
	from, span := q.offset(last), (size+unused)*oneByte
	if last.state() == isClosed || old.lead(last) >= 0 || from+span > q.end || last.position()-seen > q.oneLap-span {
		return m.enqueueSlowly(ctx, message)
	}
	end := last.position() + span
	if !words[1].CompareAndSwap(uint64(old), end+q.peer<<stateBits+isClaimed) {
		core.BackOffFor(ctx).Pause(0)
		return m.enqueueSlowly(ctx, message)
	}
	room, filled := q.bytesAt(from, size), end+unused<<stateBits+isFilled
	prim.StoreShared(&h.Tail, index*step)
	messages.BeforePublish()
	copy(room, message)
	prim.StoreShared(&words[1], filled)
	h.Wake(core.Consumers)
	if refs.Release(core.Producers); waiting.HasWaiters(core.Consumers) {
		m.queue().WakeConsumer()
	}
	return nil
}

func (m *Messages) dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	ring, refs, waiting := m.queue().Parts()
	q, isPure := ring.(*messageRing)
	if !isPure || refs.AcquireAlone(core.Consumers) < 0 {
		return m.queue().Dequeue(ctx, buf)
	}
	h := q.Header
	head, index := descriptor(h.Head.Load()), h.HeadIndex.Load()
	if !q.isConsumer || index >= q.descriptors-1 {
		return m.dequeueSlowly(ctx, buf)
	}
	words := q.pair(index)
	last, word := descriptor(words[0].Load()), descriptor(words[1].Load())
	from, span := q.offset(head), word.position()-head.position()
	unused := uint64(word) % grain >> stateBits
	size := span/oneByte - unused
	if last^head >= grain || word.state() != isFilled || unused >= grainSize || size-1 >= q.maxFastSize || from+span > q.end {
		return m.dequeueSlowly(ctx, buf)
	}
	newHead := uint64(head) + span
	messages.AfterReceive()
	buf = append(buf, q.bytesAt(from, size)...)
	messages.BeforePublish()
	h.Head.Store(newHead)
	prim.StoreShared(&h.HeadIndex, index+1)
	h.Wake(core.Producers)
	if refs.Release(core.Consumers); waiting.HasWaiters(core.Producers) {
		waiting.ServeWaiters()
	}
	return buf, nil
}

// These two give back the fast path's reference, and start again.

func (m *Messages) enqueueSlowly(ctx context.Context, message []byte) error {
	_, refs, _ := m.queue().Parts()
	refs.Release(core.Producers)
	return m.queue().Enqueue(ctx, message)
}

func (m *Messages) dequeueSlowly(ctx context.Context, buf []byte) ([]byte, error) {
	_, refs, _ := m.queue().Parts()
	refs.Release(core.Consumers)
	return m.queue().Dequeue(ctx, buf)
}
