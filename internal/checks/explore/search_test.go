package explore_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq/internal/checks/explore"
)

// orders searches goroutines that each write their name so many times, and
// returns the different texts.
func orders(t *testing.T, names string, steps, preemptions int) (texts map[string]bool, complete bool) {
	texts = map[string]bool{}
	result := explore.Search(func() {
		text := ""
		for _, name := range names {
			explore.Go(string(name), func() {
				for range steps {
					explore.Step()
					text += string(name)
				}
			})
		}
		explore.Wait()
		texts[text] = true
	}, preemptions)
	require.Nil(t, result.Failure)
	return texts, result.Complete
}

func TestSearchFindsEveryInterleaving(t *testing.T) {
	texts, complete := orders(t, "abc", 2, 6)
	assert.Len(t, texts, 90) // 6! / (2! 2! 2!)
	assert.True(t, complete)
}

func TestSearchKeepsToItsBound(t *testing.T) {
	texts, complete := orders(t, "ab", 2, 1)
	assert.Equal(t, map[string]bool{"aabb": true, "bbaa": true, "abba": true, "baab": true}, texts)
	assert.False(t, complete)
}

// alone is a program of these goroutines and nothing else.
func alone(bodies ...func()) explore.Program {
	return func() {
		for i, body := range bodies {
			explore.Go(string(rune('a'+i)), body)
		}
		explore.Wait()
	}
}

func spin() {
	for {
		explore.Step()
	}
}

func TestFailuresAreNamedAndReplay(t *testing.T) {
	var published, item bool
	publishEarly := alone(
		func() { explore.Step(); published = true; explore.Wrote(1); item = true },
		func() {
			if explore.Step(); published && !item {
				explore.Failf("a late plain write")
			}
		})
	for reason, program := range map[string]explore.Program{
		"deadlock":           alone(func() { explore.Sleep(explore.Never) }),
		"livelock":           alone(spin),
		"polling":            alone(func() { explore.Nap(explore.Never) }),
		"a panic":            alone(func() { panic("a panic") }),
		"a late plain write": func() { published, item = false, false; publishEarly() },
	} {
		failure := explore.Search(program, 1).Failure
		require.NotNil(t, failure, reason)
		assert.Contains(t, failure.Reason, reason)
		assert.Equal(t, failure, explore.Replay(program, failure.Schedule))
	}
}

func TestReplayRefusesForeignSchedules(t *testing.T) {
	program := alone(explore.Step, explore.Step)
	assert.Nil(t, explore.Replay(program, "1:1"))
	for schedule, reason := range map[string]string{"1:2": "does not fit", "99:1": "does not fit", "1": "bad schedule"} {
		failure := explore.Replay(program, schedule)
		require.NotNil(t, failure, schedule)
		assert.Contains(t, failure.Reason, reason)
	}
}

func TestYieldingLoopLetsOthersRun(t *testing.T) {
	var done bool
	waitByYielding := alone(
		func() {
			for explore.Step(); !done; explore.Step() {
				explore.Yield()
			}
		},
		func() { explore.Step(); done = true })
	assert.Nil(t, explore.Search(func() { done = false; waitByYielding() }, 1).Failure)
}

func TestFreezeStopsAtEachStep(t *testing.T) {
	var steps int
	seen := map[int]bool{}
	watch := alone(
		func() {
			explore.Freeze()
			for steps = 0; steps < 3; steps++ {
				explore.Step()
			}
		},
		func() { explore.AwaitFreeze(); seen[steps] = explore.IsFrozen() })
	require.Nil(t, explore.Search(watch, 0).Failure)
	assert.Equal(t, map[int]bool{0: true, 1: true, 2: true, 3: false}, seen)
}
