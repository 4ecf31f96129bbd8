package pure

// NewAt makes a queue of the named kind with its counters at start, for tests of their wrap.
func NewAt[T any](kind string, capacity int, start uint64) (Queue[T], error) {
	switch kind {
	case "Seq":
		return newSeqAt[T](capacity, start)
	case "LFQ":
		return newLFQAt[T](capacity, start)
	case "MPSC":
		return newMPSCAt[T](capacity, start)
	case "FFQ":
		return newFFQAt[T](capacity, start)
	case "FFQM":
		return newFFQMAt[T](capacity, start)
	case "SPSC":
		return newSPSCAt[T](capacity, start)
	default:
		return newOverwriteAt[T](capacity, start)
	}
}
