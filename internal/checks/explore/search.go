// Package explore runs goroutines one at a time, and tries every order of their
// steps that needs no more than so many preemptions (iterative context bounding,
// after Musuvathi and Qadeer). Under the ringq_explore build tag, package prim
// makes each atomic operation and each sleep a step.
//
// A preemption is a switch away from a goroutine that could go on, or a timer
// that fires while one could. Any other switch is free. No schedule is pruned,
// except that goroutines with the same name start in one order only.
//
// The package holds one search at a time, in a global.
package explore

import (
	"fmt"
	"math"
	"strings"
)

// Program is the code under test. It builds fresh state, starts goroutines with
// [Go], calls [Wait], and checks the outcome. It must be deterministic.
type Program func()

// Result is what a search found.
type Result struct {
	Schedules int
	Complete  bool     // the bound excluded no schedule
	Failure   *Failure // the first, which ended the search
}

// Failure is a schedule under which a program went wrong.
type Failure struct {
	Reason   string
	Schedule string // for Replay
	Trace    string // its steps, one to a line
}

// Search runs a program under every schedule with at most so many preemptions.
func Search(program Program, preemptions int) Result {
	r := &run{bound: preemptions}
	defer r.stop()
	for n := 1; ; n++ {
		if reason := r.execute(program); reason != "" {
			r.stop()
			return Result{Schedules: n, Failure: confirm(program, reason, r.path.String())}
		}
		if !r.path.advance() {
			return Result{Schedules: n, Complete: !r.bounded}
		}
	}
}

// confirm replays a failure, to trace it.
func confirm(program Program, reason, schedule string) *Failure {
	if failure := Replay(program, schedule); failure != nil {
		return failure
	}
	return &Failure{Reason: reason + "\n(the replay passed, so the program is not deterministic)", Schedule: schedule}
}

// Replay runs a program under one schedule, and returns nil if it passes.
func Replay(program Program, schedule string) *Failure {
	recorded, err := parsePath(schedule)
	if err != nil {
		return &Failure{Reason: err.Error(), Schedule: schedule}
	}
	r := &run{bound: math.MaxInt, path: recorded, trace: &strings.Builder{}}
	defer r.stop()
	if reason := r.execute(program); reason != "" {
		return &Failure{Reason: reason, Schedule: schedule, Trace: r.trace.String()}
	}
	return nil
}

// Failf ends the schedule, and the search, as a failure.
func Failf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
