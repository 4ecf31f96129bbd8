//go:build unix && !(linux && (amd64 || arm64))

package qfile

import "syscall"

// mapShared maps the file alone, as C runs no Messages from Go here.
func mapShared(fd, size int) (mapping, error) {
	block, err := syscall.Mmap(fd, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	return mapping{Block: block, whole: block}, err
}
