package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// faulty is a channel whose producer passes its fifth item to fault instead of sending it.
func faulty(fault func(c chan<- uint64, item uint64)) func(int) loops {
	return func(capacity int) loops {
		c := make(chan uint64, capacity)
		return loops{func(s *source) {
			for s.more() {
				if item := s.next(); s.count == 5 {
					fault(c, item)
				} else {
					c <- item
				}
			}
		}, func() (t tally) {
			for item := range c {
				t.add(item)
			}
			return t
		}, func() { close(c) }}
	}
}

func lose(chan<- uint64, uint64) {}

func TestARoundFailsUnlessEveryItemArrivesOnceAndUnchanged(t *testing.T) {
	_, err := fourToFour.lossless(faulty(func(c chan<- uint64, item uint64) { c <- item }), 4)(time.Millisecond)
	require.NoError(t, err)
	for name, fault := range map[string]func(chan<- uint64, uint64){
		"lost":    lose,
		"doubled": func(c chan<- uint64, item uint64) { c <- item; c <- item },
		"changed": func(c chan<- uint64, item uint64) { c <- item + 1 },
	} {
		_, err := fourToFour.lossless(faulty(fault), 4)(time.Millisecond)
		require.ErrorContains(t, err, "but received", name)
	}
}

func TestALossyQueueMustReportWhatItDrops(t *testing.T) {
	reporting := func(dropped uint64) error {
		_, err := lossy(func(capacity int) (loops, func() uint64) {
			return faulty(lose)(capacity), func() uint64 { return dropped }
		}, 4)(time.Millisecond)
		return err
	}
	require.NoError(t, reporting(1))
	require.ErrorContains(t, reporting(0), "dropped 0")
}

func TestTheCProgramsAnswerIsChecked(t *testing.T) {
	measured, err := readCAnswer("finished 1000 5 15 5 15\n")
	require.NoError(t, err)
	require.InDelta(t, 5, measured[throughput], 1e-9)

	_, err = readCAnswer("finished 1000 5 15 4 10\n")
	require.ErrorContains(t, err, "but received 4")

	measured, err = readCAnswer("unfinished 1000 0 0 2 3\n")
	require.ErrorIs(t, err, errUnfinished)
	require.InDelta(t, 2, measured[throughput], 1e-9)
}

func TestMedianAndPercentiles(t *testing.T) {
	require.Equal(t, 3.0, median([]float64{9, 1, 3}))
	require.Equal(t, 2.5, median([]float64{9, 1, 3, 2}))

	var delays []time.Duration
	for i := 200; i > 0; i-- {
		delays = append(delays, time.Duration(i)*time.Microsecond)
	}
	require.Equal(t, figures{latencyP50: 100, latencyP99: 198}, latenciesOf(delays))
}

func TestContendersAlternateAndAnUnfinishedPeerIsNotRunAgain(t *testing.T) {
	var order string
	logged := func(name string, err error) contender {
		return contender{name, func(time.Duration) (figures, error) {
			order += name
			return figures{throughput: 2}, err
		}}
	}
	e := experiment{ours: []contender{logged("a", nil)}, peers: []contender{logged("b", nil), logged("c", errUnfinished)}}
	r, err := e.measure(3, 0)
	require.NoError(t, err)
	require.Equal(t, "abc"+"ba"+"ab", order)
	require.Equal(t, "2.00 (round 1 did not finish)", r.series[2].figure(throughput))

	_, err = duel("", "", logged("a", errUnfinished), logged("b", nil), nil).measure(1, 0)
	require.ErrorIs(t, err, errUnfinished, "ours must finish")
}

func TestARowSetsOurBestAgainstTheBestPeer(t *testing.T) {
	verdict := func(g goal) string {
		r := result{experiment: experiment{ours: make([]contender, 2), peers: make([]contender, 2), goals: []goal{g}}}
		for _, value := range []float64{6, 12, 4, 3} {
			r.series = append(r.series, series{rounds: []figures{{g.metric: value}}})
		}
		return r.rows()[0].verdict()
	}
	require.Equal(t, "met", verdict(goal{metric: throughput, target: 3}))
	require.Equal(t, "MISSED", verdict(goal{metric: throughput, target: 3.1}))
	require.Equal(t, "met", verdict(goal{metric: latencyP50, target: 2}))
	require.Equal(t, "MISSED", verdict(goal{metric: latencyP50, target: 1.9}))
	require.Equal(t, "MISSED", verdict(goal{metric: bytesPerItem, target: 5, absolute: true}))
}

func TestARowCanBeOfOneOfOursAndCountACostAsAGain(t *testing.T) {
	r := result{experiment: experiment{ours: make([]contender, 2), peers: make([]contender, 1),
		goals: []goal{{metric: cpuPerItem, target: 3, of: "b", isGain: true}}}}
	for i, name := range []string{"a", "b", "peer"} {
		r.series = append(r.series, series{name: name, rounds: []figures{{cpuPerItem: float64(int(1) << i)}}})
	}
	require.Equal(t, "2.00 (2.00–2.00)", r.rows()[0].cell())
	require.Equal(t, "MISSED", r.rows()[0].verdict())
}

func TestALatencyRowIsNeitherMetNorMissedIfItsRoundsDisagree(t *testing.T) {
	verdict := func(rounds ...float64) string {
		r := row{goal: goal{metric: latencyP99, target: 1.5, mustAgree: true}}
		for _, value := range rounds {
			r.ours.rounds = append(r.ours.rounds, figures{latencyP99: value})
			r.peer.rounds = append(r.peer.rounds, figures{latencyP99: 1})
		}
		return r.verdict()
	}
	require.Equal(t, "met", verdict(0.1, 1, 1.1, 1.2, 9))
	require.Equal(t, "MISSED", verdict(0.1, 2, 2.1, 2.2, 9))
	require.Equal(t, "unclear", verdict(0.1, 0.5, 1, 1.2, 9))
	require.Equal(t, "unclear", verdict(0.1, 1, 2, 3, 9))
}

func TestOnlyTheTextBetweenMarkersIsRewritten(t *testing.T) {
	const begin, end = "<!-- begin a -->", "<!-- end a -->"
	page, err := replacePart("before\n"+begin+"\nold\n"+end+"\nafter\n", "a", "new\n")
	require.NoError(t, err)
	require.Equal(t, "before\n"+begin+"\nnew\n"+end+"\nafter\n", page)

	for _, broken := range []string{"", begin, end, end + begin, begin + end + begin + end} {
		_, err := replacePart(broken, "a", "new\n")
		require.ErrorContains(t, err, begin)
	}
}

func TestOnlyAFullRunIsPublished(t *testing.T) {
	require.True(t, options{rounds: fullRounds, length: fullLength}.isFull())
	require.False(t, options{rounds: fullRounds - 1, length: fullLength}.isFull())
	require.False(t, options{rounds: fullRounds, length: fullLength / 2}.isFull())
	require.False(t, options{rounds: fullRounds, length: fullLength, filter: regexp.MustCompile("go/")}.isFull())
}

func TestThePagesHaveAPlaceForEveryResultAndTheirChartsAreDrawn(t *testing.T) {
	o := options{docs: t.TempDir()}
	names := []string{"performance.md", "benchmarks.md"}
	for _, name := range names {
		require.NoError(t, os.WriteFile(filepath.Join(o.docs, name), must(os.ReadFile("../docs/"+name)), 0o644))
	}

	var results []result
	for _, e := range experiments(o) {
		round := figures{}
		for _, g := range e.goals {
			round[g.metric] = 7
		}
		for _, group := range [][]contender{e.ours, e.peers, e.others} {
			for i := range group {
				group[i].run = func(time.Duration) (figures, error) { return round, nil }
			}
		}
		results = append(results, must(e.measure(1, 0)))
	}
	require.NoError(t, publish(o, results))

	var page string
	for _, name := range names {
		page += string(must(os.ReadFile(filepath.Join(o.docs, name))))
	}
	for _, r := range results {
		if r.section != "memory" && r.section != "mpscq" {
			require.Contains(t, page, "| "+r.name)
		}
	}
	require.Contains(t, page, "| pure.Seq 4×4 vs channel | 1.00 (1.00–1.00) | 7.00 M items/s |")
	require.Contains(t, page, "| ringq, bytes/item | 7.00 |")
	require.Contains(t, string(must(os.ReadFile(filepath.Join(o.docs, "charts/mpscq.svg")))), "12,800")
	charts := regexp.MustCompile(`charts/\w+\.svg`).FindAllString(page, -1)
	require.NotEmpty(t, charts)
	for _, chart := range charts {
		require.FileExists(t, filepath.Join(o.docs, chart))
	}
}
