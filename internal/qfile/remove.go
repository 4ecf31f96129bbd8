package qfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Remove closes the queue in a file and removes the file. If path is a symbolic link that goes too, or else it
// would keep a new queue from the path.
func (o Opener) Remove(path string, closeQueue func(f *File)) error {
	info, err := os.Lstat(path)
	if err != nil || info.Mode()&fs.ModeSymlink == 0 {
		return AtPath("remove queue", path, o.closeAndUnlink(path, closeQueue))
	}
	target, err := filepath.EvalSymlinks(path)
	if err == nil {
		err = checkRemovable(path)
	}
	if err == nil {
		err = o.closeAndUnlink(target, closeQueue)
	}
	if err == nil {
		_ = os.Remove(path)
	}
	return AtPath("remove queue", path, err)
}

// closeAndUnlink closes first, so that a remover that dies leaves no open queue without a path.
func (o Opener) closeAndUnlink(path string, closeQueue func(f *File)) error {
	f, err := o.join(path)
	if err != nil {
		return err
	}
	defer f.Release()
	if err := checkRemovable(path); err != nil {
		return err
	}
	if closeQueue(f); f.IsStale() { // a woken peer has put another in its place
		return nil
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// checkRemovable says why an unlink would be refused, if so. Linux's rmdir makes all the same checks before it
// finds that this is no directory.
func checkRemovable(path string) error {
	if err := syscall.Rmdir(path); !errors.Is(err, syscall.ENOTDIR) && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
