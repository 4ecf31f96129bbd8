package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"time"
)

// roundVariable makes this program run one round of a row in goRows, and print its throughput. That is
// how two builds of it are compared.
const roundVariable = "RINGQ_BENCH_ROUND"

// A goRow is a workload of the Go packages that any build of this program can run.
type goRow struct {
	name  string
	procs int
	run   runner
}

const (
	stringsRow = iota
	pingPongRow
	ringqPingPongRow
	crowdRow
	seqRow
	messagesRow
)

func goRows() []goRow {
	return []goRow{
		stringsRow:       {"strings", 2, records(oneToOne, standardCapacity, 0)(withPure)},
		pingPongRow:      {"ping-pong", 2, requests(1, 1)(withPure)},
		ringqPingPongRow: {"ping-pong, in package ringq", 2, requests(1, 1)(withRingq)},
		crowdRow:         {"capacity 1, 4×4", 2, stream(fourToFour, 1)(withPure)},
		seqRow:           {"Seq", 2, oneToOne.lossless(pureSeq, standardCapacity)},
		messagesRow: {"pure's Messages of 64 bytes, between processes", 2, func(length time.Duration) (figures, error) {
			return messageJob{Way: "Messages", Size: 64, Amount: int(length.Microseconds())}.measure(throughput, messageJob.inGo)
		}},
	}
}

func runRound(job string) error {
	var row int
	var length time.Duration
	if _, err := fmt.Sscan(job, &row, &length); err != nil {
		return err
	}
	if err := os.Unsetenv(roundVariable); err != nil { // for the round's own children
		return err
	}
	r := goRows()[row]
	runtime.GOMAXPROCS(r.procs)
	measured, err := r.run(length)
	if err == nil {
		_, err = fmt.Print(measured[throughput])
	}
	return err
}

// goAgainst sets this program against another build of it, on one row. A smoke test has no other builds.
func goAgainst(o options, section, name, build string, row int, target float64) experiment {
	in := func(program string) runner {
		return func(length time.Duration) (figures, error) {
			command := exec.Command(program)
			command.Env, command.Stderr = append(os.Environ(), fmt.Sprintf("%s=%d %d", roundVariable, row, length)), os.Stderr
			answer, err := command.Output()
			if err != nil {
				return nil, err
			}
			rate, err := strconv.ParseFloat(string(answer), 64)
			return figures{throughput: rate}, err
		}
	}
	self := must(os.Executable())
	other := filepath.Join(filepath.Dir(self), build, "bench")
	if o.smoke {
		other = self
	}
	return duel(section, name+goRows()[row].name, contender{"ringq", in(self)}, contender{build, in(other)}, atLeast(target))
}

// goMechanismExperiments gives each speed mechanism of the Go packages the row that it is for. without.sh
// builds this program without it. One that gains less than a tenth should go.
func goMechanismExperiments(o options) []experiment {
	var all []experiment
	for _, m := range []struct {
		build, name string
		row         int
	}{
		{"lingering", "Lingering", stringsRow},
		{"hand-off", "Handing an item to a waiter", pingPongRow},
		{"spares", "Keeping spare waiters", pingPongRow},
		{"crowd-pause", "Pausing for a crowded lock", crowdRow},
		{"counters", "Reading C's counters from Go", ringqPingPongRow},
		{"look-ahead", "Prefetching the slots to come", seqRow},
	} {
		all = append(all, goAgainst(o, "go-mechanisms", m.name+": ", filepath.Join("go-without", m.build), m.row, 1.1))
	}
	return append(all, goAgainst(o, "release", "", "release", messagesRow, 1.6))
}
