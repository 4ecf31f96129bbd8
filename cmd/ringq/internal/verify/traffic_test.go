package verify

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// Two consumers can each see a rising order while, between them, 2 and 3 stand in for 1 and 4.
func TestItemsSwappedForOthersWithTheSameSumAreCaught(t *testing.T) {
	judge := func(received ...uint64) error {
		r := run{Traffic: Traffic{Producers: 1, Items: uint64(len(received))}}
		for i, item := range received {
			r.sent.add(uint64(i) + 1)
			r.received.add(item)
		}
		return r.judge()
	}
	assert.NoError(t, judge(2, 4, 1, 3))
	assert.ErrorContains(t, judge(2, 3, 2, 3), "in place of others")
}
