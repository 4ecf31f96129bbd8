package trial

import "github.com/ringq/ringq/internal/checks/explore"

// Words for a goroutine that runs while another is frozen in its first call.

// dequeueBehindStall follows the caller's own enqueue, of item 2. If a try cannot
// see that, item 1's producer has claimed a slot, and waits must give 1, then 2.
func (a *actor) dequeueBehindStall() {
	if a.tryDequeue() != 0 {
		return
	}
	a.reached[hiddenItem] = true
	if first, second := a.dequeue(), a.dequeue(); first != 1 || second != 2 {
		explore.Failf("behind a stalled producer came %d, then %d", first, second)
	}
}

// goRound drains a queue whose frozen consumer may have item 1. Then it sends
// items through, one at a time, for three laps. Every try must succeed.
func (a *actor) goRound() {
	if a.tryDequeue() != 1 && explore.IsFrozen() {
		a.reached[passedConsumer] = true
	}
	a.drain()
	for range 3 * a.Capacity {
		if !a.tryEnqueue() || a.tryDequeue() != a.lastItem {
			explore.Failf("item %d did not get past the frozen consumer\n%v", a.lastItem, &a.history)
		}
	}
}
