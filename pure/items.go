package pure

import (
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/prim"
)

func sizeOf[T any]() uintptr {
	var item *T
	return unsafe.Sizeof(*item)
}

// at is the slot of a position with this offset, without the bounds check that every call would pay
// for. Only this package writes the counters that positions come from.
func at[T any](slots []T, offset uint64) *T {
	size, first := unsafe.Sizeof(slots[0]), unsafe.Pointer(unsafe.SliceData(slots))
	if size%step == 0 {
		return (*T)(unsafe.Add(first, uintptr(offset)*(size/step)))
	}
	return (*T)(unsafe.Add(first, uintptr(offset)/step*size))
}

// lookAhead is C's rq_look_ahead. As it takes a call into assembly, only the first slot of each cache line makes it.
func lookAhead[S any](slot *S) {
	const cacheLine = 64
	if uintptr(unsafe.Pointer(slot))%cacheLine < unsafe.Sizeof(*slot) {
		prim.LookAhead(unsafe.Pointer(slot))
	}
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
