package explore

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
)

func (r *run) noteValue(value uint64) {
	if r.trace != nil {
		r.note(fmt.Sprintf("%#x", value))
	}
}

// note adds a line to the trace: who did what, and where in the code under test.
func (r *run) note(what string) {
	const mostTraced = 600 // steps; a livelock repeats itself long before
	if r.trace == nil || r.now == &r.main || r.steps > mostTraced {
		return
	}
	operation, place := caller()
	fmt.Fprintf(r.trace, "%4d  goroutine %d  %-44s %s %s\n", r.steps, r.now.id, place, operation, what)
}

// caller finds the call by which the code under test entered this package or prim.
func caller() (operation, place string) {
	var stack [16]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(1, stack[:])])
	for {
		frame, more := frames.Next()
		name := strings.TrimPrefix(filepath.Ext(strings.TrimSuffix(frame.Function, "[...]")), ".")
		isOurs := strings.Contains(frame.Function, "/explore.") || strings.Contains(frame.Function, "/prim.")
		if !isOurs || !more {
			return operation, fmt.Sprintf("%s:%d %s", filepath.Base(frame.File), frame.Line, name)
		}
		operation = name
	}
}
