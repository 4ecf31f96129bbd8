//go:build !ringq_explore

package pure

import (
	"slices"
	"testing"

	"github.com/ringq/ringq/internal/prim"
)

func TestAFenceThatIsSoonAskedForIsDroppedEverMoreSeldom(t *testing.T) {
	var f fence
	isUnfenced := func() bool { return f.Word.Load() == prim.Unfenced }
	var counter prim.Uint64
	var drops []int
	const lastsFrom, lastsTo = 189, 253
	for run := 1; run < 260; run++ {
		if run <= lastsFrom || run > lastsTo {
			f.Word.Store(mayDrop) // as an asker leaves it
		}
		wasUnfenced := isUnfenced()
		f.move(&counter, counter.Load(), counter.Load()+fencedRun*step)
		if isUnfenced() && !wasUnfenced {
			drops = append(drops, run)
		}
	}
	if want := []int{1, 5, 13, 29, 61, 125, lastsFrom, lastsTo + 1, lastsTo + 5}; !slices.Equal(drops, want) {
		t.Errorf("dropped in runs %v, want %v", drops, want)
	}
}
