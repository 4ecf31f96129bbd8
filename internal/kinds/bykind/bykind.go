// Package bykind makes a queue whose kind is chosen at run time, for the command, the checks and
// the benchmarks.
package bykind

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

// Maker makes a queue of a kind.
type Maker[T any] func(kind kinds.Kind, capacity int) (ringq.Queue[T], error)

// Makers has one for each package.
type Makers[T any] struct{ C, Pure Maker[T] }

// Of returns the makers for an item type. It has every kind compiled in the caller's package, which
// takes about a second, so share the result.
func Of[T any]() Makers[T] { return Makers[T]{newC[T], newPure[T]} }

// Numbers is the makers for uint64.
var Numbers = Of[uint64]()

func newC[T any](kind kinds.Kind, capacity int) (ringq.Queue[T], error) {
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

func newPure[T any](kind kinds.Kind, capacity int) (pure.Queue[T], error) {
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
