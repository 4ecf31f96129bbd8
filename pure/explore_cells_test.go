//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/checks/explore/trial"
)

// poolUsers keeps track of who has which cell of LFQ's pool.
type poolUsers struct {
	pool     *cells.Pool[int]
	items    [256]int // by cell; 0 if it is free
	lastItem int
	highest  uint32
}

func (u *poolUsers) box() uint32 {
	u.lastItem++
	item := u.lastItem
	cell := u.pool.Box(&item)
	if cell == cells.None || u.items[cell] != 0 {
		explore.Failf("the pool handed out cell %d, which is not free", cell)
	}
	u.items[cell], u.highest = item, max(u.highest, cell)
	return cell
}

func (u *poolUsers) unbox(cell uint32) {
	want := u.items[cell]
	u.items[cell] = 0
	var item int
	if u.pool.Unbox(cell, &item); item != want {
		explore.Failf("cell %d gave item %d, not %d", cell, item, want)
	}
}

// checkNoneLost takes cells until the pool makes a new one, which it may do only
// when all the others are in use.
func (u *poolUsers) checkNoneLost() {
	for highest := u.highest; u.highest == highest; {
		u.box()
	}
	for cell := uint32(1); cell < u.highest; cell++ {
		if u.items[cell] == 0 {
			explore.Failf("the pool lost cell %d", cell)
		}
	}
}

// sharePool lets three goroutines at a pool with so many cells in use, and so
// many given back.
func sharePool(inUse, givenBack int) explore.Program {
	return func() {
		u := &poolUsers{pool: cells.New[int](1)}
		for range inUse + givenBack {
			u.box()
		}
		for i := range givenBack {
			u.unbox(u.highest - uint32(i))
		}
		explore.Go("keeps one", func() { u.box() })
		explore.Go("returns one", func() { u.unbox(u.box()) })
		explore.Go("returns the first of two, and takes two more", func() {
			first := u.box()
			u.box()
			u.unbox(first)
			u.box()
			u.box()
		})
		explore.Wait()
		u.checkNoneLost()
	}
}

func TestExploreCellPool(t *testing.T) {
	t.Run("new", func(t *testing.T) { trial.Search(t, sharePool(0, 0)) })
	t.Run("reusing cells", func(t *testing.T) { trial.Search(t, sharePool(2, 3)) })
	t.Run("growing", func(t *testing.T) { trial.Search(t, sharePool(2, 0)) })
}
