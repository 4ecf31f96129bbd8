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
	positions = "pure/positions.go"
	queue     = "internal/core/queue.go"
	flags     = "internal/core/flags.go"
	wait      = "internal/core/wait.go"
	serve     = "internal/core/serve.go"
	waiter    = "internal/core/waiter.go"
	stall     = "internal/core/stall.go"
	selects   = "internal/core/select.go"
	listener  = "internal/core/listener.go"
)

var defects = []defect{
	// What the publications get wrong, or leave open. See docs/algorithms.
	{"Seq: filled for one lap reads as free for the next, as at size 1", "Explore/Seq", seq,
		"stamp != tail+free {", "stamp != tail+free && q.capacity > 1 {"},
	{"MPSC: a try waits for a claimed slot", "Progress/MPSC", mpsc,
		"\tif n == 0 {\n\t\treturn q.emptyOrClosed(head)", "if n == 0 && q.CanDequeue() && q.closing.Load() == 0 { return q.Dequeue(into, 0) }; if n == 0 { return q.emptyOrClosed(head)"},
	{"positions: the index is a remainder, which jumps at the wrap", "Explore/Seq", positions,
		"return pos & h.offsetMask }", "return pos / step % h.capacity * step }"},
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
	{"FFQM: a producer stays in the inner loop, and inserts twice", "ExploreBatches/FFQM", ffq,
		"publishCell(&cell.pair)\n\t\t\treturn true", "publishCell(&cell.pair); continue"},
	{"FFQM: a claim leaves the gap behind", "ProgressGap", ffq,
		"gapField(lap)|rankField(lap)|cellClaimed) {\n\t\tcell.item", "seen&^belowGap|rankField(lap)|cellClaimed) { cell.item"},
	{"FFQM: the gap can move back", "ProgressGap", ffq,
		"seen := pair.Load(); !gapHasReached(seen, lap); ", "seen := pair.Load(); ; "},
	{"FFQ: rank is read before gap", "ExploreTries/FFQ", ffq,
		"cellClaimed && gapHasReached(seen, lap)", "cellClaimed && gapHasReached(q.cellAt(rank).pair.Load(), lap)"},
	{"FFQ: empty without a second look at the head", "ExploreBatches/FFQ", ffq,
		"if q.head.Load() == first {", "if true {"},
	{"FFQ: the producer does not pass a slow consumer", "Progress/FFQ", ffq,
		"first, found = q.findFree(tail)", ""},
	{"LFQ: a stale tail misplaces an item", "Explore/LFQ", lfq,
		"q.tail.Load() != tail || !slot.pair.CompareAndSwap(empty, q.pair(tail, filled, ownCell))", "seen := slot.pair.Load(); empty == 1 || seen>>versionShift&1 != free || !slot.pair.CompareAndSwap(seen, seen+1<<versionShift|ownCell)"},
	{"LFQ: no one helps a lagging tail", "Progress/LFQ", lfq,
		"case ahead > 0:\n\t\t\tq.advance(&q.tail, tail)", "case ahead > 0:"},
	{"LFQ: no one helps a lagging head", "Progress/LFQ", lfq,
		"case ahead > 0:\n\t\t\tq.advance(&q.head, head)", "case ahead > 0:"},

	{"SPSC: a batch forgets its second span", "ExploreBatches/SPSC", spsc,
		" + uint64(len(second))*step", ""},
	{"SPSC: the closed bit counts as an item", "ExploreClose/SPSC", spsc,
		"q.tail.Load() &^ closedBit; head ==", "q.tail.Load(); head =="},
	{"SPSC: a commit wakes no producer", "ExploreInPlace/SPSC", "internal/core/inplace.go",
		"q.ServeIfWaiting(s.Other())", ""},
	{"SPSC: an item is handed past the ring to a peek", "ExploreInPlace/SPSC", serve,
		"w.op == prepareDequeue || ", ""},

	// Exact tries, and evicting.
	{"exact: a try does not wait for a claimed slot", "ExploreTries/Seq", stall,
		"return q.waitsForSlot && ", "return false && "},
	{"exact: a batch ends at a claimed slot", "ExploreBatches/Seq", stall,
		"n == 0 || !q.isExact()", "true"},
	{"exact: a try that succeeds at last serves no one", "ExploreWaits/Seq|ExploreForce", stall,
		"q.ServeIfWaiting(s.Other())", ""},
	{"force: the queue seems empty while an eviction has the slot", "ExploreForce", seq,
		".Load() != head+free || ", ".Load() == head+filled || "},
	{"force: consumers say closed while an eviction has the slot", "ExploreForce", seq,
		"if q.slotAt(head).stamp.Load() != head+free {", "if false {"},
	{"force: it does not wait for the oldest item", "ExploreForce", seq,
		"case stamp == oldest+filled && q.head", "case stamp != tail+free && q.head"},
	{"force: it evicts from a closed queue", "ExploreForce", seq,
		"tail := q.tail.Load()\n\tslot, next, oldest", "tail := q.tail.Load() &^ closedBit; slot, next, oldest"},
	{"force: it serves no one", "ExploreForce", stall,
		"q.ServeIfWaiting(Consumers)", ""},

	// Publishing, closing and waiting.
	{"Seq: the stamp comes before the item", "Explore/Seq", seq,
		"slot.item = *item\n\tslot.stamp.Store(tail + filled)\n\tlookAhead(slot)\n\tif", "slot.stamp.Store(tail + filled); slot.item = *item; if"},
	{"LFQ: no seal", "Explore/LFQ", lfq,
		"slot.pair.CompareAndSwap(seen, q.pair(head, free, sealed))", "slot.pair.Load() == seen"},
	{"LFQ: no second look for the closed bit", "Explore/LFQ", lfq,
		"q.tail.Load() != tail || ", ""},
	{"cells: a top has no count of changes", "ExploreCellPool", "internal/cells/cells.go",
		"(top+oneChange)&^(oneChange-1) | uint64(index)", "uint64(index)"},
	{"cells: a cell is taken without a CAS", "ExploreCellPool", "internal/cells/cells.go",
		"c.next.CompareAndSwap(0, 1) {\n\t\t\tc.item", "c.next.Load() == 0 { c.next.Store(1); c.item"},
	{"waiting: no second look after joining", "ExploreWaits", wait,
		"q.isReady(s, w.items) || q.HasWaiters(s.Other())", "false"},
	{"waiting: a caller that finds the lock taken tells no one", "ExploreWaits", serve,
		"q.missed.Store(1)", ""},
	{"waiting: a caller that has missed the lock does not try it again", "ExploreWaits", serve,
		"if !q.mu.TryLock() { // the holder", "if true { //"},
	{"waiting: the holder of the lock does not serve again", "ExploreWaits", serve,
		"q.missed.Load() == 0 || ", "true || "},
	{"waiting: only the first waiter is served", "ExploreWaits", serve,
		"if w == nil || w.givesWay {", "if w == nil || w.givesWay || hasMoved {"},
	{"waiting: serving the producers does not serve the consumers", "ExploreWaits", serve,
		"hasEnqueued && q.isAwaited(Consumers)", "false"},
	{"waiting: no one polls during a stall", "ExploreStall", serve,
		"w.startPolling()", ""},
	{"waiting: a timer stands in for the wake-up", "ExploreWaits", serve,
		"if r.blocks() && q.isReady(s, w.items) {", "if r.blocks() {"},
	{"waiting: a waiter is told of a stall again and again", "ExploreWaits", waiter,
		"if !w.isStalled {", "if true {"},
	{"waiting: no wake on close", "ExploreClose", queue,
		"q.ServeWaiters()", ""},
	{"waiting: a fast path serves no one", "ExploreWaits/Seq", seq,
		"if q.queue.HasWaiters(core.Consumers) {", "if false {"},
	{"waiting: a batch serves no one", "ExploreWaits", queue,
		"q.ServeIfWaiting(s.Other())", ""},
	{"cancel: a waiter forgets that it was served", "ExploreCancel", wait,
		"if w.isWaiting {\n\t\t// Those", "if !w.isWaiting { w.result = Cancelled } else { //"},
	{"cancel: a waiter stays in the wait queue", "ExploreCancel", wait,
		"served = q.serve(q.record(w, Cancelled, served))", "w.result, w.nextServed, served = Cancelled, served, w"},
	{"spares: a waiter is taken while it is in use", "ExploreSpares", waiter,
		"w.recycled.Load() != w.taken", "false"},
	{"spares: a waiter keeps a batch's slice", "ExploreSpares", queue,
		"w.items = w.item[:]", ""},
	{"order: the last waiter is served first", "ExploreOrder", serve,
		"w := q.waiters[s].first\n", "w := q.waiters[s].last\n"},
	{"order: a call passes waiters", "ExploreOrder", queue,
		"ctx != nil && q.HasWaiters(s)", "false"},
	{"order: an enqueue's fast path passes waiters", "ExploreOrder", flags,
		"MayEnqueue() bool { return f.flags.Load() == 0", "MayEnqueue() bool { return true"},
	{"order: a dequeue's fast path passes waiters", "ExploreOrder", flags,
		"f.flags.Load()&^producersWait == 0", "true"},
	{"hand-off: it passes the items in the ring, or a close", "ExploreWaits|ExploreGather", serve,
		" || q.ring.CanDequeue() {", " {"},
	{"hand-off: the waiter is woken before it has the item", "ExploreWaits", serve,
		"w.items[w.moved] = *item\n\tq.unlock(q.record(w, 1, nil))", "into := &w.items[w.moved]; q.unlock(q.record(w, 1, nil)); *into = *item"},
	{"gather: a close loses the items so far", "ExploreGather", serve,
		"r.After(w.moved), false", "r, false"},
	{"select: no second look after setting the flag", "ExploreSelect", selects,
		"q.lockAndServe()", ""},
	{"select: a waiter that gives way is not told to go on", "ExploreSelect", selects,
		"w.startPolling()", ""},
	{"select: a waiter gives way for ever", "ExploreSelect", wait,
		"w.isStalled, w.givesWay = false, false", "w.isStalled = false"},
	{"select: nothing ends a stall that has missed the flag", "ExploreListener", selects,
		"q.closeLater(s, pending)", ""},
	{"listener: it is not started for a waiter", "ExploreListener", wait,
		"q.ServeWaiters()\n\t}\n\tq.updateListener(s)", "q.ServeWaiters() }"},
	{"listener: it is not started again after a stall", "ExploreListener", wait,
		"q.updateListener(w.op.side())", ""},
	{"listener: no second look after announcing", "ExploreListener", listener,
		"announced = l.futex.Announce(s)\n\t\t\tisReady, isStalled = l.queue.serveIfReady(s)", "announced = l.futex.Announce(s)"},
	{"listener: it outlasts the last waiter", "ExploreListener", wait,
		"q.updateListener(s)\n\t\t\treturn w.result", "return w.result"},
}
