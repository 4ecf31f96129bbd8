package ringq

import (
	"github.com/ringq/ringq/internal/cring"
	"github.com/ringq/ringq/internal/kinds"
)

// NewAt makes a queue with its counters at start, for tests of their wrap.
func NewAt[T any](kind kinds.Kind, capacity int, start uint64) (Queue[T], error) {
	inGo := cring.NewLending[T]
	switch kind.InGo {
	case kinds.Staged:
		inGo = cring.NewStaging[T]
	case kinds.Boxed:
		inGo = cring.NewBoxing[T]
	}
	var q queue[T]
	var e exportable
	if err := build(&q, &e, &kind, capacity, start, inGo); err != nil {
		return nil, err
	}
	return ofKind(Kind(kind.ID), q, e), nil
}
