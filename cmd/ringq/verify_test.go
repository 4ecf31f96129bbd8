package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
	"github.com/ringq/ringq/internal/kinds"
)

// cellsOf returns the words of the table's row that starts with name.
func cellsOf(t *testing.T, got outcome, name string) []string {
	t.Helper()
	for line := range strings.Lines(got.stdout) {
		if strings.HasPrefix(line, name+"  ") {
			return strings.Fields(line)
		}
	}
	require.Fail(t, "no row for "+name, "%+v", got)
	return nil
}

func TestVerifyPassesEveryQueueWithTheThreadsThatItAllows(t *testing.T) {
	got := invoke(app{}, "verify")
	require.Equal(t, exitSame, got.status, got.stderr)
	assert.Empty(t, got.stderr, "progress is for terminals")
	assert.Regexp(t, `seed \d+, capacity 1024`, got.stdout)
	assert.Equal(t, ringq.Backend == "c", strings.Contains(got.stdout, "the C and Go queues"))
	for _, k := range kinds.All {
		kind, items := k.Word(), 1000*k.Producers(2)
		want := fmt.Sprintf("%dx%d %d %d", k.Producers(2), k.Consumers(2), items, items*(items+1)/2)
		cells := cellsOf(t, got, kind)
		assert.Equal(t, "2000 "+want, strings.Join(cells[1:5], " "), kind)
		assert.NotContains(t, cells, "-")
		assert.Equal(t, "ok", cells[len(cells)-1])
	}
}

func TestVerifySplitsThreadsAsTheLFQArticleDoes(t *testing.T) {
	got := invoke(app{}, "verify --queue LFQ --threads 64 --items 100 --capacity 2")
	assert.Equal(t, []string{"32x32", "3200", "5121600"}, cellsOf(t, got, "lfq")[2:5])
	assert.NotContains(t, got.stdout, "seq")

	got = invoke(app{}, "verify -queue=seq -threads=3 -items=1")
	assert.Equal(t, []string{"1x2", "1", "1"}, cellsOf(t, got, "seq")[2:5])
}

func TestVerifyAccountsForOverwritesDrops(t *testing.T) {
	got := invoke(app{}, "verify --queue overwrite --capacity 1 --items 5000")
	require.Equal(t, exitSame, got.status, got.stderr)
	assert.Equal(t, "12502500", cellsOf(t, got, "overwrite")[4])
	assert.Regexp(t, `counted each drop: [1-9]\d* of`, got.stdout)
}

func TestVerifyRunsOnlyTheBackendAskedFor(t *testing.T) {
	a := app{backends: brokenC(oneTooLarge)}
	for backend, status := range map[string]int{"C": exitDifferent, "both": exitDifferent, "go": exitSame, "Pure": exitSame} {
		got := invoke(a, "verify --queue seq --backend "+backend)
		assert.Equal(t, status, got.status, backend)
		assert.Equal(t, backend != "C", strings.Contains(got.stdout, "Go"), backend)
	}
}

func TestVerifyWithoutCNeverClaimsToHaveRunIt(t *testing.T) {
	a := app{backends: []verify.Backend{pureGo()}}
	got := invoke(a, "verify --queue seq")
	assert.Equal(t, exitSame, got.status)
	before, after, found := strings.Cut(got.stdout, "There is no C to compare: "+noC)
	assert.True(t, found)
	assert.NotRegexp(t, `\bC\b`, before+after)

	for _, backend := range []string{"c", "both"} {
		assert.Equal(t, outcome{exitTrouble, "", "ringq verify: --backend " + backend + ": " + noC + "\n"},
			invoke(a, "verify --backend "+backend))
	}
}

func TestVerifyShowsProgressOnATerminalAndClearsIt(t *testing.T) {
	got := invoke(app{onTerminal: true}, "verify --queue ffq")
	assert.Contains(t, got.stderr, "[1/1] ffq: comparing results\r")
	assert.Contains(t, got.stderr, "[1/1] ffq: threads, channel, 0%")
	assert.Regexp(t, `\r +\r$`, got.stderr)
	assert.NotContains(t, got.stdout, "\r")
}

func TestVerifyDoesLessWhenTimeIsShortUnlessItemsAreGiven(t *testing.T) {
	a := app{effort: fullEffort}
	a.effort.opsTime, a.effort.trafficTime, a.effort.trialItems = -time.Second, -time.Second, 200
	assert.Equal(t, []string{"3000", "2x2", "244"}, cellsOf(t, invoke(a, "verify --queue seq"), "seq")[1:4])
	assert.Equal(t, "1400", cellsOf(t, invoke(a, "verify --queue seq --items 700"), "seq")[3])
}

func TestVerifyShrinksAMismatchToAScriptThatReplays(t *testing.T) {
	for name, c := range map[string]struct {
		defect defect
		script string // a pattern
	}{
		"capacity":  {oneTooLarge, `new seq 1\nenqueue_batch 1 2\n`},
		"large odd": {roundsUpToEven, `new seq 5\nenqueue_batch 1 2 3 4 5 6\n`},
		"one value": {
			wrapped(func(q verify.Queue) verify.Queue { return losesAllOnes{q} }),
			`new seq 1\n(enqueue 18446744073709551615\n.*|.*\nenqueue 18446744073709551615)\n`,
		},
		"close": {
			wrapped(func(q verify.Queue) verify.Queue { return discardsOnClose{q} }),
			`new seq 1\nenqueue 1\nclose\n(len|dequeue)\n`,
		},
		"panic": {
			wrapped(func(q verify.Queue) verify.Queue { return panicsOnEmptyBatch{q} }),
			`new seq 1\nenqueue_batch\n`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 3 {
				backends := brokenC(c.defect)
				commandLine := fmt.Sprintf("verify --queue seq --seed %d --capacity 7", seed)
				got := invoke(app{backends: backends}, commandLine)
				require.Equal(t, exitDifferent, got.status)
				assert.Contains(t, cellsOf(t, got, "seq"), "FAIL")
				assert.Contains(t, got.stderr, "ringq "+commandLine+"\n")
				assert.Regexp(t, `":\n`+c.script+`# On that last line C gave `, got.stderr)

				assert.Equal(t, exitDifferent, replayText(backends, got.stderr).status)
				assert.Equal(t, exitSame, replayText(nil, got.stderr).status)
			}
		})
	}
}

func TestVerifyCatchesAFaultThatCAndGoShare(t *testing.T) {
	both := []verify.Backend{{Name: verify.C, New: oneTooLarge}, {Name: verify.Go, New: oneTooLarge}}
	assert.Equal(t, exitDifferent, invoke(app{backends: both}, "verify --queue seq --seed 1").status)
}

func TestVerifyGoesOnToTheOtherQueuesAfterAFault(t *testing.T) {
	got := invoke(app{backends: brokenC(func(kind script.Kind, capacity int) (verify.Queue, error) {
		if kind == "lfq" {
			return oneTooLarge(kind, capacity)
		}
		return pureGo().New(kind, capacity)
	})}, "verify --seed 1")
	assert.Equal(t, exitDifferent, got.status)
	assert.Contains(t, cellsOf(t, got, "lfq"), "FAIL")
	assert.Contains(t, cellsOf(t, got, "overwrite"), "ok")
}

func TestVerifyNamesWhatWentWrongUnderThreads(t *testing.T) {
	type instead = map[uint64][]uint64
	for _, c := range []struct {
		kind    script.Kind
		instead instead
		cause   string
	}{
		{"mpsc", instead{5: {}}, "200 items with the sum 20100 went in, but 199 with the sum 20095 came out"},
		{"mpsc", instead{5: {5, 5}}, "item 5 came out twice"},
		{"mpsc", instead{5: {6}, 6: {5}}, "item 5 came out after item 6 from the same producer"},
		{"mpsc", instead{5: {0}}, "item 0 came out but was never sent"},
		{"overwrite", instead{5: {}}, "the consumer missed 1 items, but the queue counted 0 drops"},
		{"overwrite", instead{100: {}}, "100 items with the sum 5050 went in, but 99 with"},
	} {
		commandLine := fmt.Sprintf("verify --queue %s --seed 9 --capacity 1024 --threads 4 --items 100", c.kind)
		got := invoke(app{backends: brokenC(garbles(c.instead))}, commandLine)
		assert.Equal(t, exitDifferent, got.status)
		assert.Contains(t, got.stderr, "failed a threaded run. C: "+c.cause)
		assert.Contains(t, got.stderr, "ringq "+commandLine+"\n")
		assert.Equal(t, "-", cellsOf(t, got, string(c.kind))[4], "a failed run has no checksum")
	}
}

func TestVerifyReportsAQueueThatHangs(t *testing.T) {
	a := app{effort: lightEffort}
	a.effort.patience = 200 * time.Millisecond
	a.backends = brokenC(wrapped(func(q verify.Queue) verify.Queue { return sleeper{q, t.Context()} }))
	got := invoke(a, "verify --queue seq")
	assert.Equal(t, exitDifferent, got.status)
	assert.Contains(t, got.stderr, "C: hung: no item moved")
}

func TestQueueThatCannotBeMadeIsTroubleAndNoMismatch(t *testing.T) {
	backends := brokenC(outOfMemory)
	for _, got := range []outcome{invoke(app{backends: backends}, "verify"), replayText(backends, "new seq 1")} {
		assert.Equal(t, exitTrouble, got.status)
		assert.Contains(t, got.stderr, "C: out of memory")
	}
}
