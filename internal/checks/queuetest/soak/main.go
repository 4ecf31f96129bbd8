// Command soak runs mixed traffic through every Go queue, with more threads than cores,
// cancellations and closes. It fails if an item is lost, doubled or out of order, if memory
// grows, or if too few items were delivered.
package main

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"time"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

const (
	longestRound = 40 * time.Millisecond
	periods      = 10       // each ends with a line of progress
	slack        = 16 << 20 // bytes of growth that the collector's rhythm can explain
)

func main() {
	duration := flag.Duration("duration", 10*time.Minute, "how long to run")
	least := flag.Uint64("items", 1e9, "fail if fewer items than this are delivered")
	flag.Parse()
	runtime.GOMAXPROCS(4 * runtime.NumCPU())
	if err := soak(os.Stdout, qt.All, *duration, *least); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func soak(out io.Writer, subjects qt.Subjects, duration time.Duration, least uint64) error {
	var delivered uint64
	var footprints []int64
	began, rounds := time.Now(), 0
	for period := 1; period <= periods; period++ {
		for end := began.Add(duration * time.Duration(period) / periods); rounds < period || time.Now().Before(end); rounds++ {
			s := subjects[rounds%len(subjects)]
			n, err := round(s)
			if err != nil {
				return fmt.Errorf("%v: %w", s, err)
			}
			delivered += n
		}
		footprints = append(footprints, qt.Footprint())
		fmt.Fprintf(out, "%7v %7d queues closed %12d items delivered, none lost %4d MiB\n",
			time.Since(began).Round(time.Second), rounds, delivered, footprints[period-1]>>20)
	}
	if delivered < least {
		return fmt.Errorf("only %d items were delivered, not %d", delivered, least)
	}
	return checkFlat(footprints)
}

// round closes a new queue in the midst of traffic, and returns how many items it delivered.
func round(s qt.Subject) (uint64, error) {
	defer qt.Watchdog(s.String()).Stop()
	capacities := []int{1, 2, 3, 17, 124, 1000, 1024, 4096}
	q, err := s.New(capacities[rand.N(len(capacities))])
	if err != nil {
		return 0, err
	}
	time.AfterFunc(rand.N(longestRound), q.Close)
	threads := runtime.GOMAXPROCS(0)
	got, err := qt.Traffic{
		Producers: 1 + rand.N(threads), Consumers: 1 + rand.N(threads),
		Items: 1 << 30, Cancel: true, Seed: rand.Uint64(),
	}.Run(q)
	return got.Count, err
}

// checkFlat compares the end of a run with its start.
func checkFlat(footprints []int64) error {
	const samples = 3
	early, late := slices.Max(footprints[:samples]), slices.Min(footprints[len(footprints)-samples:])
	if late > early+slack {
		return fmt.Errorf("memory grew from %d MiB to %d MiB", early>>20, late>>20)
	}
	return nil
}
