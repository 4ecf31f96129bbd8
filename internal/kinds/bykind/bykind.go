// Package bykind makes a queue whose kind is chosen at run time, for the command, the checks and
// the benchmarks. Each use compiles every kind for its item type.
package bykind

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

// C makes a queue of package ringq.
func C[T any](kind kinds.Kind, capacity int) (ringq.Queue[T], error) {
	switch kind {
	case kinds.Seq:
		return ringq.NewSeq[T](capacity)
	case kinds.LFQ:
		return ringq.NewLFQ[T](capacity)
	case kinds.MPSC:
		return ringq.NewMPSC[T](capacity)
	case kinds.FFQ:
		return ringq.NewFFQ[T](capacity)
	case kinds.FFQM:
		return ringq.NewFFQM[T](capacity)
	case kinds.Overwrite:
		return ringq.NewOverwrite[T](capacity)
	case kinds.SPSC:
		return ringq.NewSPSC[T](capacity)
	}
	return nil, unknown(kind)
}

// Pure makes a queue of package pure.
func Pure[T any](kind kinds.Kind, capacity int) (pure.Queue[T], error) {
	switch kind {
	case kinds.Seq:
		return pure.NewSeq[T](capacity)
	case kinds.LFQ:
		return pure.NewLFQ[T](capacity)
	case kinds.MPSC:
		return pure.NewMPSC[T](capacity)
	case kinds.FFQ:
		return pure.NewFFQ[T](capacity)
	case kinds.FFQM:
		return pure.NewFFQM[T](capacity)
	case kinds.Overwrite:
		return pure.NewOverwrite[T](capacity)
	case kinds.SPSC:
		return pure.NewSPSC[T](capacity)
	}
	return nil, unknown(kind)
}

func unknown(kind kinds.Kind) error { return fmt.Errorf("no constructor for the kind %q", kind.Name) }
