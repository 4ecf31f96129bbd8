//go:build cgo

package ringq

import (
	"errors"
	"fmt"
)

// A few early x86-64 processors, and some emulators, lack cmpxchg16b. Every arm64
// processor has its counterpart.
func init() {
	checkProcessor = func(kind Kind) error {
		if (kind == KindLFQ || kind == KindFFQM) && !hasPairCAS() {
			return fmt.Errorf("ringq: LFQ and FFQM need the cmpxchg16b instruction, which this processor lacks (package pure does not): %w",
				errors.ErrUnsupported)
		}
		return nil
	}
}
