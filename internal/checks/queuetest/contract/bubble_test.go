package contract

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// A channel that was made in the bubble would be fatal outside it.
func TestAQueueOutlivesABubbleThatWaitedOnIt(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		a, b := s.Make(t, 1), s.Make(t, 1)
		play := func(t *testing.T) { rally(t, 20, a, b, waitings[0].enqueue, waitings[0].dequeue) }
		synctest.Test(t, play)
		synctest.Test(t, play)
		play(t)
	})
}

func TestAWaitInABubbleIsEndedFromOutsideIt(t *testing.T) {
	all.Run(t, func(t *testing.T, s qt.Subject) {
		q := s.Make(t, 1)
		go func() {
			awaitSleepers(1)
			_ = q.TryEnqueue(7)
		}()
		synctest.Test(t, func(t *testing.T) {
			requireMoved(t, startReceive(forever, q, qt.Dequeue), 7)
		})
		require.Zero(t, q.Len())
	})
}
