//go:build linux && (amd64 || arm64)

package qfile

import (
	"os"
	"syscall"
	"unsafe"
)

// mapShared puts a private page before the file. C keeps a peer's own state there: csrc/core/local.h.
func mapShared(fd, size int) (mapping, error) {
	const readWrite = syscall.PROT_READ | syscall.PROT_WRITE
	page := os.Getpagesize()
	whole, err := syscall.Mmap(-1, 0, page+size, syscall.PROT_NONE, syscall.MAP_PRIVATE|syscall.MAP_ANONYMOUS)
	if err != nil {
		return mapping{}, err
	}
	m := mapping{Block: whole[page:], whole: whole}
	if _, _, errno := syscall.Syscall6(syscall.SYS_MMAP, uintptr(unsafe.Pointer(&m.Block[0])), uintptr(size), readWrite,
		syscall.MAP_SHARED|syscall.MAP_FIXED, uintptr(fd), 0); errno != 0 {
		err = errno
	} else {
		err = syscall.Mprotect(whole[:page], readWrite)
	}
	if err != nil {
		m.unmap()
	}
	return m, err
}
