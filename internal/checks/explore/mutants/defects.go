package main

// defect replaces the one place where file has the right text.
type defect struct {
	name         string
	tests        string // a pattern for go test -run: those that must catch it
	file         string
	right, wrong string
}

const (
	seq       = "pure/seqqueue.go"
	lfq       = "pure/lfq.go"
	mpsc      = "pure/mpscq.go"
	ffq       = "pure/ffq.go"
	overwrite = "pure/vyukov_overwrite.go"
	spsc      = "pure/spsc.go"
	fence     = "pure/fence.go"
	stores    = "internal/prim/store_atomic.go"
	positions = "pure/positions.go"
	front     = "internal/core/front.go"
	call      = "internal/core/call.go"
	line      = "internal/core/line.go"
	waiter    = "internal/core/waiter.go"
	sides     = "internal/core/sides.go"
)

var defects = []defect{
	// What the publications get wrong, or leave open. See docs/algorithms.
	{"Seq: filled for one lap reads as free for the next, as at size 1", "Explore/Seq", seq,
		"lead(slot.stamp.Load(), pos+free)", "max(lead(slot.stamp.Load(), pos+free), 1-int64(q.capacity))"},
	{"Seq: a try waits for a claimed slot", "Progress/Seq", seq,
		"case ahead < 0:\n\t\t\treturn q.", "case ahead < 0 && (!q.CanDequeue() || q.closing.Load() != 0): return q."},
	{"positions: the index is a remainder, which jumps at the wrap", "Explore/Seq", positions,
		"return (pos & h.mask) / step", "return pos / step % h.capacity"},
	{"MPSC: producers reserve only by CAS", "ProgressMPSC", mpsc,
		"n = q.addAndTakeBack(min(n, core.Result(q.capacity)))", "return q.reserve(want, backOff)"},
	{"MPSC: what did not fit is not taken back", "ProgressMPSC", mpsc,
		"excess > 0", "excess < 0"},
	{"MPSC: the length counts what is yet to be taken back", "ProgressMPSC", mpsc,
		"count(q.ticket.Load(), head)", "count(q.tail.Load(), head)"},
	{"MPSC: a producer sleeps behind what is yet to be taken back", "ProgressMPSC", mpsc,
		"q.Length() < int64(q.capacity)", "count(q.tail.Load(), q.head.Load()) < int64(q.capacity)"},
	{"MPSC: a slot is given back before it is cleared", "Explore/MPSC", mpsc,
		"cells.Move(into, &slot.item)\n\tq.head.Store(head + step)", "q.head.Store(head + step); cells.Move(into, &slot.item)"},
	{"Overwrite: it drops an item while there is room", "Explore/Overwrite", overwrite,
		"!q.isFull(tail, head) || ", "fullNodes(tail, head) == 0 || "},
	{"Overwrite: one node too few", "Explore/Overwrite", overwrite,
		"last := uint32(capacity) + spareNodes", "last := uint32(capacity) + spareNodes - 1"},
	{"FFQM: a producer stays in the inner loop, and inserts twice", "ExploreTries/FFQM", ffq,
		"publishCell(&cell.pair)\n\t\t\treturn true", "publishCell(&cell.pair); continue"},
	{"FFQM: a claim leaves the gap behind", "ProgressGap", ffq,
		"gapField(lap)|rankField(lap)|cellClaimed", "seen&^belowGap|rankField(lap)|cellClaimed"},
	{"FFQM: the gap can move back", "ProgressGap", ffq,
		"seen := pair.Load(); !gapHasReached(seen, lap); ", "seen := pair.Load(); ; "},
	{"FFQ: rank is read before gap", "ExploreTries/FFQ", ffq,
		"cellClaimed && gapHasReached(seen, lap)", "cellClaimed && gapHasReached(q.cellAt(rank).pair.Load(), lap)"},
	{"FFQ: empty without a second look at the head", "ExploreBatches/FFQ", ffq,
		"if q.head.Load() == first {", "if true {"},
	{"FFQ: the producer does not pass a slow consumer", "Progress/FFQ", ffq,
		"first, found = q.findFree(tail)", ""},
	{"LFQ: a stale tail misplaces an item", "Explore/LFQ", lfq,
		"q.tail.Load() == tail && slot.pair.CompareAndSwap(q.pair(tail, free, cells.None), q.pair(tail, filled, cell))",
		"seen := slot.pair.Load(); seen>>versionShift&1 == free && slot.pair.CompareAndSwap(seen, seen+1<<versionShift|uint64(cell))"},
	{"LFQ: no one helps a lagging tail", "Progress/LFQ", lfq,
		"case ahead > 0:\n\t\t\tq.advance(&q.tail, tail)", "case ahead > 0:"},
	{"LFQ: no one helps a lagging head", "Progress/LFQ", lfq,
		"case ahead > 0:\n\t\t\tq.advance(&q.head, head)", "case ahead > 0:"},

	{"SPSC: a batch forgets its second span", "ExploreBatches/SPSC", spsc,
		" + uint64(len(second))*step", ""},
	{"SPSC: the closed bit counts as an item", "ExploreClose/SPSC", spsc,
		"q.tail.Load() &^ closedBit; head ==", "q.tail.Load(); head =="},
	{"SPSC: a commit wakes no producer", "ExploreInPlace/SPSC", "internal/core/inplace.go",
		"f.Front.Producers.Wake()", ""},
	{"SPSC: an item is handed past the ring to a peek", "ExploreInPlace/SPSC", call,
		"c.want.operation == peeking || ", ""},

	// The asymmetric fence.
	{"fence: it is never dropped", "ProgressStreaming", fence,
		"age < f.rest || ", "true || "},
	{"fence: FFQ's batch claims by CAS", "ProgressStreaming", ffq,
		"return q.producer.move(&q.tail, from, to)", "return q.producer.swap(&q.tail, from, to)"},
	{"fence: a sleeper does not ask for it", "ExploreWaits/SPSC", fence,
		"}\n\t\tf.restore()\n\t}\n\treturn look()", "}}; return look()"},
	{"fence: the asker fences only itself", "ExploreWaits/SPSC", fence,
		"!prim.FenceEveryone()", "false"},
	{"fence: a closer does not ask for it", "ExploreClose/SPSC", fence,
		"uint64(mayDrop))\n\t\tf.restore()", "uint64(mayDrop))"},
	{"fence: the closed bit is not set again", "ExploreClose/SPSC", fence,
		"counter.Or(closedBit)", ""},
	{"fence: a consumer says closed while the tail is moving", "ExploreClose/SPSC", fence,
		" && f.Note.Load() != tail|closedBit", ""},
	{"fence: a selector misses a close while the bit is wiped out", "ExploreSelect/SPSC", spsc,
		"q.closing.Load() != 0 || ", ""},
	{"fence: the note stays after a refusal", "ExploreClose/SPSC", fence,
		"f.Note.Store(0)", ""},
	{"fence: the owner does not look again after its note", "ExploreClose/SPSC", stores,
		"note, true)\n\tif guard.Word.Load() != Unfenced {", "note, true); if false {"},
	{"fence: the owner does not look again after its store", "ExploreClose/SPSC", stores,
		"return guard.Word.Load() == Unfenced", "return true"},

	// Publishing, closing and waiting.
	{"Seq: the stamp comes before the item", "Explore/Seq", seq,
		"slot.item = *item\n\t\t\tprim.HandOn(&slot.stamp, pos+filled, q.ahead)", "slot.stamp.Store(pos + filled); slot.item = *item"},
	{"LFQ: no seal", "Explore/LFQ", lfq,
		"slot.pair.CompareAndSwap(seen, q.pair(head, free, sealed))", "slot.pair.Load() == seen"},
	{"LFQ: no second look for the closed bit", "Explore/LFQ", lfq,
		"q.tail.Load() == tail && ", ""},
	{"cells: a top has no count of changes", "ExploreCellPool", "internal/cells/cells.go",
		"(top+oneChange)&^(oneChange-1) | uint64(index)", "uint64(index)"},
	{"cells: a cell is taken without a CAS", "ExploreCellPool", "internal/cells/cells.go",
		"c.next.CompareAndSwap(0, 1) {", "c.next.Load() == 0 { c.next.Store(1)"},
	{"waiting: no second look after joining", "ExploreWaits", waiter,
		"w.prev != nil && ", ""},
	{"waiting: a caller that finds the lock taken tells no one", "ExploreWaits", line,
		"l.state.CompareAndSwap(seen, seen|again)", "true"},
	{"waiting: the holder of the lock does not look again", "ExploreWaits", line,
		"seen&again == 0 || waiting == 0", "true"},
	{"waiting: the holder of the lock overlooks an arrival", "ExploreWaits", line,
		"seen&arrived == 0 && ", ""},
	{"waiting: only the first waiter is served", "ExploreWaits", line,
		"l.first != nil && failures < 2", "served == nil && l.first != nil && failures < 2"},
	{"waiting: serving one side does not serve the other", "ExploreWaits", line,
		"!moved {\n\t\t\treturn", "moved || !moved { return"},
	{"waiting: a waiter that serves does not tell the other side", "ExploreWaits", line,
		"l.other().Wake()", ""},
	{"waiting: a timer stands in for the wake-up", "ExploreWaits", line,
		"stalled = failures == 2;", "stalled = l.first != nil;"},
	{"waiting: no wake on close", "ExploreClose", sides,
		"l.Wake()", ""},
	{"waiting: a nudge is taken for the result", "ExploreWaits", waiter,
		"prim.StoreRelease32(&w.hasNudge, 1)", "w.result = 1"},
	{"waiting: nudges pile up", "ExploreWaits", waiter,
		"if !w.isNudged {", "if true {"},
	{"waiting: a cancelled waiter forgets that it was served", "ExploreCancel", waiter,
		"r = l.leave(w)", "l.leave(w)"},
	{"waiting: a cancelled waiter stays in line", "ExploreCancel", waiter,
		"l.remove(w)\n", "\n"},
	{"order: the last waiter is served first", "ExploreOrder", line,
		"w := l.first\n", "w := l.last\n"},
	{"order: an enqueue passes sleepers", "ExploreOrder", front,
		"!l.hasSleepers(); lingered = true {\n\t\tif f.Consumers", "; lingered = true {\n\t\tif f.Consumers"},
	{"order: a dequeue passes sleepers", "ExploreOrder", front,
		"!l.hasSleepers(); lingered = true {\n\t\tr :=", "; lingered = true {\n\t\tr :="},
	{"order: a kind's own enqueue passes sleepers", "ExploreOrder", sides,
		"!q.Producers.hasSleepers() && ", ""},
	{"order: a kind's own dequeue passes sleepers", "ExploreOrder", sides,
		"return !guarding && !q.Consumers.hasSleepers()", "return true"},
	{"order: a batch passes sleepers", "ExploreOrder", call,
		"!l.hasSleepers(); lingered", "; lingered"},
	{"hand-over: it passes the items in the ring", "ExploreWaits|ExploreGather", call,
		"peeking || f.counters.CanDequeue() {", "peeking {"},
	{"hand-over: to a waiter alone, it passes the items in the ring or a close", "ExploreAlone", call,
		"f.counters.CanDequeue() || !l.state", "!l.state"},
	{"hand-over: the waiter is woken before it has the item", "ExploreAlone", call,
		"c.one[0] = *item\n\t\tc.result = 1\n\t\tprim.Send(c.tokens)", "c.result = 1; prim.Send(c.tokens); c.one[0] = *item"},
	{"alone: a consumer takes no second look", "ExploreAlone", front,
		"f.counters.CanDequeue() || ", ""},
	{"alone: a producer takes no second look", "ExploreAlone", front,
		"f.counters.CanEnqueue() || ", ""},
	{"alone: the own waiter is taken while it is in use", "ExploreAlone", waiter,
		"idle := own.left.Load(); l.state", "idle := l.state.Load() &^ flags; l.state"},
	{"alone: the own waiter keeps a batch's slice", "ExploreAlone", call,
		"request[T]{operation: want.operation % reserving}, 1", "c.want, 1"},
	{"gather: a close loses the items so far", "ExploreGather", waiter,
		"r.After(w.moved), 0", "r, 0"},
	{"select: no second look after announcing", "ExploreSelect", line,
		"l.serve()\n\tl.tendRelay()\n\treturn signal", "for !l.unlock() {}; return signal"},
	{"relay: not armed for a waiter alone", "ExploreRelay", waiter,
		"return l.isShared() || ", "return "},
	{"relay: not armed again after a stall", "ExploreRelay", waiter,
		"stalls = 0\n\t\t\tl.tendRelay()", "stalls = 0"},
	{"relay: no one polls during a stall", "ExploreRelay", line,
		"l.first.nudge()", ""},
}
