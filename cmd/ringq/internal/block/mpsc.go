package block

import "github.com/ringq/ringq/internal/qfile"

// mostThreads is RQ_MOST_THREADS.
const mostThreads = 1 << 16

// The consumer clears a slot before it copies the item. Such a slot looks just like one that a
// producer never filled, or filled by half, so neither counts as published.
func (s *survey) mpsc() {
	const free, filled = 0, 1
	ticket, seen := s.live.Ticket.Load(), s.live.HeadSeen.Load()
	taken, reserved, mostReserved := ticket-s.head, s.tail-s.head, s.Capacity*step
	if s.Version >= 2 {
		mostReserved *= mostThreads
	}
	switch {
	case (s.head|ticket|seen)&qfile.ClosedBit != 0 || lead(s.head, seen) < 0 ||
		taken > s.Capacity*step || taken > reserved || reserved > mostReserved:
		s.damage(badCounters, 0)
	case reserved > taken:
		s.unfinished("a producer reserved room and has not used it", 0)
	}
	for ahead := uint64(0); ahead < s.oneLap(); ahead += step {
		pos := s.head + ahead
		state := s.load(s.stateAt(s.index(pos)))
		if state == filled {
			s.publish(s.itemAt(s.index(pos), pos))
		}
		switch {
		case state > filled, state == filled && ahead >= taken:
			s.damage(badSlot, pos)
		case state == free && ahead == 0 && taken > 0:
			s.Unfinished++
			s.unfinished("a producer has not filled the slot at the head, or the consumer has not moved past it", pos)
		case state == free && ahead < taken:
			s.Unfinished++
			s.unfinished("a slot after the head is taken and holds no item", pos)
		}
	}
}
