//go:build cgo && (amd64 || arm64) && !unix

package ringq

import (
	"errors"
	"fmt"
)

var errNoMmap = fmt.Errorf("ringq: queue files need a Unix system: %w", errors.ErrUnsupported)

func createFile[T any](string, Kind, int) (*File[T], error) { return nil, errNoMmap }
func openFile[T any](string) (*File[T], error)              { return nil, errNoMmap }
