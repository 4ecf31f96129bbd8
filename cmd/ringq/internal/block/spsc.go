package block

// A call on an SPSC takes effect in one step, so only damage can wedge one.
func (s *survey) spsc() {
	if !s.namesSlot(s.tail) || !s.namesSlot(s.head) || s.tail-s.head > s.oneLap() {
		s.damage(badCounters, 0)
		s.Unreadable = true
		return
	}
	roomEnd, itemsEnd := s.live.RoomEnd.Load(), s.live.ItemsEnd.Load()
	if !s.namesSlot(roomEnd) || !s.namesSlot(itemsEnd) ||
		itemsEnd-s.head > s.tail-s.head || s.tail-s.head > roomEnd-s.head || roomEnd-s.head > s.oneLap() ||
		s.live.TailLimit.Load() > s.limit(s.tail, roomEnd) || s.live.HeadLimit.Load() > s.limit(s.head, itemsEnd) {
		s.damage(badCounters, 0)
	}
	for pos := s.head; pos != s.tail; pos = s.next(pos) {
		s.publish(s.itemAt(s.index(pos), pos))
	}
}

// limit is the most that a side's limit can be, as limit_from in spsc.c has it.
func (s *survey) limit(pos, end uint64) uint64 {
	if last := s.lap(pos) + (s.Capacity-1)*step; lead(end, last) >= 0 {
		return last
	}
	return end
}
