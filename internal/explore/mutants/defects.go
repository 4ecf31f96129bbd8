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
	positions = "pure/positions.go"
	gate      = "internal/core/gate.go"
)

var defects = []defect{
	// What the publications get wrong, or leave open. See docs/algorithms.
	{"Seq: filled for one lap reads as free for the next, as at size 1", "Explore/Seq", seq,
		"lead(slot.stamp.Load(), pos+free)", "max(lead(slot.stamp.Load(), pos+free), 1-int64(q.capacity))"},
	{"Seq: a try waits for a claimed slot", "Progress/Seq", seq,
		"case ahead < 0:\n\t\t\treturn item,", "case ahead < 0 && (!q.CanDequeue() || q.closing.Load() != 0): return item,"},
	{"positions: the index is a remainder, which jumps at the wrap", "Explore/Seq", positions,
		"return (pos & h.mask) / step", "return pos / step % h.capacity"},
	{"MPSC: add to the count, then undo", "Explore/MPSC", mpsc,
		"if room <= 0 {", "if room <= 0 { q.tail.Add(step); q.tail.Add(^uint64(step - 1))"},
	{"MPSC: a slot is given back before it is cleared", "Explore/MPSC", mpsc,
		"item = cells.MoveOut(&slot.item)\n\tq.head.Store(head + step)", "q.head.Store(head + step); item = cells.MoveOut(&slot.item)"},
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

	// Publishing, closing and waiting.
	{"Seq: the stamp comes before the item", "Explore/Seq", seq,
		"slot.item = item\n\t\t\tslot.stamp.Store(pos + filled)", "slot.stamp.Store(pos + filled); slot.item = item"},
	{"LFQ: no seal", "Explore/LFQ", lfq,
		"slot.pair.CompareAndSwap(seen, q.pair(head, free, sealed))", "slot.pair.Load() == seen"},
	{"LFQ: no second look for the closed bit", "Explore/LFQ", lfq,
		"q.tail.Load() == tail && ", ""},
	{"cells: a top has no count of changes", "ExploreCellPool", "internal/cells/cells.go",
		"(top+oneChange)&^(oneChange-1) | uint64(index)", "uint64(index)"},
	{"waiting: no second look after announcing", "ExploreWaits", gate,
		"case !g.isReady():", "case true:"},
	{"waiting: a timer stands in for the wake-up", "ExploreWaits", gate,
		"prim.Sleep(g.tokens, done)", "prim.Nap(g.tokens, done, firstNap)"},
	{"waiting: no passing on", "ExploreWaits", gate,
		"g.passOn()", ""},
	{"waiting: no passing on after a cancel", "ExploreCancel", gate,
		"g.passOn()", "if err == nil { g.passOn() }"},
	{"waiting: no wake on close", "ExploreClose", "internal/core/front.go",
		"gate.Wake()", ""},
	{"seat: no second look after sitting down", "ExploreWaits/Seq", "internal/core/seat.go",
		"g.isReady() || ", ""},
	{"seat: a cancelled waiter leaves while it is served", "ExploreCancel/Seq", "internal/core/seat.go",
		"if !g.unseat() {", "if !g.unseat() && ctx.Err() == nil {"},
	{"select: no second look after announcing", "ExploreSelect", gate,
		"g.state.Or(watched)\n\tif g.isReady() {", "g.state.Or(watched); if false {"},
	{"relay: not armed again for the next sleeper", "ExploreRelay", gate,
		"default:\n\t\tg.armRelay()", "default:"},
}
