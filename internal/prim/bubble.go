package prim

import "time"

// InBubble reports whether the caller runs under testing/synctest, whose clock
// alone has no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore that reading
}
