package pure

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
)

func sizeOf[T any]() uintptr {
	var item *T
	return unsafe.Sizeof(*item)
}

// at is &slots[index], without the bounds check that every call would pay for. Each index comes from a
// position that only this package writes.
func at[T any](slots []T, index uint64) *T {
	return (*T)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(slots)), uintptr(index)*unsafe.Sizeof(slots[0])))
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
