// Package trial is what tests need to put a queue through package explore:
// scenarios written as scripts, a check of each history against the contract, and
// a search that reports to package testing.
package trial

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
)

var (
	leastPreemptions = flag.Int("preemptions", 2, "search every scenario up to this many preemptions")
	cheapSchedules   = flag.Int("cheap", 0, "allow one more preemption after a search of fewer schedules than this")
	replay           = flag.String("replay", "", "run only this schedule, as a failure printed it")
)

// Search tries a program with ever more preemptions, so that a failure has as few
// as it can, and prints how far it got.
func Search(t *testing.T, program explore.Program) {
	t.Helper()
	if *replay != "" {
		report(t, explore.Replay(program, *replay))
		return
	}
	for bound := 0; ; bound++ {
		result := explore.Search(program, bound)
		report(t, result.Failure)
		if result.Complete {
			fmt.Printf("%-72s %9d schedules, which is all\n", t.Name(), result.Schedules)
			return
		}
		if bound >= *leastPreemptions && result.Schedules >= *cheapSchedules {
			fmt.Printf("%-72s %9d schedules, up to %d preemptions\n", t.Name(), result.Schedules, bound)
			return
		}
	}
}

func report(t *testing.T, failure *explore.Failure) {
	t.Helper()
	if failure != nil {
		t.Fatalf("\n%sfailure: %s\nreplay: go test -tags ringq_explore ./pure -run '^%s$' -replay %s",
			failure.Trace, failure.Reason, strings.ReplaceAll(t.Name(), "/", "$/^"), failure.Schedule)
	}
}
