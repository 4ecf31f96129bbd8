package block

// A call on an SPSC takes effect in one step, so only damage can wedge one.
func (s *survey) spsc() {
	if !s.namesSlot(s.tail) || !s.namesSlot(s.head) || s.tail-s.head > s.oneLap() {
		s.damage(badCounters, 0)
		s.Unreadable = true
		return
	}
	roomEnd, itemsEnd := s.load(atRoomEnd), s.load(atItemsEnd)
	if !s.namesSlot(roomEnd) || !s.namesSlot(itemsEnd) ||
		itemsEnd-s.head > s.tail-s.head || s.tail-s.head > roomEnd-s.head || roomEnd-s.head > s.oneLap() {
		s.damage(badCounters, 0)
	}
	for pos := s.head; pos != s.tail; pos = s.next(pos) {
		s.publish(s.itemAt(s.index(pos), pos))
	}
}
