package script

import (
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func take(ops iter.Seq[Op], n int) (taken []Op) {
	for op := range ops {
		if taken = append(taken, op); len(taken) == n {
			break
		}
	}
	return taken
}

func TestSeedDecidesTheScript(t *testing.T) {
	assert.Equal(t, take(Generate("ffq", 1, false), 500), take(Generate("ffq", 1, false), 500))
	assert.NotEqual(t, take(Generate("ffq", 1, false), 500), take(Generate("ffq", 2, false), 500))
}

func TestGeneratedScriptParsesBack(t *testing.T) {
	ops := take(Generate("seq", 3, true, MaxCapacity), 3000)
	assert.Contains(t, ops, Op{Verb: New, Kind: "seq", N: MaxCapacity})
	assert.True(t, slices.ContainsFunc(ops, func(op Op) bool { return op.Verb == ForceEnqueue }))

	var text strings.Builder
	for _, op := range ops {
		text.WriteString(op.String() + "\n")
	}
	lines, err := parseAll(strings.NewReader(text.String()))
	require.NoError(t, err)
	parsed := make([]Op, len(lines))
	for i, line := range lines {
		parsed[i] = line.Op
	}
	assert.Equal(t, ops, parsed)
}
