// Package stdout tells whether anyone can still get what is written to standard output.
package stdout

import (
	"syscall"
	"unsafe"
)

// AwaitHangUp returns once the pipe, socket or terminal has lost its other end. If standard output is
// anything else, it never does.
func AwaitHangUp() {
	// A poll that asks for no event still reports an error or a hang-up.
	request := struct {
		fd             int32
		wanted, events int16
	}{fd: int32(syscall.Stdout)}
	for {
		_, _, errno := syscall.Syscall6(syscall.SYS_PPOLL, uintptr(unsafe.Pointer(&request)), 1, 0, 0, 0, 0)
		if errno == 0 {
			return
		} else if errno != syscall.EINTR {
			select {} // the next write will tell
		}
	}
}
