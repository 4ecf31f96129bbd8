//go:build cgo

package ringq

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ringq/ringq/internal/kinds"
)

// A few early x86-64 processors, and some emulators, lack cmpxchg16b. Every arm64
// processor has its counterpart.
func init() {
	checkProcessor = func(kind *kinds.Kind) error {
		if kind.NeedsPairCAS && !hasPairCAS() {
			needy := kinds.Names(kinds.Where(func(k kinds.Kind) bool { return k.NeedsPairCAS }))
			return fmt.Errorf("ringq: %s need the cmpxchg16b instruction, which this processor lacks (package pure does not): %w",
				strings.Join(needy, " and "), errors.ErrUnsupported)
		}
		return nil
	}
}
