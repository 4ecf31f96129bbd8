package qfile

import (
	"os"
	"strconv"
	"syscall"
	"unsafe"
)

// openUnnamed makes a file with no name in a directory. The result's Name is its link in /proc.
func openUnnamed(dir string) (*os.File, error) {
	const unnamed = 0o20000000 | syscall.O_DIRECTORY // O_TMPFILE
	fd, err := syscall.Open(dir, unnamed|syscall.O_RDWR|syscall.O_CLOEXEC, 0o600)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "/proc/self/fd/"+strconv.Itoa(fd))
	if _, err := os.Stat(file.Name()); err != nil { // without /proc it could never be given a name
		file.Close()
		return nil, err
	}
	return file, nil
}

// linkUnnamed is os.Link, but follows the link in /proc.
func linkUnnamed(inProc, path string) error {
	const followLink = 0x400 // AT_SYMLINK_FOLLOW
	workingDir := -100       // AT_FDCWD
	from, err := syscall.BytePtrFromString(inProc)
	if err != nil {
		return err
	}
	to, err := syscall.BytePtrFromString(path)
	if err != nil {
		return err
	}
	for {
		_, _, errno := syscall.Syscall6(syscall.SYS_LINKAT, uintptr(workingDir), uintptr(unsafe.Pointer(from)),
			uintptr(workingDir), uintptr(unsafe.Pointer(to)), followLink, 0)
		if errno == 0 {
			return nil
		} else if errno != syscall.EINTR {
			return errno
		}
	}
}
