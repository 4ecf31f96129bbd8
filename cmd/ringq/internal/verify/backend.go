// Package verify holds the checks behind the ringq command: it runs queues in lockstep with a
// plain slice, shrinks a sequence on which they differ, and sends checksummed traffic through
// them from many threads.
package verify

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/pure"
)

// Queue is a queue of the items that scripts hold.
type Queue = pure.Queue[uint64]

// A Backend is one implementation of the seven queues.
type Backend struct {
	Name string
	New  func(kind script.Kind, capacity int) (Queue, error)
}

// The names of the two backends.
const (
	C  = "C"
	Go = "Go"
)

// Backends returns C and Go, or Go alone in a build where package ringq falls back to pure.
func Backends() []Backend {
	if ringq.Backend == "c" {
		return []Backend{{C, newC}, {Go, newPure}}
	}
	return []Backend{{Go, newPure}}
}

type constructors map[script.Kind]func(capacity int) (Queue, error)

var (
	newC = constructors{
		script.Seq:       asQueue(ringq.NewSeq[uint64]),
		script.LFQ:       asQueue(ringq.NewLFQ[uint64]),
		script.MPSC:      asQueue(ringq.NewMPSC[uint64]),
		script.FFQ:       asQueue(ringq.NewFFQ[uint64]),
		script.FFQM:      asQueue(ringq.NewFFQM[uint64]),
		script.Overwrite: asQueue(ringq.NewOverwrite[uint64]),
		script.SPSC:      asQueue(ringq.NewSPSC[uint64]),
	}.create
	newPure = constructors{
		script.Seq:       asQueue(pure.NewSeq[uint64]),
		script.LFQ:       asQueue(pure.NewLFQ[uint64]),
		script.MPSC:      asQueue(pure.NewMPSC[uint64]),
		script.FFQ:       asQueue(pure.NewFFQ[uint64]),
		script.FFQM:      asQueue(pure.NewFFQM[uint64]),
		script.Overwrite: asQueue(pure.NewOverwrite[uint64]),
		script.SPSC:      asQueue(pure.NewSPSC[uint64]),
	}.create
)

func asQueue[Q Queue](construct func(int) (Q, error)) func(int) (Queue, error) {
	return func(capacity int) (Queue, error) { return construct(capacity) }
}

func (c constructors) create(kind script.Kind, capacity int) (Queue, error) {
	q, err := c[kind](capacity)
	if err != nil {
		return nil, fmt.Errorf("cannot make a %s queue of capacity %d: %w", kind, capacity, err)
	}
	return q, nil
}

// dropped returns 0 for the kinds that never drop.
func dropped(queue any) uint64 {
	if q, ok := queue.(interface{ Dropped() uint64 }); ok {
		return q.Dropped()
	}
	return 0
}
