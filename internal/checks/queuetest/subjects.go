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

	"github.com/ringq/ringq/internal/kinds"
)

// Kind is a row of the table of kinds.
type Kind = kinds.Kind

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
var All = slices.Concat(Numbers.InPure(), Numbers.InC(), Boxes.InC())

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
