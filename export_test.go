//go:build cgo && (amd64 || arm64)

package ringq

// NewAt makes a queue of the named kind with its counters at start, for tests of their wrap.
func NewAt[T any](kind string, capacity int, start uint64) (Queue[T], error) {
	kinds := map[string]Kind{
		"Seq": KindSeq, "LFQ": KindLFQ, "MPSC": KindMPSC, "FFQ": KindFFQ, "FFQM": KindFFQM, "Overwrite": KindOverwrite,
	}
	q, nodes, err := newQueueAt[T](kinds[kind], capacity, start)
	return ofKind(kinds[kind], q, nodes), err
}
