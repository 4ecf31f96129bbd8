package block

const (
	spareNodes  = 4
	mostClaimed = 64 // enqueues that the producer counts at once
	badLinks    = "the links between the nodes are broken"
)

// At rest each node is in the full list, in the free list or held. The items are found by their
// links, as full_tail lags behind the link that publishes one.
func (s *survey) overwrite() {
	lastNode := s.Capacity + spareNodes
	link := func(node uint64) uint64 { return s.load32(s.stateAt(node)) }
	isNode := func(node uint64) bool { return node != 0 && node <= lastNode }
	visited, visits := make([]uint64, lastNode/64+1), uint64(0)
	visit := func(node uint64) bool {
		if !isNode(node) || visited[node/64]>>(node%64)&1 != 0 {
			s.damage(badLinks, 0)
			return false
		}
		visited[node/64] |= 1 << (node % 64)
		visits++
		return true
	}

	end := uint64(uint32(s.head))
	s.Unreadable = !isNode(end)
	for visit(end) {
		next := link(end)
		if next == 0 {
			break
		}
		s.publish(s.itemAt(end, s.Len))
		end = next
	}
	if held := uint64(s.live.Held.Load()); held != 0 && visit(held) {
		item := s.itemAt(held, 0)
		s.Held = &item
	}
	for node, last := uint64(s.live.FreeHead.Load()), uint64(s.live.FreeTail.Load()); visit(node) && node != last; {
		node = link(node)
	}
	for node := range lastNode + 1 {
		if link(node) > lastNode {
			s.damage(badLinks, 0)
		}
	}

	counted, fullTail := uint64(uint32(s.tail/step)-uint32(s.head>>32)), uint64(s.live.FullTail.Load())
	switch {
	case counted < s.Len || counted > s.Capacity+mostClaimed || s.Len > s.Capacity || !isNode(fullTail):
		s.damage(badCounters, 0)
	case counted > s.Len || end != fullTail:
		s.Unfinished = counted - s.Len
		s.unfinished("the producer began an enqueue and has not finished it", s.tail)
	case visits < lastNode:
		s.unfinished("the consumer took a node and has not given it back", s.head)
	}
	if s.Counters() != [2]uint64{s.tail, s.head} && !s.Closed && s.visit == nil {
		s.Len = min(counted, s.Capacity) // traffic has led the walk astray
	}
}
