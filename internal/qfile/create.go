package qfile

import (
	"os"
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

func create(path string, size int, format func(block []byte)) error {
	if err := CheckAbsent(path); err != nil {
		return err
	}
	d, err := NewDraft(path)
	if err != nil {
		return err
	}
	defer d.Discard()
	if err := d.Fill(size, format); err != nil {
		return err
	}
	return d.Publish(path)
}

// CheckAbsent spares a creator the work on a file that it could not publish.
func CheckAbsent(path string) error {
	if err := checkSystem(); err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil {
		return syscall.EEXIST
	}
	return nil
}

// Fill makes a queue in an empty draft. It maps that first, as a refusal of that is quick.
func (d *Draft) Fill(size int, format func(block []byte)) error {
	mapped, err := mapFile(int(d.File.Fd()), size)
	if err != nil {
		return err
	}
	defer mapped.unmap()
	if err := grow(d.File, size); err != nil {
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
