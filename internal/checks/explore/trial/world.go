package trial

import (
	"context"
	"errors"
	"slices"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/core"
)

// world plays a scenario on a kind, once for each schedule.
type world struct {
	*Scenario
	kind    Kind
	actors  []*actor // one for each role, then the stagehand
	history history
	reached map[string]bool // by any schedule: see word.needs

	queue    Queue
	lastItem int
	closed   bool
	ctx      *cancellable // made on first use
}

// actor is a goroutine that makes calls and records them.
type actor struct {
	*world
	role
	id      int
	act     func()
	callCtx context.Context
	waitsAs side // during a call that may wait
	buffer  []int

	heldPlace *int // between DequeuePrepare and DequeueCommit
	heldItem  int
}

func newWorld(s *Scenario, kind Kind, roles []role) *world {
	w := &world{Scenario: s, kind: kind, reached: map[string]bool{}}
	w.history = history{kind: kind, capacity: s.Capacity, events: make([][]event, len(roles)+1)}
	stagehand := role{"the last Close", []word{{do: (*actor).closeIfStuck}}}
	for id, r := range append(slices.Clone(roles), stagehand) {
		a := &actor{world: w, role: r, id: id, buffer: make([]int, max(s.Capacity+1, s.Batch))}
		a.act = func() {
			for _, word := range a.words {
				word.do(a)
			}
		}
		w.actors = append(w.actors, a)
	}
	return w
}

// play is the explore.Program. The stagehand fills the queue first, closes it if
// that is the only way to end, and drains it last.
func (w *world) play() {
	queue, err := w.kind.New(w.Capacity, w.Crossing-1)
	if err != nil {
		explore.Failf("%v", err)
	}
	w.queue, w.lastItem, w.closed, w.ctx = queue, 0, false, nil
	w.history.clear()
	if w.AfterLoads {
		explore.SwitchAfterLoads()
	}
	stagehand := w.actors[len(w.actors)-1]
	for range w.Held {
		stagehand.tryEnqueue()
	}
	for range w.EarlierWaits {
		w.waitInVain()
	}
	for _, a := range w.actors {
		a.callCtx = context.Background()
		if a == stagehand {
			explore.GoWhenIdle(a.name, a.act)
		} else {
			explore.Go(a.name, a.act)
		}
	}
	explore.Wait()
	stagehand.length()
	stagehand.countDrops()
	stagehand.drain()
	w.history.check()
	stagehand.checkCapacity()
}

// waitInVain makes a wait that ends by its context, and so moves nothing.
func (w *world) waitInVain() {
	ctx := late{context.Background()}
	switch {
	case w.Held == 0:
		_, _ = w.queue.Dequeue(ctx)
	case w.Held == w.Capacity && !w.kind.Overwrites:
		_ = w.queue.Enqueue(ctx, 0)
	}
}

// closeIfStuck runs once all have finished or sleep. It fails if a sleeper should
// be awake, before a Close could hide that.
func (a *actor) closeIfStuck() {
	stuck := false
	for _, other := range a.actors {
		if other.waitsAs == 0 {
			continue
		}
		stuck = true
		if why := other.reasonToWake(); why != "" {
			explore.Failf("lost wake-up: goroutine %d (%s) sleeps although %s\n%v", other.id+1, other.name, why, &a.history)
		}
	}
	if stuck {
		a.close()
	}
}

func (a *actor) reasonToWake() string {
	switch held := a.queue.Len(); {
	case a.closed:
		return "the queue is closed"
	case explore.IsReady(a.callCtx.Done()):
		return "its context is done"
	case a.waitsAs == consumer && held > 0:
		return "there is an item"
	case a.waitsAs == producer && held < a.history.leastFull():
		return "there is room"
	}
	return ""
}

// checkCapacity fails if the traffic has cost a drained queue a place, or won it one.
func (a *actor) checkCapacity() {
	if a.closed {
		return
	}
	n, err := a.queue.TryEnqueueBatch(a.newItems(a.Capacity + 1))
	if a.kind.Overwrites {
		n = a.queue.Len()
	}
	if n != a.Capacity {
		explore.Failf("the drained queue took %d items (error: %v), but its capacity is %d", n, err, a.Capacity)
	}
}

func (w *world) cancellable() *cancellable {
	if w.ctx == nil {
		w.ctx = &cancellable{context.Background(), make(chan struct{})}
	}
	return w.ctx
}

func (a *actor) newItems(n int) []int {
	for i := range n {
		a.lastItem++
		a.buffer[i] = a.lastItem
	}
	return a.buffer[:n]
}

// manner is how a call treats a queue that is not ready.
type manner bool

const (
	tries manner = false
	waits manner = true
)

// call makes a call that moves some of items, and records an event for each and
// for its refusal, if any. It returns how many moved.
func (a *actor) call(s side, m manner, items []int, move func() (int, error)) int {
	if m == waits {
		a.waitsAs = s
	}
	explore.Lap()
	n, err := move()
	span := explore.Lap()
	a.waitsAs = 0
	if span.Waited && (m == tries && !a.kind.WaitsForSlot || s == producer && a.kind.Overwrites) {
		explore.Failf("goroutine %d (%s) waited in a call that must not", a.id+1, a.name)
	}
	movesAll := s == producer && m == waits
	if movesAll && (err == nil) != (n == len(items)) || !movesAll && (err == nil) != (n > 0) {
		explore.Failf("goroutine %d (%s) moved %d of %d items, with error %v", a.id+1, a.name, n, len(items), err)
	}
	for i, item := range items[:n] {
		a.record(event{side: s, what: moved, value: item, Span: span, queues: m == waits && i == 0})
	}
	if n < len(items) {
		a.record(event{side: s, what: a.refusal(s, m, err), Span: span, queues: m == waits && n == 0, isTry: m == tries})
	}
	if explore.IsFrozen() || span.Waited && a.kind.WaitsForSlot {
		a.reached[frozenPeer] = true
	}
	if a.AfterCall != nil {
		a.AfterCall()
	}
	return n
}

// refusal says what an error claims about the queue.
func (a *actor) refusal(s side, m manner, err error) what {
	notReady := core.ErrEmpty
	if s == producer {
		notReady = core.ErrFull
	}
	switch {
	case err == nil:
		return cutShort
	case errors.Is(err, core.ErrClosed):
		return foundClosed
	case m == tries && errors.Is(err, notReady):
	case m == waits && errors.Is(err, context.Canceled) && explore.IsReady(a.callCtx.Done()):
		// It may look at its context only if it would wait.
	default:
		explore.Failf("goroutine %d (%s) got the wrong error: %v", a.id+1, a.name, err)
	}
	return foundNotReady
}

func (a *actor) record(e event) { a.history.events[a.id] = append(a.history.events[a.id], e) }

// observe records a call that moves no items.
func (a *actor) observe(w what, call func() int) {
	explore.Lap()
	value := call()
	span := explore.Lap()
	if span.Waited {
		explore.Failf("goroutine %d (%s) waited in Close, Len or Dropped", a.id+1, a.name)
	}
	a.record(event{what: w, value: value, Span: span})
}
