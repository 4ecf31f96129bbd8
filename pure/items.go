package pure

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

func sizeOf[T any]() uintptr {
	var item *T
	return unsafe.Sizeof(*item)
}

// each is a batch for algorithms that cannot claim a run of slots.
func each[T any](items []T, backOff core.BackOff, move func(*T, core.BackOff) core.Result) core.Result {
	for n := range items {
		if r := move(&items[n], backOff); r < 0 {
			return r.After(n)
		}
	}
	return core.Result(len(items))
}
