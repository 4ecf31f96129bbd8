package qfile

import (
	"os"
	"sync"
)

var openingMu sync.Mutex

// openAboveStandard keeps open from getting descriptor 0, 1 or 2. A daemon may have closed those, and still
// write to them. It holds any that are free meanwhile, with something that cannot be written.
func openAboveStandard(open func() (*os.File, error)) (*os.File, error) {
	const lastStandard = 2
	openingMu.Lock()
	defer openingMu.Unlock()
	for {
		root, err := os.Open("/")
		if err != nil {
			return open()
		}
		if root.Fd() > lastStandard {
			root.Close()
			return open()
		}
		defer root.Close()
	}
}
