package block

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ringq/ringq/internal/kinds"
)

// Items yields the published items, oldest first, of a block on which no call is running. It keeps no
// list of them, which for small items would be larger than the block.
func (b *Block) Items() iter.Seq[Item] {
	switch b.Kind.Rules() {
	case kinds.Seq, kinds.LFQ, kinds.FFQ, kinds.FFQM:
		return b.itemsByLap
	}
	return func(yield func(Item) bool) { // the survey meets them in order
		more := true
		b.survey(func(item Item) { more = more && yield(item) })
	}
}

// A stretch is the slots from first to last, all of whose items are of one lap.
type stretch struct {
	lap         uint64
	first, last uint32
}

// itemsByLap is for the kinds whose survey goes by the slots' indexes.
func (b *Block) itemsByLap(yield func(Item) bool) {
	var stretches []stretch
	holdsItem := make([]uint64, b.Capacity/64+1) // a bit for each slot
	b.survey(func(item Item) {
		lap, index := b.lap(item.order), uint32(b.index(item.order))
		holdsItem[index/64] |= 1 << (index % 64)
		if len(stretches) == 0 || stretches[len(stretches)-1].lap != lap {
			stretches = append(stretches, stretch{lap: lap, first: index})
		}
		stretches[len(stretches)-1].last = index
	})
	if len(stretches) == 0 {
		return
	}
	base := stretches[0].lap
	slices.SortStableFunc(stretches, func(x, y stretch) int { return cmp.Compare(lead(x.lap, base), lead(y.lap, base)) })
	for _, s := range stretches {
		for i := uint64(s.first); i <= uint64(s.last); i++ {
			if holdsItem[i/64]>>(i%64)&1 != 0 && !yield(b.itemAt(i, s.lap+i*step)) {
				return
			}
		}
	}
}
