package main

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestSoakFailsIfTooFewItemsAreDelivered(t *testing.T) {
	assert.ErrorContains(t, soak(io.Discard, qt.All, 0, math.MaxUint64), "were delivered")
}

func TestSoakFailsIfMemoryKeepsGrowing(t *testing.T) {
	const big = 4 * slack
	assert.NoError(t, checkFlat([]int64{1, 2, 3, big, 3, big}))
	assert.ErrorContains(t, checkFlat([]int64{1, 2, 3, big, big, big}), "memory grew")
}
