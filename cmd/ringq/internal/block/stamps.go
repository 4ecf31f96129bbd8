package block

// Seq and LFQ. A stamp is a position + 1 while the slot holds that position's item, so the items
// and their order can be read without the counters.

const (
	stampFilled  = 1
	stampEvicted = 1 // below the position that a forced enqueue is about to fill
)

func (s *survey) seq() {
	if s.live.SeqLimit.Load() > (s.Capacity-1)*step {
		s.damage(badCounters, 0)
	}
	s.stamps(0, func(pos, stamp uint64) bool {
		switch isAhead := lead(pos, s.head) >= 0; {
		case isAhead && (stamp == pos || stamp == pos-stampEvicted), !isAhead && stamp == pos+s.oneLap()-stampEvicted:
			s.Unfinished++
			s.unfinished(unfinishedEnqueue, pos)
		case !isAhead && stamp == pos+stampFilled:
			s.Claimed++
			s.unfinished(unfinishedDequeue, pos)
		default:
			return false
		}
		return true
	})
}

// No call owns a slot of an LFQ. A dead peer can only leave a counter lagging, which the next mends.
func (s *survey) lfq() {
	const stampOffset = 8
	stampAt := func(pos uint64) uint64 { return s.load(s.stateAt(s.index(pos)) + stampOffset) }
	if s.namesSlot(s.head) && lead(stampAt(s.head), s.head+stampFilled) > 0 {
		s.head = s.next(s.head)
	}
	if s.namesSlot(s.tail) && lead(stampAt(s.tail), s.tail) > 0 {
		s.tail = s.next(s.tail)
	}
	s.stamps(stampOffset, func(_, _ uint64) bool { return false })
	for i := uint64(0); i < s.Capacity && !s.Closed; i++ {
		if s.load(s.stateAt(i)) != 0 && stampAt(i*step)&stampFilled == 0 {
			s.damage("a free slot holds a value", i)
		}
	}
}

// stamps asks isInCall about each stamp that is not as the counters would have it at rest.
func (s *survey) stamps(offset uint64, isInCall func(pos, stamp uint64) bool) {
	if !s.namesSlot(s.tail) || !s.namesSlot(s.head) || s.tail-s.head > s.oneLap() {
		s.damage(badCounters, 0)
	}
	for i := range s.Capacity {
		pos, stamp := s.lastBefore(s.tail, i), s.load(s.stateAt(i)+offset)
		if stamp&s.layout.Mask == i*step+stampFilled {
			s.publish(s.itemAt(i, stamp))
		}
		atRest := pos + s.oneLap()
		if lead(pos, s.head) >= 0 {
			atRest = pos + stampFilled
		}
		if stamp != atRest && !isInCall(pos, stamp) {
			s.damage(badSlot, pos)
		}
	}
}
