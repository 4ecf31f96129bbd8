//go:build !cgo || !(amd64 || arm64)

package queuefile

import (
	"errors"
	"fmt"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
)

func fixedFormatter(shape block.Shape) (func(bytes []byte), error) {
	return nil, fmt.Errorf("this build can make only a messages queue: %s needs cgo, on amd64 or arm64", shape.Kind)
}

// openFixed is never called, as no such queue can be made.
func openFixed(string) (newQueue, error) { return nil, errors.ErrUnsupported }
