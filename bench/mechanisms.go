package main

import (
	"fmt"
	"path/filepath"
	"time"
)

// A cRow is a workload of the C library that any build of it can run. It is given that build's directory.
type cRow struct {
	name   string
	metric metric
	run    func(build string) runner
}

func queueRow(name, queue string, w cWorkload) cRow {
	m := throughput
	if w.loop == trips {
		m = roundTrip
	}
	return cRow{name, m, func(build string) runner {
		w.program = filepath.Join(build, "cqueues")
		return w.ours(queue)[0].run
	}}
}

func messageRow(name, way string, m metric) cRow {
	return cRow{name, m, func(build string) runner {
		return func(length time.Duration) (figures, error) {
			job := messageJob{Way: way, Size: 64, Amount: int(length.Microseconds()), CMessages: filepath.Join(build, "cmessages")}
			return job.measure(m, messageJob.inC)
		}
	}}
}

// against sets the library against another build of it. A smoke test has no other builds.
func (r cRow) against(o options, section, name, build string, target float64) experiment {
	ours := filepath.Dir(o.cqueues)
	other := filepath.Join(ours, build)
	if o.smoke {
		other = ours
	}
	return duel(section, name, contender{"ringq", r.run(ours)}, contender{build, r.run(other)},
		[]goal{{metric: r.metric, target: target, isGain: true}})
}

var (
	messageStream = messageRow("Messages of 64 bytes, between processes", "Messages", throughput)
	messageTrip   = messageRow("Messages, a polled round trip", "trip", roundTrip)
)

// mechanismExperiments gives each speed mechanism the row that it is for. csrc/bench/without.sh
// builds the library without it. One that gains less than a tenth should go.
func mechanismExperiments(o options) []experiment {
	polled := cWorkload{shape: oneToOne, loop: spinning}
	rivals := cWorkload{shape: shape{2, 0}, loop: spinning}
	var all []experiment
	for _, m := range []struct {
		build, name string
		row         cRow
	}{
		{"fence", "Going without the fence", queueRow("C++ SPSC, polled", "C++ SPSC", polled)},
		{"fence", "Going without the fence", queueRow("FFQ, enqueues on one thread", "FFQ", cWorkload{})},
		{"distance", "Keeping its distance", queueRow("C++ SPSC, polled", "C++ SPSC", polled)},
		{"look-ahead", "Prefetching the slots to come", queueRow("Seq 1×1", "Seq", cWorkload{shape: oneToOne})},
		{"back-off", "Backing off after a lost race", queueRow("Seq, two rivals", "Seq", rivals)},
		{"doubling", "Doubling the back-off", queueRow("Seq, two rivals", "Seq", rivals)},
		{"patience", "A waiting call's longer back-off", queueRow("Seq, two rivals, waiting", "Seq waiting", rivals)},
		{"long-pause", "MPSC's one long back-off", queueRow("MPSC 4×1", "MPSC", cWorkload{shape: shape{4, 1}})},
		{"spin", "Spinning before a sleep", queueRow("Seq, waiting, capacity 16", "Seq waiting", cWorkload{shape: oneToOne, capacity: 16})},
		{"spin-gap", "Looking seldom in that spin", queueRow("Seq, waiting", "Seq waiting", cWorkload{shape: oneToOne})},
		{"spin-skip", "Skipping spins that have not paid", queueRow("Seq, waiting, capacity 16, on one processor", "Seq waiting", cWorkload{shape: oneToOne, capacity: 16, isPinned: true})},
		{"crowd", "Waking one producer at a time", serviceRow("Messages, 100 waiting producers, capacity 4096", "crowd", 4096, 100, throughput, true)},
		{"looks", "Looking again before asking about a producer's life", messageTrip},
	} {
		all = append(all, m.row.against(o, "mechanisms", m.name+": "+m.row.name, filepath.Join("without", m.build), 1.1))
	}
	return all
}

// releaseExperiments sets the library against the last release, where it must be no slower.
func releaseExperiments(o options) []experiment {
	const noSlower = 0.9 // as far as rounds can tell
	all := []experiment{messageStream.against(o, "release", messageStream.name, "release", 1.6)}
	rows := []cRow{messageTrip}
	for _, queue := range []string{"C++ SPSC", "SPSC", "Seq", "Seq waiting"} {
		rows = append(rows, queueRow(queue+", a round trip", queue, cWorkload{shape: oneToOne, loop: trips}))
	}
	for _, s := range []shape{{4, 1}, {1, 4}, fourToFour} {
		for _, kind := range append(losslessFor(s), "C++ Seq") {
			if s == fourToFour || kind == "MPSC" || kind == "FFQ" {
				rows = append(rows, queueRow(fmt.Sprintf("%s %v", kind, s), kind, cWorkload{shape: s}),
					queueRow(fmt.Sprintf("%s %v, waiting", kind, s), kind+" waiting", cWorkload{shape: s}))
			}
		}
	}
	for _, r := range rows {
		all = append(all, r.against(o, "release", r.name, "release", noSlower))
	}
	return all
}
