package qfile

import (
	"os"
	"path/filepath"
	"syscall"
)

// Create makes a file of this size, in which format makes a queue. It then opens it as any peer does,
// as some file systems cache each name apart.
func (o Opener) Create(path string, size int, format func(block []byte)) (f *File, err error) {
	if err = create(path, size, format); err == nil {
		f, err = o.Open(path)
	}
	return f, AtPath("create queue", path, err)
}

// create builds the file under a temporary name and links it, which unlike a rename fails if the
// path exists.
func create(path string, size int, format func(block []byte)) error {
	if err := checkSystem(); err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil {
		return syscall.EEXIST
	}
	dir, _ := filepath.Split(path)
	file, err := openAboveStandard(func() (*os.File, error) { return os.CreateTemp(dir+".", ".ringq-*") })
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	err = fill(file, size, format)
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return err
	}
	return os.Link(file.Name(), path)
}

// fill makes a queue in an empty file. It maps that first, as a refusal of that is quick.
func fill(file *os.File, size int, format func(block []byte)) error {
	mapped, err := mapFile(int(file.Fd()), size)
	if err != nil {
		return err
	}
	defer mapped.unmap()
	if err := file.Chmod(0o600); err != nil { // whatever the umask
		return err
	}
	if err := grow(file, size); err != nil {
		return err
	}
	format(mapped.Block)
	return nil
}

// grow takes the disk space now. In a sparse file, a full disk would show later, as a crash.
func grow(file *os.File, size int) error {
	if isDone, err := reserve(int(file.Fd()), int64(size)); isDone || err != nil {
		return err
	}
	zeros := make([]byte, min(size, 1<<20))
	for left := size; left > 0; left -= len(zeros) {
		if _, err := file.Write(zeros[:min(left, len(zeros))]); err != nil {
			return err
		}
	}
	return nil
}
