package pure

// Messages: byte strings of any length. Many producers, one consumer, and any of them may die.
//
// This is messages.c, step for step and on the same bytes, so that the two can share a file. That
// file has the descriptors' states and the invariants. See docs/algorithms/messages.md.

import (
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/messages"
	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/internal/qfile"
)

// A descriptor is | the position at which its message ends | detail | state |.
type descriptor uint64

const (
	isClaimed = iota
	isFilled
	isDropped
	isClosed
)

const (
	stateBits        = 2
	tagBits          = 12
	grain            = 1 << tagBits // as a step between positions
	mostDetail       = grain>>stateBits - 1
	leastGrainBits   = 4
	mostGrains       = 1 << 24
	spareDescriptors = 2

	// The bytes of the file that are locked. A peer's own is at its number.
	consumerByte = 0
	numberTaken  = mostDetail + 1

	looksBeforeAsking = 20
	quickLooks        = 8
	nsBetweenLooks    = 170
	nsAfterEmpty      = 24
	trailerSize       = 4
)

func (d descriptor) position() uint64 { return uint64(d) &^ (grain - 1) }
func (d descriptor) detail() uint64   { return uint64(d) >> stateBits & mostDetail }
func (d descriptor) state() uint64    { return uint64(d) & (1<<stateBits - 1) }

func (d descriptor) lead(other descriptor) int64 { return int64(d.position() - other.position()) }

func describe(end descriptor, detail, state uint64) descriptor {
	return descriptor(end.position() | detail<<stateBits | state)
}

// messageSizes is the constant part of rq_local.
type messageSizes struct {
	capacity, descriptors, end, oneLap, offsetMask, bytesOffset, maxSize uint64
	maxFastSize                                                          uint64 // 0 if the grains are too large for the fast paths
	grainBits                                                            uint
}

func roundUp(n uint64) uint64 { return (n + qfile.Align - 1) &^ (qfile.Align - 1) }

func messageSizesFor(capacity uint64) messageSizes {
	s := messageSizes{capacity: capacity, grainBits: leastGrainBits, oneLap: grain}
	for capacity>>s.grainBits > mostGrains {
		s.grainBits++
	}
	grains := max(capacity>>s.grainBits, 1)
	s.descriptors, s.end = grains+spareDescriptors, grains*grain
	for s.oneLap <= s.end {
		s.oneLap *= 2
	}
	s.offsetMask = descriptor(s.oneLap - 1).position()
	s.bytesOffset = roundUp(qfile.HeaderSize + s.descriptors*8)
	s.maxSize = min((grains+1)/2<<s.grainBits, capacity)
	if s.grainBits == leastGrainBits {
		s.maxFastSize = s.maxSize
	}
	return s
}

// The masks tell the compiler that a shift is in range.
func (s *messageSizes) toBytes(span uint64) uint64 { return span >> ((tagBits - s.grainBits) & 63) }
func (s *messageSizes) spanFor(size uint64) uint64 {
	return ((max(size, 1)-1)>>(s.grainBits&63) + 1) * grain
}

func (s *messageSizes) layout() qfile.Layout {
	return qfile.Layout{Size: roundUp(s.bytesOffset + s.toBytes(s.end)), Mask: s.oneLap - 1,
		StateStride: 8, ItemOffset: s.bytesOffset, ItemStride: s.toBytes(grain)}
}

type messageRing struct {
	messageSizes
	*qfile.Header
	block []byte
	words []atomic.Uint64 // the descriptors
	file  *qfile.File     // nil if it is in none
	peer  uint64

	// The consumer's.
	_                       prim.Pad
	peekedHead, peekedIndex uint64
	isConsumer              bool
	_                       prim.Pad
}

func newMessageRing(block []byte, sizes messageSizes) *messageRing {
	return &messageRing{messageSizes: sizes, Header: qfile.HeaderOf(block), block: block,
		words: unsafe.Slice((*atomic.Uint64)(unsafe.Pointer(&block[qfile.HeaderSize])), sizes.descriptors)}
}

func (s *messageSizes) after(index uint64) uint64 {
	if index+1 < s.descriptors {
		return index + 1
	}
	return 0
}

func (s *messageSizes) offset(d descriptor) uint64 { return uint64(d) & s.offsetMask }

// startOf is where in the block the message of this span lies that ends at d.
func (s *messageSizes) startOf(d descriptor, span uint64) uint64 {
	return s.bytesOffset + s.toBytes(s.offset(d)-span)
}

func (q *messageRing) Bytes(offset, size uint64) []byte { return q.block[offset:][:size:size] }

// init makes an empty queue in a zeroed block that no one else has yet.
func (q *messageRing) init(start descriptor) {
	q.Magic, q.Version, q.Kind, q.Capacity, q.Layout = qfile.Magic, 1, qfile.KindMessages, q.capacity, q.layout()
	for i := range q.words {
		*(*descriptor)(unsafe.Pointer(&q.words[i])) = describe(start-grain, 0, isDropped)
	}
	q.words[0].Store(uint64(describe(start, 0, isDropped)))
	q.Head.Store(uint64(start))
	q.HeadSeen.Store(uint64(start))
	q.LastGap.Store(uint64(start))
}

func (q *messageRing) read(index uint64) descriptor { return descriptor(q.words[index].Load()) }
func (q *messageRing) head() descriptor             { return descriptor(q.Head.Load()) }

// cursor is two descriptors in a row.
type cursor struct {
	last, next descriptor
	index      uint64 // of next
}

// findTail finds the fall, so that last was the last claim at one moment of the call.
func (q *messageRing) findTail() (at cursor, found bool) {
	first := q.Tail.Load() / step
	if first >= q.descriptors {
		first = 0
	}
	at.index, at.last = first, q.read(first)
	for atFirst := at.last; ; at.last = at.next {
		at.index = q.after(at.index)
		if at.next = q.read(at.index); at.next.lead(at.last) < 0 {
			return at, true
		}
		if at.index == first {
			if at.next == atFirst {
				return at, false
			}
			atFirst = at.next
		}
	}
}

func (q *messageRing) takeDescriptor(at cursor, word descriptor) bool {
	if !q.words[at.index].CompareAndSwap(uint64(at.next), uint64(word)) {
		return false
	}
	prim.StoreShared(&q.Tail, at.index*step)
	return true
}

// endAfter is where a message of this span ends if it follows last.
func (s *messageSizes) endAfter(last descriptor, span uint64) descriptor {
	if s.offset(last)+span <= s.end {
		return descriptor(last.position() + span)
	}
	return descriptor(last.position() - s.offset(last) + s.oneLap + span)
}

// reaches reports whether claims may reach from a head to end.
func (s *messageSizes) reaches(head, end descriptor) bool {
	return end.position()-head.position() <= s.oneLap
}

// findRoom returns 1 if there is room from at.last to end, or else why not.
func (q *messageRing) findRoom(at cursor, end descriptor) core.Result {
	seen := descriptor(q.HeadSeen.Load())
	if q.reaches(seen, at.last) && q.reaches(seen, end) {
		return 1
	}
	head := descriptor(q.head().position())
	if !q.reaches(head, at.last) { // if the cursor is stale, its CAS will fail
		if q.read(at.index) == at.next {
			return core.Damaged
		}
		return 1
	}
	if head != seen {
		prim.StoreShared(&q.HeadSeen, uint64(head))
	}
	if q.reaches(head, end) || head.lead(at.last) == 0 {
		return 1
	}
	return core.Full
}

// claim takes a size of at most maxSize. If it fails, it wakes the consumer.
func (q *messageRing) claim(size uint64, defers bool, backOff core.BackOff) (index uint64, word descriptor, r core.Result) {
	span := q.spanFor(size)
	for losses := uint(0); ; losses++ {
		at, found := q.findTail()
		end := q.endAfter(at.last, span)
		needed := end
		if wanted := descriptor(q.Wanted.Load()); wanted != 0 && defers {
			needed = q.endAfter(end, q.offset(wanted))
		}
		switch {
		case found && at.last.state() == isClosed:
			r = core.Closed
		case !found || q.offset(at.last) > q.end:
			r = core.Damaged
		default:
			r = q.findRoom(at, needed)
		}
		if r < 0 {
			q.Wake(core.Consumers)
			return 0, 0, r
		}
		if word = describe(end, q.peer, isClaimed); q.takeDescriptor(at, word) {
			return at.index, word, 1
		}
		backOff.Pause(losses)
	}
}

// fill puts the length of a message that leaves mostDetail bytes or more unused in the last four of them.
func (q *messageRing) fill(index uint64, word descriptor, room []byte, length int) {
	unused := uint64(len(room) - length)
	if unused >= mostDetail {
		binary.LittleEndian.PutUint32(room[len(room)-trailerSize:], uint32(length))
		unused = mostDetail
	}
	prim.StoreShared(&q.words[index], uint64(describe(word, unused, isFilled)))
	q.Wake(core.Consumers)
}

func (q *messageRing) roomOf(word descriptor, size uint64) []byte {
	span := q.spanFor(size)
	return q.Bytes(q.startOf(word, span), q.toBytes(span))
}

func (q *messageRing) Claim(size int, defers bool, backOff core.BackOff) (messages.Claim, core.Result) {
	index, word, r := q.claim(uint64(size), defers, backOff)
	return messages.Claim{Offset: q.startOf(word, q.spanFor(uint64(size))), Size: uint64(size), Index: index, Word: uint64(word)}, r
}

func (q *messageRing) Fill(c messages.Claim, length int) core.Result {
	if !q.isOpen(c) {
		return core.Unprepared
	}
	q.fill(c.Index, descriptor(c.Word), q.roomOf(descriptor(c.Word), c.Size), length)
	return 1
}

func (q *messageRing) Enqueue(message []byte, defers bool, backOff core.BackOff) core.Result {
	index, word, r := q.claim(uint64(len(message)), defers, backOff)
	if r > 0 {
		room := q.roomOf(word, uint64(len(message)))
		q.fill(index, word, room, copy(room, message))
	}
	return r
}

// noteGap comes before a claim is dropped, so that Len knows how far to look for such. An opener may
// come laps after the claim has gone, and must not then replace a later gap.
func (q *messageRing) noteGap(index uint64, word descriptor) {
	for noted := q.LastGap.Load(); !q.reaches(word, descriptor(noted)) && q.read(index) == word; noted = q.LastGap.Load() {
		q.LastGap.CompareAndSwap(noted, word.position())
	}
}

func (q *messageRing) Abort(c messages.Claim) core.Result {
	if !q.isOpen(c) {
		return core.Unprepared
	}
	q.noteGap(c.Index, descriptor(c.Word))
	q.words[c.Index].Store(uint64(describe(descriptor(c.Word), 0, isDropped)))
	q.Wake(core.Consumers)
	return 1
}

func (q *messageRing) isOpen(c messages.Claim) bool { return q.read(c.Index) == descriptor(c.Word) }

// isOrphan reports whether the peer that a word names has gone. One that is only stopped keeps its lock.
func (q *messageRing) isOrphan(word descriptor) bool {
	return q.peer != 0 && word.detail() != q.peer && !q.file.IsLocked(int64(word.detail()))
}

// dropOrphan's CAS fails if the peer ended its claim before it died.
func (q *messageRing) dropOrphan(index uint64, word descriptor) {
	q.noteGap(index, word)
	q.words[index].CompareAndSwap(uint64(word), uint64(describe(word, word.detail(), isDropped)))
}

// lookAgain returns what has become of a claim after a moment, or after its owner's death.
func (q *messageRing) lookAgain(index uint64, word descriptor) descriptor {
	for looks := range looksBeforeAsking {
		if looks >= quickLooks {
			prim.Pause(nsBetweenLooks)
		}
		if now := q.read(index); now != word {
			return now
		}
	}
	if q.isOrphan(word) {
		q.dropOrphan(index, word)
	}
	return q.read(index)
}

// findHead finds the descriptor that ends at head. It fails if the consumer has moved on since, or none does.
func (q *messageRing) findHead(head descriptor) (at cursor, found bool) {
	index := q.HeadIndex.Load()
	if index >= q.descriptors {
		return at, false
	}
	if at.last = q.read(index); at.last.lead(head) != 0 { // the consumer is between its two stores, or died there
		index = q.after(index)
		at.last = q.read(index)
	}
	at.index = q.after(index)
	at.next = q.read(at.index)
	return at, at.last.lead(head) == 0
}

// Dropped goes by the head's low bits, which are those of the count.
func (q *messageRing) Dropped() uint64 {
	counted := q.Orphans.Load()
	return counted + (q.Head.Load()-counted)%grain
}

func (q *messageRing) moveHead(head, index uint64) {
	q.Head.Store(head)
	prim.StoreShared(&q.HeadIndex, index)
	q.Wake(core.Producers)
}

// becomeConsumer takes the consumer's lock, and finishes the last step of a consumer that died.
func (q *messageRing) becomeConsumer() core.Result {
	if q.peer != 0 {
		if isTaken, err := q.file.Lock(consumerByte); err != nil {
			return core.System
		} else if !isTaken {
			return core.Busy
		}
	}
	if at, found := q.findHead(q.head()); found {
		q.HeadIndex.Store((at.index + q.descriptors - 1) % q.descriptors)
	}
	q.isConsumer = true
	q.Wake(core.Producers)
	return 1
}

// spanBetween is the span of the message that follows last and ends at next, or 0 if no claim could be so.
func (s *messageSizes) spanBetween(last, next descriptor) uint64 {
	from, span := s.offset(last), s.offset(next)
	if span > from {
		span -= from
	}
	if from > s.end || span > s.spanFor(s.maxSize) || s.endAfter(last, span).lead(next) != 0 {
		return 0
	}
	return span
}

func (q *messageRing) readMessage(word descriptor, span uint64) ([]byte, core.Result) {
	room := q.Bytes(q.startOf(word, span), q.toBytes(span))
	if word.detail() > uint64(len(room)) {
		return nil, core.Damaged
	}
	most := uint64(len(room)) - word.detail()
	size := most
	if word.detail() == mostDetail {
		size = uint64(binary.LittleEndian.Uint32(room[len(room)-trailerSize:]))
	}
	if size > most || size > q.maxSize {
		return nil, core.Damaged
	}
	return room[:size:size], 1
}

func (q *messageRing) Peek() ([]byte, core.Result) {
	if !q.isConsumer {
		if r := q.becomeConsumer(); r < 0 {
			return nil, r
		}
	}
	for {
		head := q.head()
		at, found := q.findHead(head)
		if !found {
			return nil, core.Damaged
		}
		word := at.next
		if word.lead(head) < 0 {
			prim.Pause(nsAfterEmpty)
			return nil, core.Empty
		}
		if word.state() == isClaimed {
			word = q.lookAgain(at.index, word)
		}
		switch span := q.spanBetween(head, word); {
		case word.state() == isClosed && word.lead(head) == grain:
			return nil, core.Closed
		case word.state() == isClosed || span == 0:
			return nil, core.Damaged
		case word.state() == isClaimed:
			return nil, core.Empty
		case word.state() == isFilled:
			q.peekedHead, q.peekedIndex = word.position()+uint64(head)%grain, at.index
			return q.readMessage(word, span)
		}
		orphans := q.Dropped()
		q.Orphans.Store(orphans)
		q.moveHead(word.position()+(orphans+min(word.detail(), 1))%grain, at.index)
	}
}

// Pop follows a Peek that found a message.
func (q *messageRing) Pop() { q.moveHead(q.peekedHead, q.peekedIndex) }

func (q *messageRing) Dequeue(into []byte) (int, core.Result) {
	message, r := q.Peek()
	if r < 0 {
		return 0, r
	}
	if len(message) > len(into) {
		return len(message), core.TooLarge
	}
	copy(into, message)
	q.Pop()
	return len(message), 1
}

func (q *messageRing) Close() {
	for {
		at, found := q.findTail()
		if !found || at.last.state() == isClosed || q.takeDescriptor(at, describe(at.last+grain, 0, isClosed)) {
			break
		}
	}
	q.Wake(core.Producers)
	q.Wake(core.Consumers)
}

func (q *messageRing) IsClosed() bool {
	at, found := q.findTail()
	return found && at.last.state() == isClosed
}

// takeNumber locks a free number. The kernel looks through all the file's locks for each attempt, so after
// the first few numbers it goes by a stride that differs from one opener to the next.
func (q *messageRing) takeNumber() (peer uint64, isTaken bool, err error) {
	const inOrder, numbers = 4, mostDetail + 1
	for tries, stride := 0, uint64(1); !isTaken && err == nil && tries < inOrder+numbers; tries++ {
		if tries == inOrder {
			stride = rand.Uint64() | 1 // any odd one reaches every number
		}
		if peer = (peer + stride) % numbers; peer != 0 {
			isTaken, err = q.file.Lock(numberTaken + int64(peer))
		}
	}
	return peer, isTaken, err
}

// join drops what the number's last holder left, and only then shows the number as alive.
func (q *messageRing) join() error {
	peer, isTaken, err := q.takeNumber()
	if isTaken {
		for i := range q.descriptors {
			if word := q.read(i); word == describe(word, peer, isClaimed) {
				q.dropOrphan(i, word)
			}
		}
		if wanted := q.Wanted.Load(); descriptor(wanted).detail() == peer {
			q.Wanted.CompareAndSwap(wanted, 0) // a live waiter may have taken its place
		}
		isTaken, err = q.file.Lock(int64(peer))
	}
	if isTaken {
		q.peer = peer
	} else if err == nil {
		err = qfile.ErrCrowded
	}
	return err
}

func (q *messageRing) RequestRoom(size int) bool {
	seen := descriptor(q.Wanted.Load())
	return (seen == 0 || q.isOrphan(seen)) &&
		q.Wanted.CompareAndSwap(uint64(seen), uint64(describe(descriptor(q.spanFor(uint64(size))), q.peer, isClaimed)))
}

func (q *messageRing) WithdrawRequest() {
	q.Wanted.Store(0)
	q.Wake(core.Producers)
}

func (q *messageRing) CanClaim(size int) bool {
	at, found := q.findTail()
	if !found || at.last.state() == isClosed {
		return true
	}
	head := q.head()
	return !q.reaches(head, at.last) || q.reaches(head, q.endAfter(at.last, q.spanFor(uint64(size))))
}

func (q *messageRing) CanDequeue() bool {
	at, found := q.findHead(q.head())
	return !found || at.next.lead(at.last) > 0
}

func (q *messageRing) IsHeldUp(checksOwner bool) bool {
	at, found := q.findHead(q.head())
	return found && at.next.lead(at.last) > 0 && at.next.state() == isClaimed &&
		(!checksOwner || q.lookAgain(at.index, at.next).state() == isClaimed)
}

func (q *messageRing) UsedGrains() int64 {
	head := q.head()
	at, _ := q.findTail()
	span := at.last.position() - head.position()
	if span > q.oneLap-q.offset(head)-grain {
		span -= q.oneLap - q.end
	}
	return int64(span / grain)
}

// Len counts the claims that are open too.
func (q *messageRing) Len() int64 {
	head := q.head()
	first, found := q.findHead(head)
	for earlier := head; !found; earlier = head {
		if head = q.head(); head == earlier {
			return 0
		}
		first, found = q.findHead(head)
	}
	end, _ := q.findTail()
	claims := (end.index + q.descriptors - first.index) % q.descriptors
	count := int64(claims)
	if end.last.state() == isClosed {
		count--
	}
	gap := descriptor(q.LastGap.Load())
	for i := first.index; claims > 0 && q.reaches(head, gap); claims, i = claims-1, q.after(i) {
		if head = q.read(i); head.state() == isDropped {
			count--
		}
	}
	return min(count, int64(q.descriptors-spareDescriptors)) // the head may be stale
}

// isSound takes counters that move for sound, as the queue is then in use.
func (q *messageRing) isSound() bool {
	tail, head := q.Tail.Load(), q.head()
	_, hasHead := q.findHead(head)
	_, hasTail := q.findTail()
	return (hasHead && hasTail || tail != q.Tail.Load() || head != q.head()) &&
		(q.Tail.Load()&qfile.ClosedBit == 0 || q.Closing.Load() != 0)
}

func (q *messageRing) Sizes() messages.Sizes {
	return messages.Sizes{Capacity: int(q.capacity), Grains: int(q.end / grain), MaxSize: int(q.maxSize)}
}
