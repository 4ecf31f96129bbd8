package pure

import (
	"fmt"

	"github.com/ringq/ringq/internal/kinds"
)

// NewAt makes a queue with its counters at start, for tests of their wrap.
func NewAt[T any](kind kinds.Kind, capacity int, start uint64) (Queue[T], error) {
	switch kind {
	case kinds.Seq:
		return newSeqAt[T](capacity, start)
	case kinds.LFQ:
		return newLFQAt[T](capacity, start)
	case kinds.MPSC:
		return newMPSCAt[T](capacity, start)
	case kinds.FFQ:
		return newFFQAt[T](capacity, start)
	case kinds.FFQM:
		return newFFQMAt[T](capacity, start)
	case kinds.SPSC:
		return newSPSCAt[T](capacity, start)
	case kinds.Overwrite:
		return newOverwriteAt[T](capacity, start)
	}
	return nil, fmt.Errorf("no constructor for the kind %q", kind.Name)
}
