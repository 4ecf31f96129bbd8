//go:build !linux

package qfile

import "os"

func openUnnamed(string) (*os.File, error) { return nil, CheckLinux() }
func linkUnnamed(_, _ string) error        { return CheckLinux() }
