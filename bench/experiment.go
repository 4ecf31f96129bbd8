package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"
)

// hangLimit is how long a round may overrun before it counts as hung.
const hangLimit = time.Minute

// A metric is one thing that a round measures.
type metric struct {
	name, unit    string
	lowerIsBetter bool
}

var (
	throughput   = metric{"throughput", "M items/s", false}
	offered      = metric{"offered", "M items/s", false}
	delivered    = metric{"delivered", "M items/s", false}
	latencyP50   = metric{"p50", "µs", true}
	latencyP99   = metric{"p99", "µs", true}
	latencyP999  = metric{"p99.9", "µs", true}
	roundTrip    = metric{"round trip", "ns", true}
	resident     = metric{"resident", "KiB", true}
	timeToMake   = metric{"time to make", "ns", true}
	queueSize    = metric{"size", "bytes", true}
	cpuPerItem   = metric{"CPU", "µs/item", true}
	bytesPerItem = metric{"memory", "bytes/item", true}
	creationTime = metric{"creation", "ns/item", true}
)

type figures map[metric]float64

func throughputOf(items uint64, elapsed time.Duration) figures {
	return figures{throughput: millionsPerSecond(items, elapsed)}
}

func millionsPerSecond(items uint64, elapsed time.Duration) float64 {
	return float64(items) / elapsed.Seconds() / 1e6
}

// A runner makes a new queue, runs one round of about the given length, and checks delivery.
type runner func(length time.Duration) (figures, error)

// errUnfinished comes, with the figures so far, from a runner that reached its time limit.
var errUnfinished = errors.New("did not finish")

// A contender is one queue under one workload.
type contender struct {
	name string
	run  runner
}

// A goal asks for one row of the report: our best figure over the peers' best.
type goal struct {
	metric    metric
	target    float64 // a least ratio, or a most where a lower ratio is better; 0 for none
	of        string  // which of ours, if not the best
	isGain    bool    // the ratio is the peer's figure over ours if lower is better, so that above 1 is a win
	mustAgree bool    // the row says nothing unless its rounds agree
	absolute  bool    // the target applies to our figure, not to the ratio
}

func atLeast(ratio float64) []goal { return []goal{{metric: throughput, target: ratio}} }

// An experiment is a set of contenders that take turns.
type experiment struct {
	section, name string
	column        string // of its table, if several experiments share a line
	ours, peers   []contender
	others        []contender // shown, but not compared
	goals         []goal
	procs         int // GOMAXPROCS; 0 leaves it alone
}

// id is what -filter matches.
func (e experiment) id() string {
	return e.section + "/" + strings.ReplaceAll(joined(e.name, e.column), "×", "x")
}

func joined(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// A series is what one contender measured in each round.
type series struct {
	name       string
	rounds     []figures
	unfinished bool // in its last round
}

func (s series) values(m metric) []float64 {
	values := make([]float64, len(s.rounds))
	for i, round := range s.rounds {
		values[i] = round[m]
	}
	return values
}

func (s series) median(m metric) float64 { return median(s.values(m)) }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// A result holds an experiment's series: ours, then the peers, then the others.
type result struct {
	experiment
	series []series
}

// measure runs the contenders in turn, each round starting with the next one.
func (e experiment) measure(rounds int, length time.Duration) (result, error) {
	if e.procs > 0 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(e.procs))
	}
	contenders := slices.Concat(e.ours, e.peers, e.others)
	all := make([]series, len(contenders))
	for round := range rounds {
		for turn := range contenders {
			i := (round + turn) % len(contenders)
			if all[i].unfinished {
				continue
			}
			c := contenders[i]
			measured, err := runWatched(e.id()+": "+c.name, c.run, length)
			unfinished := errors.Is(err, errUnfinished) && i >= len(e.ours)
			if err != nil && !unfinished {
				return result{}, fmt.Errorf("%s: %w", c.name, err)
			}
			all[i] = series{c.name, append(all[i].rounds, measured), unfinished}
		}
	}
	return result{e, all}, nil
}

// runWatched ends the program if a round hangs: goroutines cannot be killed, and would spoil every
// later figure.
func runWatched(name string, run runner, length time.Duration) (figures, error) {
	runtime.GC()
	watchdog := time.AfterFunc(2*hangLimit+10*length, func() {
		_ = pprof.Lookup("goroutine").WriteTo(os.Stderr, 1)
		fmt.Fprintf(os.Stderr, "bench: %s: %v\n", name, errUnfinished)
		os.Exit(1)
	})
	defer watchdog.Stop()
	return run(length)
}
