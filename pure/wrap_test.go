package pure_test

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func TestCountersWrapHarmlessly(t *testing.T) {
	queuetest.CheckWrap(t, queuetest.Numbers, pure.NewAt)
}
