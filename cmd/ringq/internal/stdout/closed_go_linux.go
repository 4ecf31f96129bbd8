//go:build !cgo || !(amd64 || arm64)

package stdout

import (
	"os"
	"syscall"
)

// WasClosed reports whether the process seems to have started with no standard output. Go's runtime then
// opens /dev/null for reading and writing, while a shell's >/dev/null is for writing alone.
func WasClosed() bool {
	flags, _, errno := syscall.Syscall(syscall.SYS_FCNTL, uintptr(syscall.Stdout), syscall.F_GETFL, 0)
	own, ownErr := os.Stdout.Stat()
	null, nullErr := os.Stat(os.DevNull)
	return errno == 0 && flags&syscall.O_ACCMODE == syscall.O_RDWR && ownErr == nil && nullErr == nil && os.SameFile(own, null)
}
