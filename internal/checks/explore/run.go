package explore

import (
	"fmt"
	"iter"
	"strings"
)

// state is what a goroutine is doing.
type state int

const (
	unstarted state = iota
	running
	preempted
	frozen   // until no other can run
	sleeping // until it is ready
	napping  // until it is ready, or its timer fires
	idling   // until nothing else can happen
	finished
)

// task is a goroutine of the program, in one execution.
type task struct {
	name      string
	body      func()
	state     state
	isReady   func() bool // while sleeping or napping
	freezable bool
	wokeAt    int // the run's switches when it started, or last woke
	yields    int // since then
	span      Span
}

// goroutine is a coroutine that serves one task in each execution.
type goroutine struct {
	task
	id      int // from 1; the program's own goroutine is 0
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
	stop    func()
}

// execution is the part of a run that each schedule starts afresh.
type execution struct {
	main        goroutine
	goroutines  []*goroutine
	now, next   *goroutine // next is set by a preemption
	afterLoads  bool
	beforeStep  func()
	steps       int
	switches    int
	preemptions int
}

// run executes a program again and again.
type run struct {
	execution
	bound   int
	bounded bool // the bound has excluded a schedule
	path    path
	pool    []*goroutine
	options []*goroutine
	trace   *strings.Builder // nil while searching
}

// active is the run that the program's calls belong to.
var active *run

// abandoned unwinds a goroutine that a failure left in mid-call.
type abandoned struct{}

// execute runs the program under the path, and returns why it failed, if it did.
func (r *run) execute(program Program) (reason string) {
	active = r
	r.execution = execution{goroutines: r.goroutines[:0], now: &r.main}
	r.path.followed, r.path.decisions = 0, 0
	defer func() {
		if cause := recover(); cause != nil {
			reason = fmt.Sprint(cause)
		}
		active = nil
	}()
	program()
	if r.path.followed < len(r.path.branches) {
		return misfit
	}
	return ""
}

func (r *run) start(t task) {
	if len(r.goroutines) == len(r.pool) {
		g := &goroutine{id: len(r.pool) + 1}
		g.resume, g.stop = iter.Pull(g.serve)
		r.pool = append(r.pool, g)
	}
	g := r.pool[len(r.goroutines)]
	g.task = t
	r.goroutines = append(r.goroutines, g)
}

func (g *goroutine) serve(suspend func(struct{}) bool) {
	defer func() {
		if cause := recover(); cause != nil && cause != (abandoned{}) {
			panic(cause)
		}
	}()
	g.suspend = suspend
	for {
		g.body()
		g.become(finished)
	}
}

// become returns when the scheduler has picked g again.
func (g *goroutine) become(s state) {
	if g.suspend == nil {
		Failf("the program waits outside the goroutines that it started")
	}
	g.state = s
	if !g.suspend(struct{}{}) {
		panic(abandoned{})
	}
}

func (r *run) stop() {
	for _, g := range r.pool {
		g.stop()
	}
}

// schedule runs the goroutines until none can go on.
func (r *run) schedule() {
	for g := r.pick(); g != nil; g = r.pick() {
		r.switches++
		if g.state != preempted && g.state != frozen {
			g.wokeAt, g.yields = r.switches, 0
		}
		r.now, g.state = g, running
		g.resume()
	}
	r.now = &r.main
}

// pick chooses who runs next: any that can, or else one that is frozen, or else
// any whose timer can fire, or else the first that idles.
func (r *run) pick() *goroutine {
	if g := r.next; g != nil {
		r.next = nil
		return g
	}
	free := r.listOptions()
	if free == 0 {
		if g := r.first(frozen); g != nil {
			return g
		}
		if free = len(r.options); free == 0 {
			return r.first(idling)
		}
	}
	options := len(r.options)
	if options > free && r.preemptions == r.bound {
		options, r.bounded = free, true
	}
	i := r.path.choose(options)
	if i >= free {
		r.preemptions++
	}
	return r.options[i]
}

// listOptions lists the goroutines that can run, then those with only a timer to
// wake them. It returns the number of the former.
func (r *run) listOptions() (runnable int) {
	r.options = r.options[:0]
	for i, g := range r.goroutines {
		switch g.state {
		case unstarted:
			if i > 0 && r.goroutines[i-1].state == unstarted && r.goroutines[i-1].name == g.name {
				continue
			}
		case sleeping, napping:
			if !g.isReady() {
				continue
			}
		case preempted:
		default:
			continue
		}
		r.options = append(r.options, g)
	}
	runnable = len(r.options)
	for _, g := range r.goroutines {
		if g.state == napping && !g.isReady() {
			r.options = append(r.options, g)
		}
	}
	return runnable
}

func (r *run) first(s state) *goroutine {
	for _, g := range r.goroutines {
		if g.state == s {
			return g
		}
	}
	return nil
}

// offerSwitch is a place where the running goroutine may be frozen or preempted.
func (r *run) offerSwitch() {
	g := r.now
	switch {
	case g == &r.main:
	case g.freezable && r.path.choose(2) == 1:
		g.freezable = false
		r.note("is frozen")
		g.become(frozen)
	case r.preemptions == r.bound && r.bounded:
		r.path.decisions++
	case !r.path.passes():
		r.offerPreemption(g)
	}
}

func (r *run) offerPreemption(g *goroutine) {
	r.listOptions()
	others := len(r.options)
	if others > 0 && r.preemptions == r.bound {
		others, r.bounded = 0, true
	}
	if i := r.path.choose(1 + others); i > 0 {
		r.preemptions++
		r.next = r.options[i-1]
		r.note("is preempted")
		g.become(preempted)
	}
}
