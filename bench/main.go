// Command bench measures ringq beside its peers. Run it with "make bench"; docs/benchmarks.md
// gives the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime/pprof"
	"time"
)

const (
	fullRounds  = 9
	fullLength  = 100 * time.Millisecond
	smokeLength = 5 * time.Millisecond
)

type options struct {
	filter     *regexp.Regexp // nil for every row
	rounds     int
	length     time.Duration
	smoke      bool
	cpuProfile string
	cqueues    string
	docs       string
	compiler   string
}

// isFull says whether a run is thorough and undisturbed enough to publish.
func (o options) isFull() bool {
	return o.filter == nil && o.rounds >= fullRounds && o.length >= fullLength && o.cpuProfile == ""
}

func parseFlags() options {
	var o options
	flag.Func("filter", "run only the rows whose section/name matches this `regexp`; write x for ×",
		func(text string) (err error) {
			o.filter, err = regexp.Compile(text)
			return err
		})
	flag.IntVar(&o.rounds, "rounds", fullRounds, "rounds for each queue")
	flag.DurationVar(&o.length, "length", fullLength, "length of a round")
	flag.BoolVar(&o.smoke, "smoke", false, "run each row once, briefly, and check only delivery")
	flag.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile of the driver to this `file`")
	flag.StringVar(&o.cqueues, "cqueues", "build/bench/cqueues", "the `program` built from csrc/bench")
	flag.StringVar(&o.docs, "docs", "", "the `directory` whose tables and charts a full run rewrites")
	flag.StringVar(&o.compiler, "compiler", "not stated", "the C compiler and its flags, for the docs")
	flag.Parse()
	if o.smoke {
		o.rounds, o.length = 1, smokeLength
	}
	return o
}

func main() {
	var err error
	if job, isChild := os.LookupEnv(childVariable); isChild {
		err = runChild(job)
	} else if job, isRound := os.LookupEnv(roundVariable); isRound {
		err = runRound(job)
	} else if job, isPeer := os.LookupEnv(messageVariable); isPeer {
		err = runMessagePeer(job)
	} else {
		err = run(parseFlags())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; choose rows with -filter", flag.Arg(0))
	}
	if o.rounds < 1 || o.length <= 0 {
		return errors.New("-rounds and -length must be above zero")
	}
	if o.cpuProfile != "" {
		file, err := os.Create(o.cpuProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	results, err := measureAll(o)
	if err != nil {
		return err
	}
	if o.smoke {
		fmt.Printf("%d experiments ran, and no item was lost\n", len(results))
		return nil
	}
	fmt.Println(score(results))
	if o.docs == "" || !o.isFull() {
		return nil
	}
	return publish(o, results)
}

func measureAll(o options) ([]result, error) {
	var results []result
	for _, e := range experiments(o) {
		if o.filter != nil && !o.filter.MatchString(e.id()) {
			continue
		}
		r, err := e.measure(o.rounds, o.length)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.id(), err)
		}
		if !o.smoke {
			printResult(os.Stdout, r, len(results) == 0)
		}
		results = append(results, r)
	}
	if len(results) == 0 {
		return nil, fmt.Errorf("no row matches -filter %q", o.filter)
	}
	return results, nil
}
