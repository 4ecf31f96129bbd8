package queuefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/ringq/ringq/internal/qfile"
)

// Repaired is what a repair found and did.
type Repaired struct {
	Report             // of the original
	Original    string // its new name, or "" if the file was sound and is untouched
	NewCapacity uint64 // more than before only if damage made more items appear than fit
}

// Repair replaces a wedged file by a new queue that has its published items.
//
// It never writes to the original. It gives the finished new queue a temporary name and the
// original a second name, and renames the new one over the first. So whenever it is killed, the
// path names one or the other, whole.
func Repair(path string, patience time.Duration) (r Repaired, err error) {
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return r, err
	}
	f, err := open(path, os.O_RDWR) // as the lock needs
	if err != nil {
		return r, err
	}
	defer f.release()
	isLocked, err := f.lockForRepair()
	if err != nil {
		return r, err
	}
	if !isLocked {
		peers, _ := f.peers() // only to name them
		return r, inUse(peers)
	}
	defer qfile.Unlock(int(f.os.Fd()))
	err = reading(func() error { return f.repair(path, patience, &r) })
	return r, err
}

func inUse(peers Peers) error {
	switch {
	case peers.BeingRepaired:
		return errBeingRepaired
	case peers.Count == 0:
		return errors.New("the queue is in use by a peer that this user cannot see; end it first")
	}
	return fmt.Errorf("the queue is in use; end its peers first. Peers: %v", peers)
}

func (f *file) repair(path string, patience time.Duration, r *Repaired) (err error) {
	counters := f.Counters()
	// The lock does not keep out an opener that takes none, so this is asked at each stage.
	checkAlone := func() error {
		peers, err := f.peers()
		if err == nil && (peers.Count > 0 || f.Counters() != counters) {
			return inUse(peers)
		}
		return err
	}
	if r.Report, err = f.inspect(patience); err != nil {
		return err
	}
	if r.Peers.Count > 0 || f.Counters() != counters {
		return inUse(r.Peers)
	}
	if r.Verdict == Sound {
		return nil
	}
	if r.Contents = f.Survey(); r.Unreadable {
		return fmt.Errorf("%s, so there is no telling which slots hold items", r.Reason)
	}

	info, err := f.os.Stat()
	if err != nil {
		return err
	}
	// Only the holder of the lock uses this name, so a file there is what a killed repair left.
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprint(".ringq-repair-", inodeOf(info)))
	_ = os.Remove(temporary)
	defer os.Remove(temporary)
	if r.NewCapacity, err = f.rebuild(temporary, r.Contents); err != nil {
		return fmt.Errorf("cannot build the new queue: %w", Cause(err))
	}
	if err := checkAlone(); err != nil {
		return err
	}
	if !f.isAt(path) {
		return errors.New("the file was replaced or removed during the repair")
	}
	original, err := f.keep(path)
	if err != nil {
		return fmt.Errorf("cannot keep the original: %w", Cause(err))
	}
	if err := os.Rename(temporary, path); err != nil {
		return err
	}
	r.Original = original
	if err := checkAlone(); err != nil {
		return fmt.Errorf("it is repaired, but restart any peer that opened it meanwhile, as that has the original, %s: %w", original, err)
	}
	return nil
}

// keep gives the file a second name, and replaces nothing.
func (f *file) keep(path string) (string, error) {
	name := path + ".wedged"
	for n := 2; ; n++ {
		if err := os.Link(path, name); !errors.Is(err, fs.ErrExist) {
			return name, err
		}
		if f.isAt(name) { // a killed repair got this far
			return name, nil
		}
		name = fmt.Sprint(path, ".wedged.", n)
	}
}
