//go:build !unix

package qfile

import (
	"errors"
	"fmt"
)

const nonBlocking = 0

func checkSystem() error {
	return fmt.Errorf("ringq: queue files need a Unix system: %w", errors.ErrUnsupported)
}

func mapFile(int, int) (mapping, error) { return mapping{}, checkSystem() }
func (mapping) unmap()                  {}
