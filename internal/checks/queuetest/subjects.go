// Package queuetest holds what the tests of ringq and pure share: the table of queues, a slice
// that models them, and a generator of concurrent traffic.
//
// Tests see every queue as a queue of numbers, whatever its item type, so they are written and
// compiled once.
package queuetest

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

// Kind is an algorithm and the rules for using it.
type Kind struct {
	Name        string
	OneProducer bool
	OneConsumer bool
	Overwrites  bool
}

// Kinds lists the seven algorithms.
var Kinds = []Kind{
	{Name: "Seq"},
	{Name: "LFQ"},
	{Name: "MPSC", OneConsumer: true},
	{Name: "FFQ", OneProducer: true},
	{Name: "FFQM"},
	{Name: "Overwrite", OneProducer: true, OneConsumer: true, Overwrites: true},
	{Name: "SPSC", OneProducer: true, OneConsumer: true},
}

// Producers returns n, or 1 if the kind allows no more.
func (k Kind) Producers(n int) int {
	if k.OneProducer {
		return 1
	}
	return n
}

// Consumers returns n, or 1 if the kind allows no more.
func (k Kind) Consumers(n int) int {
	if k.OneConsumer {
		return 1
	}
	return n
}

// Maker makes a queue of the named kind.
type Maker[T any] func(kind string, capacity int) (ringq.Queue[T], error)

// NewC is the Maker for package ringq.
func NewC[T any](kind string, capacity int) (ringq.Queue[T], error) {
	switch kind {
	case "Seq":
		return ringq.NewSeq[T](capacity)
	case "LFQ":
		return ringq.NewLFQ[T](capacity)
	case "MPSC":
		return ringq.NewMPSC[T](capacity)
	case "FFQ":
		return ringq.NewFFQ[T](capacity)
	case "FFQM":
		return ringq.NewFFQM[T](capacity)
	case "SPSC":
		return ringq.NewSPSC[T](capacity)
	default:
		return ringq.NewOverwrite[T](capacity)
	}
}

// NewPure is the Maker for package pure.
func NewPure[T any](kind string, capacity int) (ringq.Queue[T], error) {
	switch kind {
	case "Seq":
		return pure.NewSeq[T](capacity)
	case "LFQ":
		return pure.NewLFQ[T](capacity)
	case "MPSC":
		return pure.NewMPSC[T](capacity)
	case "FFQ":
		return pure.NewFFQ[T](capacity)
	case "FFQM":
		return pure.NewFFQM[T](capacity)
	case "SPSC":
		return pure.NewSPSC[T](capacity)
	default:
		return pure.NewOverwrite[T](capacity)
	}
}

// Subject is a kind of queue from one package, with one item type.
type Subject struct {
	Kind
	Path string // the package and the item type
	New  func(capacity int) (Queue, error)
}

func (s Subject) String() string {
	return s.Path + "/" + s.Name
}

// Make returns a new queue, or fails the test.
func (s Subject) Make(t require.TestingT, capacity int) Queue {
	q, err := s.New(capacity)
	require.NoError(t, err)
	return q
}

// Subjects is a table of queues to test.
type Subjects []Subject

// All holds the fourteen queues, and those of ringq again with items that stay in Go memory.
var All = slices.Concat(
	Numbers.Subjects("pure", NewPure),
	Numbers.Subjects("ringq", NewC),
	Boxes.Subjects("ringq", NewC),
)

// Where returns the subjects whose kind passes the filter.
func (ss Subjects) Where(keep func(Kind) bool) Subjects {
	return slices.DeleteFunc(slices.Clone(ss), func(s Subject) bool { return !keep(s.Kind) })
}

// Run runs a subtest for each subject.
func (ss Subjects) Run(t *testing.T, test func(*testing.T, Subject)) {
	require.NotEmpty(t, ss)
	for _, s := range ss {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			defer Watchdog(t.Name()).Stop()
			test(t, s)
		})
	}
}
