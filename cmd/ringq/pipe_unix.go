//go:build unix

package main

import (
	"os/signal"
	"syscall"
)

// reportBrokenPipes makes a write to one fail, where it would end the process without a word.
func reportBrokenPipes() { signal.Ignore(syscall.SIGPIPE) }
