//go:build cgo && (amd64 || arm64)

package ringq_test

import (
	"testing"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/queuetest"
)

func TestCountersWrapHarmlessly(t *testing.T) {
	queuetest.CheckWrap(t, queuetest.Numbers, ringq.NewAt)
	queuetest.CheckWrap(t, queuetest.Boxes, ringq.NewAt)
}
