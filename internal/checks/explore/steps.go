package explore

import (
	"fmt"
	"slices"
)

// What a program, and package prim, may call during a search.

const (
	mostSteps  = 10000 // in one execution; more is a livelock
	mostYields = 32    // in a row, before the others must have a turn
)

// Go adds a goroutine, which starts in [Wait]. Neighbours that have the same name
// must be interchangeable.
func Go(name string, body func()) { active.start(task{name: name, body: body}) }

// GoWhenIdle adds a goroutine that starts with [AwaitIdle].
func GoWhenIdle(name string, body func()) { active.start(task{name: name, body: body, state: idling}) }

// Wait runs the goroutines to their ends, and fails on a deadlock.
func Wait() {
	active.schedule()
	for _, g := range active.goroutines {
		if g.state != finished {
			Failf("deadlock: nothing will wake goroutine %d (%s)", g.id, g.name)
		}
	}
}

// Step comes before each operation on shared memory. Others may run first.
func Step() {
	r := active
	if r == nil {
		panic("explore: code built with the ringq_explore tag runs only under a search")
	}
	if turn := r.beforeStep; turn != nil {
		r.beforeStep = nil
		turn()
		r.beforeStep = turn
	}
	r.offerSwitch()
	r.tick()
}

// BeforeEachStep has turn called before every step but its own, until it is given nil.
// That stands for more preemptions than a search can afford.
func BeforeEachStep(turn func()) { active.beforeStep = turn }

func (r *run) tick() {
	if r.steps++; r.steps > mostSteps {
		Failf("livelock: goroutine %d (%s) is still busy after %d steps", r.now.id, r.now.name, mostSteps)
	}
	span := &r.now.span
	if span.First == 0 {
		span.First = r.steps
	}
	span.Last = r.steps
}

// Wrote comes after a step that wrote a value. Others may run before the plain
// accesses that follow, so one that comes after its slot was given up is seen.
func Wrote(value uint64) {
	active.noteValue(value)
	active.offerSwitch()
}

// Read comes after a step that only read a value.
func Read(value uint64) {
	active.noteValue(value)
	if active.afterLoads {
		active.offerSwitch()
	}
}

// SwitchAfterLoads makes [Read] like [Wrote] for this execution.
func SwitchAfterLoads() { active.afterLoads = true }

// Choose returns each number below n in turn, at no cost in preemptions.
func Choose(n int) int { return active.path.choose(n) }

// Sleep is a step that waits until isReady, which must itself take no step.
func Sleep(isReady func() bool) {
	if span := &active.now.span; span.Slept == 0 {
		span.Slept = active.steps
	}
	active.wait(sleeping, isReady)
}

// Block is [Sleep] for a lock. The caller has no place in a wait queue yet, so others may pass it.
func Block(isReady func() bool) {
	g := active.now
	defer func(wokeAt int) { g.wokeAt = wokeAt }(g.wokeAt) // to [Nap], this is like being preempted
	active.wait(sleeping, isReady)
}

// Nap is [Sleep] with a timer. So that timers cannot stand in for wake-ups, it
// fails unless another goroutine is stopped in mid-run, or has run since this one
// last woke.
func Nap(isReady func() bool) {
	r := active
	if r.now.wokeAt == r.switches && r.first(preempted) == nil && r.first(frozen) == nil {
		Failf("polling: goroutine %d (%s) naps although no other is in mid-call", r.now.id, r.now.name)
	}
	AwaitTimer(isReady)
}

// AwaitTimer is [Nap] without that check.
func AwaitTimer(isReady func() bool) { active.wait(napping, isReady) }

func (r *run) wait(s state, isReady func() bool) {
	g := r.now
	g.span.Waited = true
	if isReady() {
		r.offerSwitch()
	}
	if !isReady() {
		g.isReady = isReady
		r.note("waits")
		g.become(s)
	}
	r.tick()
}

// Yield need not switch, just as runtime.Gosched need not. But a goroutine that
// keeps yielding naps, which makes the schedule fair to those it is waiting for.
func Yield() {
	g := active.now
	g.span.Waited = true
	if g.yields++; g.yields > mostYields {
		active.wait(napping, Never)
	}
}

// Never is the condition of a [Nap] that only its timer ends.
func Never() bool { return false }

// IsReady reports whether a receive would not block, and takes nothing.
func IsReady(c <-chan struct{}) bool {
	if len(c) > 0 {
		return true
	}
	select {
	case <-c: // closed
		return true
	default:
		return false
	}
}

// AwaitIdle waits until the others have finished, or sleep with no timer.
func AwaitIdle() { active.now.become(idling) }

// Freeze lets the caller be frozen at each of its later steps in turn, at no cost
// in preemptions. It thaws only when no other goroutine can run.
func Freeze() { active.now.freezable = true }

// IsFrozen reports whether a goroutine is frozen now.
func IsFrozen() bool { return active.first(frozen) != nil }

// AwaitFreeze waits until a goroutine is frozen, or has finished without.
func AwaitFreeze() {
	Sleep(func() bool {
		return IsFrozen() || slices.ContainsFunc(active.goroutines, func(g *goroutine) bool {
			return g.freezable && g.state == finished
		})
	})
}

// Span is when a goroutine took some steps, counting all goroutines' steps from 1.
type Span struct {
	First, Last int
	Slept       int  // the step after which it first went to sleep, or 0
	Waited      bool // it slept, napped or yielded, or was about to
}

// Overlaps reports whether neither span ended before the other began.
func (s Span) Overlaps(other Span) bool { return s.First <= other.Last && other.First <= s.Last }

func (s Span) String() string { return fmt.Sprintf("steps %d-%d", s.First, s.Last) }

// Lap returns the span of the caller's steps since its last Lap.
func Lap() Span {
	span := active.now.span
	active.now.span = Span{}
	return span
}
