//go:build cgo && (amd64 || arm64)

package ringq

// NewAt makes a queue of the named kind with its counters at start, for tests of their wrap.
func NewAt[T any](kind string, capacity int, start uint64) (Queue[T], error) {
	kinds := map[string]Kind{
		"Seq": KindSeq, "LFQ": KindLFQ, "MPSC": KindMPSC, "FFQ": KindFFQ, "FFQM": KindFFQM, "Overwrite": KindOverwrite, "SPSC": KindSPSC,
	}
	q, err := newQueueAt[T](kinds[kind], capacity, start)
	if err != nil {
		return nil, err
	}
	return ofKind(kinds[kind], q), nil
}
