//go:build !linux

package queuefile

import (
	"errors"
	"os"
)

// With this error no file is ever opened, so the rest is never called.
var errNotLinux = errors.New("this command needs Linux")

func mapForReading(*os.File, int) ([]byte, error) { return nil, errNotLinux }
func unmap([]byte)                                {}
func (*file) lockForRepair() (bool, error)        { return false, errNotLinux }
func inodeOf(os.FileInfo) uint64                  { return 0 }
func copyAccess(_, _ *os.File) error              { return errNotLinux }
