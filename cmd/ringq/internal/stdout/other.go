//go:build !linux

// Package stdout tells whether anyone can still get what is written to standard output.
package stdout

// AwaitHangUp never returns.
func AwaitHangUp() { select {} }

// WasClosed cannot tell.
func WasClosed() bool { return false }
