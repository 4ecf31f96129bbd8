package qfile

import (
	"os"
	"path/filepath"
)

// A Draft is a new file that no one else can open until it is published. Where the system allows,
// it has no name until then, so that nothing stays behind however its process ends.
type Draft struct {
	File *os.File
	// IsNamed is whether it has a hidden name in its directory, which only Discard removes.
	IsNamed bool
	// Path is how this process can open it.
	Path string
}

// NewDraft makes an empty draft with mode 0600, in the directory of path.
func NewDraft(path string) (*Draft, error) {
	if d, err := newDraft(path, openUnnamed, false); err == nil {
		return d, nil
	}
	return NewNamedDraft(path)
}

// NewNamedDraft is NewDraft for a system that has no unnamed files.
func NewNamedDraft(path string) (*Draft, error) {
	return newDraft(path, func(dir string) (*os.File, error) { return os.CreateTemp(dir, ".ringq-*") }, true)
}

func newDraft(path string, openIn func(dir string) (*os.File, error), isNamed bool) (*Draft, error) {
	if err := checkSystem(); err != nil {
		return nil, err
	}
	dir, _ := filepath.Split(path)
	file, err := openAboveStandard(func() (*os.File, error) { return openIn(dir + ".") })
	if err != nil {
		return nil, err
	}
	d := &Draft{File: file, IsNamed: isNamed, Path: file.Name()}
	if err := file.Chmod(0o600); err != nil { // whatever the umask
		d.Discard()
		return nil, err
	}
	return d, nil
}

// Publish closes the draft and gives it a name. Unlike a rename, it fails if the path exists.
func (d *Draft) Publish(path string) error {
	if !d.IsNamed {
		defer d.File.Close()
		return linkUnnamed(d.Path, path)
	}
	if err := d.File.Close(); err != nil { // a network file system may report a failed write only now
		return err
	}
	return os.Link(d.Path, path)
}

// Discard ends a draft, whether or not it was published.
func (d *Draft) Discard() {
	_ = d.File.Close()
	if d.IsNamed {
		_ = os.Remove(d.Path)
	}
}
