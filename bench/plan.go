package main

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
	"github.com/ringq/ringq/pure"
)

const (
	standardCapacity = 1024
	stageWork        = 100 * time.Nanosecond
	recordWork       = 600 * time.Nanosecond
)

var (
	oneToOne   = shape{1, 1}
	fourToFour = shape{4, 4}
)

// experiments lists all that is measured, with every target.
func experiments(o options) []experiment {
	return slices.Concat(programExperiments(), floorExperiments(), goExperiments(), kindExperiments(o.cqueues), spscExperiments(), cExperiments(o.cqueues), inlineExperiments(o.cqueues),
		mechanismExperiments(o), releaseExperiments(o), goMechanismExperiments(o), workloadExperiments(),
		latencyExperiments(), sharingExperiments(), messageExperiments(o), serviceExperiments(o),
		memoryExperiments(o.smoke), mpscqExperiments(o.cqueues))
}

func duel(section, name string, ours, peer contender, goals []goal) experiment {
	return experiment{section: section, name: name, ours: []contender{ours}, peers: []contender{peer}, goals: goals}
}

// programExperiments runs each program with both packages and with a channel.
func programExperiments() []experiment {
	both := func(m metric, forPure, forRingq float64) []goal {
		return []goal{{metric: m, target: forPure, of: string(withPure), isGain: true},
			{metric: m, target: forRingq, of: string(withRingq), isGain: true}}
	}
	var all []experiment
	for _, p := range []struct {
		name  string
		procs int
		run   program
		goals []goal
	}{
		{"stream", 2, stream(oneToOne, 1024), both(throughput, 3.3, 1.2)},
		{"stream, capacity 128", 2, stream(oneToOne, 128), both(throughput, 1.6, 0.9)},
		{"stream, GOMAXPROCS 1", 1, stream(oneToOne, 1024), both(throughput, 1.6, 0.5)},
		{"strings", 2, records(oneToOne, 1024, 0), both(throughput, 3, 1)},
		{"strings, 4×4", 2, records(fourToFour, 1024, 0), both(throughput, 6, 1.5)},
		{"1 KiB items, capacity 256", 2, kibibytes(256), both(throughput, 1, 0.9)},
		{"pipeline, capacity 128", 2, pipeline(128, 0), both(throughput, 1.4, 0.6)},
		{"pipeline, capacity 128, GOMAXPROCS 8", 8, pipeline(128, 0), both(throughput, 1.4, 0.6)},
		{"pipeline with work", 2, pipeline(1024, stageWork), both(throughput, 1.8, 1.1)},
		{"logging from 8 busy workers", 2, records(shape{8, 1}, 2048, recordWork), both(throughput, 1, 0.8)},
		{"select over two queues", 2, selecting(1024), both(throughput, 1, 0.5)},
		{"select, capacity 4", 2, selecting(4), both(throughput, 0.85, 0)},
		{"1000 mailboxes", 2, mailboxes(1000, 64), both(throughput, 0.85, 0.55)},
		{"1000 mailboxes, GOMAXPROCS 1", 1, mailboxes(1000, 64), both(throughput, 0.85, 0.4)},
		{"5000 mailboxes, GOMAXPROCS 1", 1, mailboxes(5000, 64), both(throughput, 0.85, 0)},
		{"12,000 mailboxes, GOMAXPROCS 1", 1, mailboxes(12_000, 64), both(throughput, 0.85, 0)},
		{"requests from 50 clients", 2, requests(50, 2), both(throughput, 0.85, 0.7)},
		{"ping-pong", 2, requests(1, 1), both(throughput, 0.85, 0.6)},
		{"Batches, 4 producers flat out", 2, shape{4, 1}.program(writerCapacity, writer), both(throughput, 4, 2)},
		{"Batches, CPU at 100,000/s", 2, pacedWriter(100_000), both(cpuPerItem, 2, 2)},
		{"contended try, p99.9", 2, contendedTry, both(latencyP999, 1, 1)},
		{"tries on both sides, p99.9", 2, triesOnBothSides(16), both(latencyP999, 1, 1)},
		{"dropping the oldest, 4 producers", 2, droppingOldest, both(throughput, 3, 3)},
		{"a queue of 16", 2, smallQueues, append(both(timeToMake, 0.3, 0.15), both(queueSize, 0.3, 0.18)...)},
	} {
		with := func(s subject) contender { return contender{string(s), p.run(s)} }
		all = append(all, experiment{section: "programs", name: p.name, procs: p.procs, goals: p.goals,
			ours: []contender{with(withPure), with(withRingq)}, peers: []contender{with(withChannel)}})
	}
	return all
}

func goExperiments() []experiment {
	versus := func(name string, s shape, ours func(int) loops, peerName string, peer func(int) loops, target float64) experiment {
		return duel("go", fmt.Sprintf("%s %v vs %s", name, s, peerName),
			contender{name, s.lossless(ours, standardCapacity)},
			contender{peerName, s.lossless(peer, standardCapacity)}, atLeast(target))
	}
	versusDiode := func(peerName string, afterFailedTry func()) experiment {
		return duel("go", "pure.Overwrite 1×1 vs "+peerName,
			contender{"pure.Overwrite", lossy(pureOverwrite, standardCapacity)},
			contender{peerName, lossy(diode(afterFailedTry), standardCapacity)},
			[]goal{{metric: offered, target: 1.5}, {metric: delivered}})
	}
	return []experiment{
		versus("pure.Seq", oneToOne, pureSeq, "channel", channel, 6),
		versus("pure.Seq", fourToFour, pureSeq, "channel", channel, 5),
		versus("pure.Seq", oneToOne, pureSeq, "xsync", xsyncMPMC(runtime.Gosched), 2),
		versus("pure.Seq", oneToOne, pureSeq, "xsync pausing", xsyncMPMC(pause), 1),
		versus("pure.Seq", fourToFour, pureSeq, "xsync", xsyncMPMC(runtime.Gosched), 1.5),
		versus("pure.Seq", fourToFour, pureSeq, "xsync pausing", xsyncMPMC(pauseAndYield), 1),
		versus("pure.MPSC", shape{64, 1}, pureMPSC, "channel", channel, 3),
		versus("pure.FFQ", shape{1, 4}, pureFFQ, "channel", channel, 4),
		versus("pure.FFQM", fourToFour, pureFFQM, "channel", channel, 2),
		versus("pure.LFQ", fourToFour, pureLFQ, "channel", channel, 1),
		versus("pure.Seq batches of 64", oneToOne, batches(pure.NewSeq[uint64]), "channel", channel, 6),
		versus("pure.Seq ping-pong", oneToOne, pureSeqPingPong, "channel", channelPingPong, 0.7),
		versusDiode("go-diodes", runtime.Gosched),
		versusDiode("go-diodes pausing", pause),
		versus("pure.SPSC", oneToOne, pureSPSC, "channel", channel, 6),
		versus("pure.SPSC batches of 64", oneToOne, batches(pure.NewSPSC[uint64]), "channel", channel, 20),
		versus("ringq.SPSC", oneToOne, ringqSPSC, "channel", channel, 1.5),
		versus("ringq.SPSC batches of 64", oneToOne, batches(ringq.NewSPSC[uint64]), "channel", channel, 20),
		versus("ringq.Seq", oneToOne, ringqSeq, "channel", channel, 1.2),
		versus("ringq.Seq", fourToFour, ringqSeq, "channel", channel, 1.5),
		versus("ringq.Seq batches of 64", oneToOne, batches(ringq.NewSeq[uint64]), "channel", channel, 12),
	}
}

// losslessFor names the kinds that allow a shape and drop nothing.
func losslessFor(s shape) []string {
	return kinds.Names(kinds.Where(func(k kinds.Kind) bool {
		return !k.Overwrites && k.Producers(s.producers) == s.producers && k.Consumers(s.consumers) == s.consumers
	}))
}

func cExperiments(program string) []experiment {
	versus := func(name string, w cWorkload, ours, peers []string, target float64) experiment {
		w.program = program
		return experiment{section: "c", name: name, ours: w.ours(ours...), peers: w.peers(peers...), goals: atLeast(target)}
	}
	const spinner = "atomic_queue spinning"
	polled := []string{"ck_ring", "atomic_queue", "moodycamel", "Boost", "mutex ring"}
	versusAll := func(s shape) experiment {
		return versus(s.String(), cWorkload{shape: s}, losslessFor(s), append([]string{spinner}, polled...), 1.5)
	}
	// A peer that pauses after a failed try keeps off the other side's cache lines, as our waiting calls do.
	versusPausing := func(s shape, l loop, ours string, peers ...string) experiment {
		return versus(s.String()+", waiting, the peers pausing", cWorkload{shape: s, loop: l}, []string{ours}, append(peers, polled...), 1)
	}
	wide := []string{"moodycamel", "Boost", "mutex ring"}
	return []experiment{
		versus("1×1", cWorkload{shape: oneToOne}, append(losslessFor(oneToOne), "C++ SPSC"),
			append([]string{"readerwriterqueue"}, polled...), 1.8),
		versusAll(shape{4, 1}),
		versusAll(shape{1, 4}),
		versusAll(fourToFour),
		versusPausing(oneToOne, pausing, "C++ SPSC waiting", "readerwriterqueue"),
		versusPausing(shape{4, 1}, pausingAndYielding, "C++ Seq waiting"),
		versusPausing(shape{1, 4}, pausingAndYielding, "C++ Seq waiting"),
		versusPausing(fourToFour, pausingAndYielding, "C++ Seq waiting"),
		versus("1×1, beside a peer that spins", cWorkload{shape: oneToOne}, []string{"C++ SPSC"}, []string{spinner}, 0.8),
		versus("1×1, 64-byte items", cWorkload{shape: oneToOne, itemSize: 64}, []string{"C++ SPSC", "Seq"},
			append([]string{"readerwriterqueue"}, wide...), 0),
		versus("4×4, 64-byte items", cWorkload{shape: fourToFour, itemSize: 64}, []string{"Seq", "FFQM"}, wide, 0),
		versus("one thread", cWorkload{shape: shape{1, 0}}, []string{"C++ Seq"}, []string{"ck_ring"}, 0.9),
	}
}

// inlineExperiments sets the inlined steps against the better of two header-only queues, one to one.
func inlineExperiments(program string) []experiment {
	var all []experiment
	add := func(name, queue string, w cWorkload, target float64) {
		w.program, w.shape = program, oneToOne
		all = append(all, experiment{section: "inline", name: name, ours: w.ours(queue),
			peers: w.peers("Boost", "readerwriterqueue"), goals: atLeast(target)})
	}
	add("SPSC by tries, all polled", "C++ SPSC", cWorkload{loop: spinning}, 2)
	add("SPSC by waiting calls, the peers pausing", "C++ SPSC waiting", cWorkload{loop: pausing}, 1.1)
	add("Seq by waiting calls, the peers pausing", "C++ Seq waiting", cWorkload{loop: pausing}, 0.8)
	for _, capacity := range []int{4, 16, 128, 65536} {
		add("SPSC polled, capacity "+withCommas(capacity), "C++ SPSC", cWorkload{loop: spinning, capacity: capacity}, 1)
	}
	for _, size := range []int{64, 1024} {
		add(fmt.Sprintf("SPSC polled, items of %d bytes", size), "C++ SPSC", cWorkload{loop: spinning, itemSize: size}, 1)
	}
	floor := cWorkload{program: program}.ours("C++ Seq")
	peers := cWorkload{program: program, shape: oneToOne, loop: pausing}.peers("Boost", "readerwriterqueue")
	return append(all, experiment{section: "inline", name: "Seq's floor: enqueues alone on one thread, the peers pausing", ours: floor, peers: peers, goals: atLeast(0)})
}

func workloadExperiments() []experiment {
	var all []experiment
	for _, w := range []struct {
		name            string
		pair            pair
		capacity, procs int
	}{
		{"capacity 1", plain, 1, 0},
		{"capacity 16", plain, 16, 0},
		{"capacity 100", plain, 100, 0},
		{"capacity 65,536", plain, 65536, 0},
		{"64-byte items", wideItems(), standardCapacity, 0},
		{"pointer items", pointerItems(), standardCapacity, 0},
		{"GOMAXPROCS 1", plain, standardCapacity, 1},
		{"GOMAXPROCS 8", plain, standardCapacity, 8},
		{"200 ns of work", working(200 * time.Nanosecond), standardCapacity, 0},
		{"2 µs of work", working(2 * time.Microsecond), standardCapacity, 0},
		{"cancellable context", cancellable, standardCapacity, 0},
	} {
		for _, s := range []shape{oneToOne, fourToFour} {
			e := duel("workloads", w.name,
				contender{"pure.Seq", s.lossless(w.pair.seq, w.capacity)},
				contender{"channel", s.lossless(w.pair.channel, w.capacity)}, atLeast(0.9))
			e.column, e.procs = s.String(), w.procs
			all = append(all, e)
		}
	}
	return all
}

func latencyExperiments() []experiment {
	var goals []goal
	for _, m := range []metric{latencyP50, latencyP99, cpuPerItem} {
		goals = append(goals, goal{metric: m, target: 1.5, mustAgree: true})
	}
	var all []experiment
	add := func(name string, ours func() ends, pacing string, pace pacer) {
		for _, rate := range []int{10_000, 100_000} {
			all = append(all, duel("latency", fmt.Sprintf("%s, %s, %s/s", name, pacing, withCommas(rate)),
				contender{name, paced(ours, pace, rate)}, contender{"channel", paced(channelEnds, pace, rate)}, goals))
		}
	}
	add("pure.Seq", queueEnds(pure.NewSeq[uint64]), "idle", idlePacer)
	add("pure.Seq", queueEnds(pure.NewSeq[uint64]), "busy", busyPacer)
	add("ringq.Seq", queueEnds(ringq.NewSeq[uint64]), "idle", idlePacer)
	add("ringq.Seq", queueEnds(ringq.NewSeq[uint64]), "busy", busyPacer)
	return all
}

// memoryExperiments sets each queue at the largest capacity against itself at a tenth of it. If
// growth is linear, the figures for each item are the same.
func memoryExperiments(smoke bool) []experiment {
	largest := 10_000_000
	if smoke {
		largest = 100_000
	}
	ladder := func(name string, makeQueue maker, goals []goal) experiment {
		var rungs []contender
		for capacity := largest; capacity >= 10_000; capacity /= 10 {
			rungs = append(rungs, contender{withCommas(capacity), footprint(makeQueue, capacity)})
		}
		return experiment{section: "memory", name: name, ours: rungs[:1], peers: rungs[1:2], others: rungs[2:], goals: goals}
	}
	targets := []goal{{metric: bytesPerItem, target: 32, absolute: true}, {metric: creationTime, target: 2}}
	none := []goal{{metric: bytesPerItem}, {metric: creationTime}}
	var all []experiment
	add := func(pkg string, newQueue bykind.Maker[uint64]) {
		for _, kind := range kinds.All {
			ofKind := func(capacity int) (pure.Queue[uint64], error) { return newQueue(kind, capacity) }
			all = append(all, ladder(pkg+"."+kind.Name, queueMaker(ofKind), targets))
		}
	}
	add("pure", bykind.Numbers.Pure)
	add("ringq", bykind.Numbers.C)
	return append(all, ladder("channel", channelMaker, none), ladder("xsync", xsyncMaker, none))
}

// mpscqExperiments repeats the experiment in the README of Daniel Bittman's MPSCQ. The last
// capacity holds every item.
func mpscqExperiments(program string) []experiment {
	var all []experiment
	for capacity := 50; capacity <= 64*200; capacity *= 2 {
		w := cWorkload{program: program, shape: shape{64, 1}, capacity: capacity, quota: 200}
		all = append(all, experiment{section: "mpscq", name: "capacity", column: withCommas(capacity),
			ours: w.ours("MPSC"), peers: w.peers("mutex ring"), goals: []goal{{metric: throughput}}})
	}
	return all
}

func withCommas(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", withCommas(n/1000), n%1000)
}
