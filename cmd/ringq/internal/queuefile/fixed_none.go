//go:build !cgo || !(amd64 || arm64)

package queuefile

import (
	"fmt"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
)

func createFixed(_ string, shape block.Shape) (newQueue, error) {
	return nil, fmt.Errorf("this build can make only a messages queue: %s needs cgo, on amd64 or arm64", shape.Kind)
}
