package pure

// The usual case of an enqueue and a dequeue of Messages, with no loop: the twin of
// csrc/core/message_fast_paths.c. Each leaves the call to the general steps at the end of either
// ring, for an empty message or a short commit, while room is requested, when the next message is not
// simply there, and in a queue whose grains are large. So it does for package ringq's ring.

import (
	"context"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
)

const (
	grainSize = 1 << leastGrainBits
	oneByte   = grain / grainSize // as a span
)

func (m *Messages) enqueue(ctx context.Context, message []byte) error {
	ring, refs, waiting := m.queue().Parts()
	q, isPure := ring.(*messageRing)
	size := uint64(len(message))
	if !isPure || size-1 >= q.maxFastSize || !waiting.MayEnqueue() || !refs.Acquire(core.Producers) {
		return m.queue().Enqueue(ctx, message)
	}
	if index := q.Tail.Load()/step + 1; index < uint64(len(q.words)) && q.Wanted.Load() == 0 {
		last, old := q.read(index-1), q.read(index)
		unused := -size % grainSize
		from, span := q.offset(last), (size+unused)*oneByte
		end := descriptor(last.position() + span)
		if last.state() != isClosed && old.lead(last) < 0 && from+span <= q.end &&
			last.position()-q.HeadSeen.Load() <= q.oneLap-span {
			if q.words[index].CompareAndSwap(uint64(old), uint64(describe(end, q.peer, isClaimed))) {
				prim.StoreShared(&q.Tail, index*step)
				messages.BeforePublish()
				copy(q.block[q.bytesOffset+from/oneByte:], message)
				prim.StoreShared(&q.words[index], uint64(describe(end, unused, isFilled)))
				q.Wake(core.Consumers)
				refs.Release(core.Producers)
				waiting.Wake(core.Consumers)
				return nil
			}
			core.BackOffFor(ctx).Pause(0)
		}
	}
	refs.Release(core.Producers)
	return m.queue().Enqueue(ctx, message)
}

func (m *Messages) dequeue(ctx context.Context, buf []byte) ([]byte, error) {
	ring, refs, waiting := m.queue().Parts()
	q, isPure := ring.(*messageRing)
	if !isPure || refs.AcquireAlone(core.Consumers) < 0 {
		return m.queue().Dequeue(ctx, buf)
	}
	head, index := q.head(), q.HeadIndex.Load()
	if q.isConsumer && index < uint64(len(q.words)-1) && q.read(index)^head < grain {
		word := q.read(index + 1)
		from, span := q.offset(head), word.position()-head.position()
		size := span/oneByte - word.detail()
		if word.state() == isFilled && word.detail() < grainSize && size-1 < q.maxFastSize && from+span <= q.end {
			messages.AfterReceive()
			buf = append(buf, q.block[q.bytesOffset+from/oneByte:][:size]...)
			messages.BeforePublish()
			q.Head.Store(uint64(head) + span)
			prim.StoreShared(&q.HeadIndex, index+1)
			q.Wake(core.Producers)
			refs.Release(core.Consumers)
			waiting.Wake(core.Producers)
			return buf, nil
		}
	}
	refs.Release(core.Consumers)
	return m.queue().Dequeue(ctx, buf)
}
