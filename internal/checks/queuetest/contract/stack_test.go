package contract

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

// Frames of two sizes, so that their mixes reach a stack's end at each word.

//go:noinline
func belowSmallFrames(n int, call func()) {
	if n == 0 {
		call()
		return
	}
	belowSmallFrames(n-1, call)
}

//go:noinline
func belowFrames(large, small int, call func()) {
	if large == 0 {
		belowSmallFrames(small, call)
		return
	}
	belowFrames(large-1, small, call)
}

// A ring is given the place of an item on the caller's stack, which may move at any call.
func TestNoItemIsLostWhereverTheStackGrows(t *testing.T) {
	eachOf(t, bykind.Numbers, func(t *testing.T, _ qt.Kind, newQueue func(int) ringq.Queue[uint64]) {
		q := newQueue(1)
		for depth := range 800 {
			onNewStack := func(call func()) {
				done := make(chan struct{})
				go func() {
					belowFrames(depth%4, depth/4, call)
					close(done)
				}()
				<-done
			}
			var got uint64
			onNewStack(func() { _ = q.TryEnqueue(uint64(depth) + 1) })
			onNewStack(func() { got, _ = q.TryDequeue() })
			require.EqualValues(t, depth+1, got)
		}
	})
}
