package queuefile

import (
	"errors"
	"fmt"
	"os"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/qfile"
)

// A newQueue is one that this process has just made, and opened by the library's own calls.
type newQueue interface {
	TryEnqueue(item []byte) error
	Close()
	Release() error
}

// A holder is a newQueue that can leave its oldest item between a dequeue's prepare and commit.
type holder interface{ hold() error }

// rebuild makes a queue with these contents at path, and returns its capacity.
func (f *file) rebuild(path string, c block.Contents) (uint64, error) {
	shape := f.Shape
	if shape.Kind != block.Messages {
		shape.Capacity = max(shape.Capacity, c.Len)
	}
	format, err := formatter(shape)
	if err != nil {
		return 0, err
	}
	return shape.Capacity, withDraft(path, func(d *qfile.Draft) error {
		if err := d.Fill(int(shape.Size()), format); err != nil {
			return err
		}
		q, err := openNew(d.Path, shape.Kind)
		if err != nil {
			return err
		}
		if err := errors.Join(f.copyItems(q, c), q.Release()); err != nil {
			return err
		}
		if err := f.finishCopy(d, c); err != nil {
			return err
		}
		return d.Publish(path)
	})
}

func openNew(path string, kind block.Kind) (newQueue, error) {
	if kind == block.Messages {
		return ringq.OpenMessages(path)
	}
	return openFixed(path)
}

func (f *file) copyItems(q newQueue, c block.Contents) error {
	if c.Held != nil {
		if err := errors.Join(q.TryEnqueue(f.Bytes(*c.Held)), q.(holder).hold()); err != nil {
			return err
		}
	}
	for item := range f.Items() {
		if err := q.TryEnqueue(f.Bytes(item)); err != nil {
			return err
		}
	}
	if c.Closed {
		q.Close()
	}
	return nil
}

// finishCopy gives the draft all of the original but its items, checks it, and syncs it.
func (f *file) finishCopy(d *qfile.Draft, c block.Contents) error {
	if err := f.CarryOver(d.File, c); err != nil {
		return err
	}
	made, err := open(d.Path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer made.release()
	if got := made.Survey(); got.Len != c.Len || len(got.Faults) > 0 {
		return fmt.Errorf("it has %d items of %d, and %d faults", got.Len, c.Len, len(got.Faults))
	}
	if err := copyAccess(d.File, f.os); err != nil {
		return err
	}
	return d.File.Sync()
}
