package block

import "github.com/ringq/ringq/internal/qfile"

// It goes by cells and not by ranks. Skips can put the tail many laps ahead of the head, but each
// published item is in a cell that names its rank, so there are never more than the capacity.
func (s *survey) ffq() {
	const free, claimed, filled = 0, 1, 2
	head := s.settle(s.head)
	if !s.namesSlot(s.tail) || s.head&qfile.ClosedBit != 0 || !s.isWithinBounds(head) {
		s.damage(badCounters, 0)
	} else if lead(head, s.tail) > 0 && !s.Closed {
		s.unfinished("a consumer took a turn and has not come back for its item", s.tail)
	}
	for i := range s.Capacity {
		gap, word := s.load(s.stateAt(i)+8), s.load(s.stateAt(i))
		last, rank, state := s.lastBefore(s.tail, i), s.lap(word)+i*step, word&s.layout.Mask
		if state == filled {
			s.publish(s.itemAt(i, rank))
		}
		gapLag := s.lap(last) - gap
		switch {
		case word != free && (state != filled && state != claimed || lead(rank, last) > 0),
			gapLag >= mostThreads*s.oneLap():
			s.damage(badSlot, last)
		case state == claimed:
			s.Unfinished++
			s.unfinished(unfinishedEnqueue, rank)
		case state == filled && lead(rank, head) < 0:
			s.Claimed++
			s.unfinished(unfinishedDequeue, rank)
		}
		if lead(last, head) >= 0 && gapLag != 0 && word != s.lap(last)+filled { // neither skipped nor filled
			s.Unfinished++
			s.unfinished(unfinishedEnqueue, last)
		}
	}
}

// isWithinBounds holds the counters to what an opener accepts.
func (s *survey) isWithinBounds(head uint64) bool {
	laps := lead(s.lap(s.tail), s.lap(head)) / int64(s.oneLap())
	ranks := laps*int64(s.Capacity) + lead(s.index(s.tail), s.index(head))
	items := ranks - lead(s.live.Skipped.Load(), s.live.Passed.Load())
	return min(ranks, items) >= -mostThreads && max(ranks, items) <= mostThreads*int64(s.Capacity+1)
}
